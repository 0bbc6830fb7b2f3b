import mtinv
from mtinv.desk._health import health, sightings


def test_a_fault_is_flagged_if_it_keeps_coming_back(made, stream, clean):
    for trace in stream.select(station="SYN6"):
        trace.data = -trace.data
    for trace in stream.select(station="SYN2"):
        trace.data = 0 * trace.data
    broken = sightings(mtinv.invert(made.event, stream, made.inventory).solution)
    rows = health([*broken, *broken, *sightings(clean)])
    assert {row.station: row.flagged for row in rows[:2]} == {
        "XX.SYN2": ["silent"],
        "XX.SYN6": ["polarity"],
    }
    assert (rows[0].events, rows[0].used) == (3, 1)
    assert not any(row.flagged for row in rows[2:])
    assert not any(row.flagged for row in health([*broken, *2 * sightings(clean)]))


def test_an_event_too_small_for_all_tells_against_none(result):
    deaf = mtinv.rerun(result, settings=mtinv.load_settings(screening={"min_snr": 1e9}))
    assert sightings(deaf.solution) == ()
