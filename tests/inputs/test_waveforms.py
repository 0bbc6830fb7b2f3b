"""However the records were saved, the solution is the same."""

import gzip
from dataclasses import replace

import numpy as np
import obspy
import pytest
from obspy.core.util import AttribDict
from scipy.signal import resample

import mtinv
from mtinv.base._geodesy import path_between
from mtinv.inputs._raw import RawChannel
from mtinv.inputs.waveforms._formats import read_waveforms, span_of
from mtinv.records._decimate import decimate
from tests.support.helpers import assert_close, assert_same, components, station
from tests.support.running_service import append_to_sds


@pytest.fixture
def solve(made):
    return lambda waveforms, stations=made.inventory, **more: (
        mtinv.invert(made.event, waveforms, stations, **more).solution
    )


@pytest.mark.parametrize("form", ["MSEED", "SAC", "gzip", "little-endian", "glob"])
def test_many_files_among_others(solve, stream, clean, tmp_path, form):
    folder = tmp_path / "my [records]"
    (folder / "deeper").mkdir(parents=True)
    for i, trace in enumerate(stream):
        path = folder / ("deeper" if i % 2 else "") / f"{trace.id}.dat"
        order = {"byteorder": "<"} if form == "little-endian" else {}
        trace.write(str(path), format="SAC" if form == "SAC" else "MSEED", **order)
        if form == "gzip":
            path.write_bytes(gzip.compress(path.read_bytes()))
    (folder / "notes.txt").write_text("000001 Data from the archive")
    (folder / "plot.png").write_bytes(b"\x89PNG" + bytes(5000))
    (folder / "empty.mseed").touch()
    assert_same(solve(str(tmp_path / "*" / "**" / "*.dat") if form == "glob" else folder), clean)


def test_only_the_window_is_read_from_records_years_apart(solve, made, stream, clean, tmp_path):
    earlier = stream.copy()
    for trace in earlier:
        trace.stats.starttime -= 5 * 365 * 86400
    (earlier + stream).write(str(tmp_path / "all.mseed"), format="MSEED")
    assert_same(solve(tmp_path / "all.mseed"), clean)
    origin = made.event.time.timestamp()
    segments = read_waveforms(tmp_path / "all.mseed", origin, origin + 10).segments
    span = span_of(tmp_path / "all.mseed")
    assert {len(segment.samples) for segment in segments} == {201} and span[1] - span[0] > 1e8


def test_mixed_record_lengths_in_one_file(solve, stream, clean, tmp_path):
    with (tmp_path / "all.mseed").open("wb") as file:
        for i, trace in enumerate(stream):
            trace.write(file, format="MSEED", reclen=(512, 4096)[i % 2])
    assert_same(solve(tmp_path / "all.mseed"), clean)


def test_an_sds_archive_across_midnight(made, stream, clean, tmp_path):
    event = replace(made.event, time=made.event.time.replace(month=12, day=31, hour=23, minute=59))
    for trace in stream:
        trace.stats.starttime += event.time - made.event.time
    append_to_sds(tmp_path, stream, event.time, -500, 70)
    append_to_sds(tmp_path, stream, event.time, 70, 700)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["2024", "2025"]
    assert_same(mtinv.invert(event, tmp_path, made.inventory).solution, clean)


def test_a_damaged_file_is_noted_and_the_rest_are_used(solve, files, clean, tmp_path):
    (tmp_path / "bad.mseed").write_bytes(b"000001D " + bytes(range(256)) * 8)
    solution = solve([files / "waveforms.mseed", files / "waveforms.mseed"])
    assert_same(solution, clean)
    (tmp_path / "good.mseed").write_bytes((files / "waveforms.mseed").read_bytes())
    solution = solve(tmp_path)
    assert_same(solution, clean)
    assert "bad.mseed" in solution.notes[0]


def test_odd_rates_types_duplicates_and_offsets(solve, stream, clean):
    pieces = obspy.Stream()
    for trace in stream:
        if trace.stats.channel == "BHE":  # sampled 0.6 of a sample later
            hertz = np.fft.rfftfreq(2 * len(trace))
            spectrum = np.fft.rfft(np.r_[trace.data, trace.data[::-1]]) * np.exp(
                2j * np.pi * hertz * 0.6
            )
            trace.data = np.fft.irfft(spectrum)[: len(trace)].astype(np.float32)
            trace.stats.starttime += 0.6 * trace.stats.delta
        middle = trace.stats.starttime + 460
        first, second = (
            trace.slice(endtime=middle).copy(),
            trace.slice(middle + trace.stats.delta).copy(),
        )
        second.data, second.stats.sampling_rate = second.data.astype(np.float32), 20.000008
        pieces.extend([second, first, trace.slice(middle - 20, middle + 20)])
    assert_same(solve(pieces), clean)


def test_every_rate_gives_the_same(solve, stream, clean):
    for number, rate in enumerate((1, 40, 100, 120, 200, 62.5), 1):
        for trace in stream.select(station=f"SYN{number}"):
            count = round(len(trace) * rate / 20)
            trace.data = resample(np.r_[trace.data, trace.data[::-1]].astype(float), 2 * count)[
                :count
            ]
            trace.stats.sampling_rate = rate
    assert_same(solve(stream), clean)


@pytest.mark.parametrize("rate", [1, 20, 40, 62.5, 100, 120, 200])
def test_decimation_neither_delays_nor_aliases(rate):
    times = -100.237 + np.arange(round(300 * rate)) / rate
    wanted, unwanted = (
        np.sin(2 * np.pi * 0.2 * times),
        100 * np.sin(2 * np.pi * 0.95 * times) * (rate > 2),
    )
    first_s, samples = decimate(RawChannel("Z", times[0], rate, 5e6 + wanted + unwanted, "", ""))
    expected = 5e6 + np.sin(2 * np.pi * 0.2 * (first_s + np.arange(len(samples))))
    assert np.abs(samples - expected)[10:-10].max() < 3e-3


def test_one_sensor_is_chosen_at_a_site(solve, stream, inventory, clean):
    site = inventory[0][0]
    for location, band in (("", "HH"), ("10", "HH"), ("", "HN")):
        for trace, channel in zip(
            stream.select(station=site.code, channel="BH?"), site.channels[:3]
        ):
            trace, channel = trace.copy(), channel.copy()
            trace.stats.location = channel.location_code = location
            trace.stats.channel = channel.code = band + channel.code[-1]
            trace.data = trace.data * (1 if (location, band) == ("", "HH") else -1)
            stream.append(trace)
            site.channels.append(channel)
    for trace in stream.select(station=site.code, channel="BH?"):
        trace.data = -trace.data
    solution = solve(stream, inventory)
    assert_same(solution, clean)
    assert (
        station(solution, site.code).left_out["10.HHZ"] == "another sensor at the site is preferred"
    )
    stream.select(station=site.code, location="", channel="HHN")[0].data[:] = 7
    for trace in stream.select(station=site.code, channel="BH?") + stream.select(location="10"):
        trace.data = -trace.data
    assert components(solve(stream, inventory), site.code) == "ZRT"


def test_gaps_outside_the_window(solve, made, stream, clean, classic):
    origin = obspy.UTCDateTime(made.event.time)
    stream.cutout(origin - 330, origin - 320).cutout(origin + 300, origin + 340)
    assert_same(solve(stream, method="classic"), classic.solution)
    # The default weighs each window by its noise, of which there is now less to measure.
    assert_close(solve(stream), clean, 1, 0.005)


@pytest.mark.parametrize(("kept", "fitted"), [("Z", "Z"), ("NE", "RT"), ("ZN", "ZN"), ("E", "E")])
def test_one_or_two_components_are_used(solve, stream, clean, kept, fitted):
    for trace in stream.select(station="SYN3"):
        if trace.stats.channel[-1] not in kept:
            stream.remove(trace)
    solution = solve(stream)
    assert (
        components(solution, "SYN3") == fitted and station(solution, "SYN3").variance_reduction > 85
    )
    assert_close(solution, clean, 3, 0.02)


@pytest.mark.parametrize("form", ["unrotated", "rotated", "unnamed"])
def test_corrected_sac_needs_units_and_nothing_else(
    solve, made, stream, clean, classic, tmp_path, form
):
    stream.remove_response(made.inventory, "VEL", water_level=None, pre_filt=(0.002, 0.004, 5, 8))
    for site in made.inventory[0]:
        traces = stream.select(station=site.code)
        back = path_between(made.event.epicentre, (site.latitude, site.longitude)).back_azimuth
        if form != "unrotated":
            traces.rotate("NE->RT", back_azimuth=back)
        for trace in traces:
            letter = trace.stats.channel[-1]
            azimuth = {"Z": 0, "N": 0, "E": 90, "R": back + 180, "T": back + 270}[letter] % 360
            trace.stats.sac = AttribDict(
                stla=site.latitude, stlo=site.longitude, cmpaz=azimuth, cmpinc=90 * (letter != "Z")
            )
            trace.data *= 100
            if form == "unnamed" and letter != "Z":
                trace.stats.channel = ""
            trace.write(str(tmp_path / f"{site.code}.{letter.lower()}"), format="SAC")
    assert_same(solve(tmp_path, None, units="cm/s", method="classic"), classic.solution)
    # ObsPy's taper has lowered the noise, by which the default weighs each window.
    assert_close(solve(tmp_path, None, units="cm/s"), clean, 1, 0.005)
    with pytest.raises(mtinv.InputError, match="--units"):
        solve(tmp_path, None)
    with pytest.raises(mtinv.InputError, match="unknown units 'furlong'"):
        solve(tmp_path, None, units="furlong")


def test_short_records_are_used_as_far_as_they_go(solve, made, stream, clean):
    origin = obspy.UTCDateTime(made.event.time)
    stream.trim(origin + 5, origin + 95)
    stream.select(station="SYN2").trim(origin + 25)
    solution = solve(stream)
    assert_close(solution, clean, 8, 0.08)
    assert "too late" in station(solution, "SYN2").reason
    assert "before the waves have passed" in station(solution, "SYN8").reason


def test_across_the_date_line(made, stream, inventory, clean):
    turn = 179.9 - made.event.longitude
    for node in (node for site in inventory[0] for node in (site, *site)):
        node.longitude = (node.longitude + turn + 180) % 360 - 180
    event = replace(made.event, longitude=179.9)
    assert_same(mtinv.invert(event, stream, inventory, model="iberia").solution, clean)
    anywhere = mtinv.invert(event, stream, inventory).solution
    assert anywhere.model.name == "ak135" and "none of the regions" in " ".join(anywhere.notes)
    assert anywhere.status == "valid" and mtinv.kagan_angle(anywhere.tensor, clean.tensor) < 15


def test_the_callers_objects_are_left_alone(solve, made, stream):
    solve(stream)
    assert stream == made.stream


def test_a_source_without_records_is_named(solve, tmp_path):
    with pytest.raises(mtinv.InputError, match="no such file"):
        solve(tmp_path / "missing")
    with pytest.raises(mtinv.InputError, match="no miniSEED or SAC"):
        solve(tmp_path)
