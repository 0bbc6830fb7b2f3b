"""What a release stored must open whole in every later one. Never rewrite its fixtures.

They hold the demo's synthetic earthquake at four stations. 2.0 has the formats that changed in it,
and a result with a moved centroid, trimmed windows and an analyst's choices. 3.0 has a result at
five stations, one of them mended.
"""

import hashlib
import json
import re
import shutil
import tomllib
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import greens
import mtinv
from mtinv.batch._outcomes import Outcomes
from mtinv.formats import quakeml_stem
from mtinv.selection import Selector
from mtinv.service._queue import ANNOUNCE, LOOK_UP, SOLVE, Queue
from mtinv.service._status import status
from mtinv.site._archive import Archive

ID = "synthetic-demo"
FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FIXTURES / "1.0", tmp_path / "stored")


def holds(new, old):
    """Whether all of the old value is in the new one, which may have gained keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_a_library(stored):
    library = greens.Library(stored / "library.h5")
    library.verify()
    assert library.grid == greens.Grid((40, 45, 50, 55), (3, 12))
    assert library.model.layers[0] == (11, 6.1, 3.49, 2.74, 600, 300)
    found = library.get([55], [12])
    direct = greens.compute(library.model, [55], [12])
    assert np.array_equal(found.times_s, direct.times_s)
    assert np.linalg.norm(1e18 * (found.data - direct.data)) < 0.01 * np.linalg.norm(
        1e18 * direct.data
    )


def test_a_solution_opens_whole(stored):
    folder = stored / "events" / ID / "versions" / "1"
    result = mtinv.read_result(folder)
    written = json.loads((folder / "solution.json").read_text("utf-8"))
    del written["format_version"]
    assert holds(json.loads(result.solution.to_json()), written)


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.rglob("solution.json")), ids=lambda path: "-".join(path.parts[-6:-1])
)
def test_a_result_reruns_to_the_same_tensor_with_no_selection(path, monkeypatch):
    monkeypatch.delattr(Selector, "select")
    before, after = mtinv.read_solution(path), mtinv.rerun(path).solution
    assert (after.status, after.depth_km) == (before.status, before.depth_km)
    assert mtinv.kagan_angle(after.tensor, before.tensor) < 0.1
    assert after.mw == pytest.approx(before.mw, abs=0.001) and after.centroid == before.centroid
    for old, new in zip(before.stations, after.stations):
        assert (new.shift_s, new.reason, new.left_out) == (old.shift_s, old.reason, old.left_out)
        assert [w.used for w in new.windows] == [w.used for w in old.windows]
        assert [w.weight for w in new.windows] == pytest.approx([w.weight for w in old.windows])


def test_a_stored_shift_and_depth_hold_though_others_would_fit_better(tmp_path):
    path = shutil.copytree(FIXTURES / "2.0" / "with-choices", tmp_path / "r") / "solution.json"
    written = json.loads(path.read_text("utf-8"))
    written["stations"][0]["shift_s"], written["depth_km"] = 6.5, 18
    path.write_text(json.dumps(written), "utf-8")
    again = mtinv.rerun(path).solution
    assert (again.stations[0].shift_s, again.depth_km) == (6.5, 18)
    assert again.variance_reduction < written["variance_reduction"] - 5


def test_a_choice_stored_by_1_0_keeps_the_meaning_that_it_had(stored):
    """It gave a component's shift to the whole station, and passed over a letter such as N."""
    path = stored / "events" / ID / "versions" / "1" / "solution.json"
    written = json.loads(path.read_text("utf-8"))
    first, second = (one["id"] for one in written["stations"][:2])
    written["settings"]["manual"] |= {"shifts_s": {f"{first}:T": 1.5}, "exclude": [f"{second}:N"]}
    path.write_text(json.dumps(written), "utf-8")
    again = mtinv.rerun(path).solution
    assert again.method == "classic"
    assert [trace.shift_s for trace in again.stations[0].traces] == [1.5] * 3
    assert [trace.component for trace in again.stations[1].traces] == [*"ZRT"]


def test_a_result_of_1_0_takes_the_new_method_only_when_asked(stored):
    again = mtinv.rerun(stored / "events" / ID / "versions" / "1", method="multiband").solution
    assert (again.method, again.status) == ("multiband", "valid")


def test_the_files_of_2_0(tmp_path):
    output = shutil.copytree(FIXTURES / "2.0", tmp_path / "stored")
    folder = output / "events" / ID / "versions" / "1"
    result = mtinv.read_result(folder)
    written = json.loads((folder / "solution.json").read_text("utf-8"))
    assert written.pop("format_version") == 2 and result.solution.review.reason == "a fixture"
    assert holds(json.loads(result.solution.to_json()), written)
    task = Queue(output).start(SOLVE, "waiting", 0)
    assert task.forced and task.event.kind == "earthquake"
    Archive(output, mtinv.load_settings()).write_lists()
    assert ID in (output / "site" / "catalogue.csv").read_text("utf-8")


def test_the_files_of_3_0():
    folder = FIXTURES / "3.0" / "with-choices"
    result = mtinv.read_result(folder)
    written = json.loads((folder / "solution.json").read_text("utf-8"))
    assert written.pop("format_version") == 3 and "corrections" in result.solution.fixed
    assert holds(json.loads(result.solution.to_json()), written)
    assert all(len(station.outlines) == 3 for station in result._records.stations)


@pytest.mark.parametrize("release", ["1.0", "2.0"])
def test_every_released_setting_loads(release):
    path = FIXTURES / release / "settings.toml"
    written = tomllib.loads(path.read_text("utf-8"))
    del written["format_version"]
    written["service"]["output"] = str(path.with_name("mtinv-output"))
    assert holds(mtinv.load_settings(path).model_dump(mode="json"), written)


def test_a_retired_setting_is_noted_and_a_stored_one_is_not(result):
    again = mtinv.rerun(result, settings=FIXTURES / "2.0" / "settings.toml").solution
    assert "The setting guards.max_gap_deg is retired, and has no effect." in again.notes
    assert again.settings["guards"]["max_gap_deg"] == 330 and again.status == "valid"
    stored = mtinv.rerun(FIXTURES / "2.0" / "with-choices").solution
    assert not any("retired" in note for note in (*stored.notes, *result.solution.notes))


def test_a_result_of_1_0_is_judged_by_todays_criteria(stored):
    again = mtinv.rerun(stored / "events" / ID / "versions" / "1").solution
    assert again.score > 90 and again.settings["guards"]["max_kagan_deg"] == 35


def test_a_queue_keeps_its_history_and_its_open_work(stored):
    queue = Queue(stored)
    assert status(stored, 9)["states"] == {"published": 1, "queued": 1}
    assert not queue.submit(queue.event(ID))  # still known as a repeat
    due = {(SOLVE, "waiting", 0), (LOOK_UP, "xx2024abcd", 0), (ANNOUNCE, ID, 1)}
    assert set(queue.due([SOLVE, LOOK_UP, ANNOUNCE])) == due
    event = queue.start(SOLVE, "waiting", 0).event
    assert (event.place, event.depth_km, event.polarities[0].sign) == ("CAÑÓN", None, -1)


def test_an_archive_gives_its_site_again_and_a_batch_its_outcomes(stored):
    archive = Archive(stored, mtinv.load_settings())
    archive.write_lists()  # from the stored index alone
    assert ID in (stored / "site" / "catalogue.csv").read_text("utf-8")
    (stored / "index.sqlite").unlink()
    archive.recover()
    assert [version.valid for version in archive.history(ID)] == [True]
    assert "mbLg 4.4 ± 0.1" in (stored / "site" / "events" / ID / "index.en.html").read_text(
        "utf-8"
    )
    assert Outcomes(stored).earlier([ID])[ID][1]["outcome"] == "valid"


def public_ids(path):
    return set(re.findall(r'publicID="(smi:local/mtinv/[^"]+/[^"]+)"', path.read_text("utf-8")))


@pytest.mark.parametrize("release", ["1.0", "2.0"])
def test_an_upgrade_keeps_every_published_id(release, tmp_path):
    output = shutil.copytree(FIXTURES / release, tmp_path / "stored")
    archive, catalogue = Archive(output, mtinv.load_settings()), output / "site" / "catalogue.xml"
    archive.write_lists()  # from the parts that the release itself rendered
    published = public_ids(catalogue)
    archive.recover(everything=True)
    assert (
        public_ids(catalogue)
        == published
        == public_ids(output / "site/events" / ID / "solution.xml")
    )
    assert len(published) == 6
    for path in output.rglob("solution.scml"):
        before = re.findall('publicID="(.*?)"', path.read_text("utf-8"))
        archive.scml(ID, archive.history(ID)[0], afresh=True)
        assert re.findall('publicID="(.*?)"', path.read_text("utf-8")) == before


def test_the_ids_that_2_0_gave_a_solution_of_1_0_stay_too(stored):
    """Release 2.0 rendered the fixture of 1.0 with this stem."""
    stem, public = (
        f"smi:local/mtinv/{ID}/d00a40b91c",
        stored / "site" / "events" / ID / "solution.xml",
    )
    public.parent.mkdir(parents=True)
    public.write_text(f'<origin publicID="{stem}/origin"/>')
    for _ in range(2):
        Archive(stored, mtinv.load_settings()).recover(everything=True)
        assert f"{stem}/mechanism" in public_ids(public)
        shutil.rmtree(stored / "site")


def test_a_new_id_follows_from_stated_fields_alone(clean):
    event = mtinv.Event("a1", datetime(2021, 1, 26, 21, 54), 37.2, -3.7, None, 4.4, "mbLg")
    tensor = dict(zip(("mrr", "mtt", "mpp", "mrt", "mrp", "mtp"), (1e15, -1e15, 0, 0, 0, 0)))
    solution = clean.model_copy(update={"event": event, "tensor_nm": tensor})
    text = (
        "a1|2021-01-26T21:54:00Z|mbLg|3.720000e+01|-3.700000e+00||4.400000e+00|"
        f"1.000000e+15|-1.000000e+15|{'0.000000e+00|' * 4}automatic"
    )
    stem = f"smi:local/mtinv/a1/{hashlib.sha256(text.encode()).hexdigest()[:10]}"
    noted = solution.model_copy(update={"event": replace(event, notes=("x",), kind="earthquake")})
    assert quakeml_stem(solution) == quakeml_stem(noted) == stem
