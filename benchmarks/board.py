"""The recorded earthquakes of ../shared/score_board.py, and what each part of the method adds.

The parts are removed only with --full. It then also asks whether the defaults only suit these
earthquakes: each is halved and doubled, the best of all those settings is picked without one
region, and that region judges it against the defaults.
"""

import importlib
import json
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

import mtinv
from benchmarks.measuring import SHARED, SkippedError, show
from mtinv.earth import PROCESS, GreensSource, Models
from mtinv.pipeline import solve

Changes = dict[str, dict[str, Any]]
Rows = list[dict[str, Any]]

TRIALS = {
    "as recorded": {"until": None, "misplace": None},
    "--until 60": {"until": 60, "misplace": None},
    "--misplace 10": {"until": None, "misplace": 10},
}
WITHOUT: dict[str, Changes] = {
    "nothing": {},
    "stations under 40 km": {"selection": {"min_distance_km": 40}},
    "fine depths": {"selection": {"fine_depths_km": []}},
    "preferring long periods": {"weighting": {"shared_error": 0}},
    "the error of sediments": {"weighting": {"basement_km_s": 0.1}},
    "the error of responses": {"weighting": {"response_error_hz": 0}},
    "the error of position": {"weighting": {"position_error_km": 0}},
    "the error of duration": {"weighting": {"duration_error": 0}},
    "noise after the waves": {"screening": {"noise_sure_periods": 0}},
    "noise from excess energy": {"weighting": {"excess_ratio": 1e9}},
    "noise from shorter periods": {"weighting": {"noise_per_octave": 0}},
    "trimming": {"weighting": {"trim_share": 0}},
    "the centroid": {"centroid": {"passes": 0}},
    "damping by the misfit": {"inversion": {"misfit_damping": 0}},
    "all of it (classic)": {"manual": {"method": "classic"}},
}
VARIED = ("error_floor", "path_error_s_km", "site_error_s", "response_error_hz", "shared_error")
REGIONS = {
    "California": ("byron", "ridgecrest"),
    "Europe": ("albstadt", "alsdorf", "andorra", "bardarbunga", "galicia", "granada"),
    "Mexico": ("guerrero", "oaxaca", "pinotepa"),
}


@cache
def board() -> ModuleType:
    sys.path.insert(0, str(SHARED.parent))
    return importlib.import_module("score_board")


def as_scored(case: Path, trial: str, folder: Path) -> Rows:
    """The script's own rows. The results that it got are kept in the folder, to be solved again."""
    PROCESS.threads, invert, kept = 1, mtinv.invert, []

    def keeping(*inputs: Any, **options: Any) -> mtinv.Result:
        result = invert(*inputs, **options)
        kept.append(result.save(folder / trial / f"{case.name}-{len(kept)}", figures=False))
        return result

    with patch("mtinv.invert", keeping), patch("builtins.print"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = list(board().run(case, SimpleNamespace(**TRIALS[trial])))
    region = next((name for name, own in REGIONS.items() if case.name.startswith(own)), "others")
    return [row | {"path": path, "region": region} for row, path in zip(rows, kept)]


def again(row: dict[str, Any], changes: Changes) -> dict[str, Any]:
    PROCESS.threads, result = 1, mtinv.read_result(row["path"])
    earlier = result.solution
    units = {"units": earlier.settings["manual"]["units"]}
    settings = mtinv.load_settings(mtinv.load_settings(**changes), manual=units)
    main = GreensSource.of(GreensSource.restored(earlier.model).model, for_many_events=True)
    found = solve(earlier.event, result._records, Models(main), settings)
    if "mw" not in row:
        return row | {"wrong": found.mw_valid}
    check = {key: value for key, value in row.items() if key not in ("angle", "mw_error")}
    return board().judge(json.loads(found.to_json()), check)


def count(rows: Rows, key: str) -> int:
    return sum(bool(row[key]) for row in rows)


def cells(rows: Rows) -> str:
    judged = [row for row in rows if row["valid"] and "angle" in row]
    degrees = np.median([row["angle"] for row in judged])
    counts = "".join(f"{count(rows, key):6}" for key in ("wrong", "valid", "sized"))
    return f"{counts}{degrees:8.1f}{count(judged, 'covered'):6}/{len(judged)}"


def merit(rows: Rows) -> float:
    """A tensor counts twice an Mw alone, and a wrong one outweighs ten. Angles break ties."""
    degrees = sum(row.get("angle", 0) for row in rows if row["valid"])
    return count(rows, "valid") + count(rows, "sized") - 20 * count(rows, "wrong") - degrees / 100


def main(full: bool = False) -> None:
    cases = sorted([*SHARED.glob("events/*"), *SHARED.glob("board/*")])
    if not cases:
        raise SkippedError("needs the records in ../shared")
    with (
        tempfile.TemporaryDirectory() as name,
        ProcessPoolExecutor(mp_context=get_context("spawn")) as pool,
    ):
        scored: dict[str, Rows] = {}
        for trial in TRIALS if full else ["as recorded"]:
            each = pool.map(as_scored, cases, [trial] * len(cases), [Path(name)] * len(cases))
            scored[trial] = [row for rows in each for row in rows]
            figures = board().figures(scored[trial])
            print(f"     {trial}: {'; '.join(text for text, _ in figures)}")
            show("  wrong", count(scored[trial], "wrong"), most=0)
            if least := {"--until 60": 19, "--misplace 10": 26}.get(trial):
                show("  published", count(scored[trial], "valid"), least=least)
            else:
                show("  targets missed", sum(not holds for _, holds in figures), most=0)
        if not full:
            return

        def under(changes: Changes, trial: str = "as recorded") -> Rows:
            return list(pool.map(again, scored[trial], [changes] * len(scored[trial])))

        heading = " wrong valid    Mw degrees in range"
        print(f"     {'without':28}{heading}    misplaced:{heading}")
        for label, changes in WITHOUT.items():
            both = (cells(under(changes, trial)) for trial in ("as recorded", "--misplace 10"))
            print(f"     {label:28}{(14 * ' ').join(both)}", flush=True)

        usual = mtinv.load_settings().weighting
        tried = {"the defaults": under({})} | {
            f"{key} x {factor}": under({"weighting": {key: factor * getattr(usual, key)}})
            for key in VARIED
            for factor in (0.5, 2)
        }
    show(
        "wrong under any of the halved and doubled settings",
        sum(count(r, "wrong") for r in tried.values()),
    )
    for region in (*REGIONS, "others"):
        best = max(tried, key=lambda one: merit([r for r in tried[one] if r["region"] != region]))
        for label in dict.fromkeys(("the defaults", best)):
            own = [row for row in tried[label] if row["region"] == region]
            print(f"     {region + ', ' + label:40}{cells(own)}")
