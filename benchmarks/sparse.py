"""The recorded earthquakes as sparser networks would have seen them: random sets of stations.

A solution is wrong if it is over 35 degrees or 0.3 in Mw from the published one. Granada's plane
is a nominal one, and keeps its wider tolerance.
"""

import json

import numpy as np

import mtinv
from benchmarks.accuracy import WRONG_DEG, WRONG_MW, show_calibration
from benchmarks.measuring import recorded, show

TRIALS = 30


def thinned(name: str, ranges_and_errors: list[tuple[float, float]]) -> int:
    """Gives the number of wrong solutions, and adds each one that fits to the list."""
    case = recorded(name)
    about = json.loads((case / "case.json").read_text("utf-8"))
    check, flags = about["checks"][0], dict(zip(about["options"][::2], about["options"][1::2]))
    whole = mtinv.invert(
        case / check["event"],
        case / "waveforms",
        case / "stations" if (case / "stations").exists() else None,
        model=case / flags["--model"] if "--model" in flags else None,
        units=flags.get("--units"),
    )
    reference, most_deg = mtinv.MomentTensor.from_plane(*check["plane"]), check["max_kagan_deg"]
    nearest_km = mtinv.load_settings().selection.min_hypocentral_km
    usable = [
        one for one in whole._records.stations if one.channels and one.distance_km >= nearest_km
    ]
    random, total = np.random.default_rng(0), 0
    for count in (count for count in (3, 4, 6, 8) if count < len(usable)):
        errors = []
        for _ in range(TRIALS):
            left_out = [usable[i].id for i in random.permutation(len(usable))[count:]]
            found = mtinv.rerun(whole, exclude=left_out).solution
            if not found.uncertainty or (found.variance_reduction or 0) <= 50:
                continue
            angle = mtinv.kagan_angle(found.tensor, reference)
            ranges_and_errors.append((found.uncertainty.mechanism_deg, angle))
            if found.status == "valid":
                errors.append((angle, abs(found.mw - check["mw"]), found.grade))
        wrong = [
            f"{angle:.0f} degrees and {size:.2f} in Mw, grade {grade}"
            for angle, size, grade in errors
            if angle > max(WRONG_DEG, most_deg) or size > WRONG_MW
        ]
        print(
            f"     {name}, {count} stations: {len(errors)} of {TRIALS} published",
            f"{len(wrong)} wrong",
            *wrong,
            sep="; ",
        )
        total += len(wrong)
    return total


def main() -> None:
    names = ("byron-2019", "fiordland-2026", "granada-2021", "mtcarmel-2008")
    pairs: list[tuple[float, float]] = []
    show("wrong solutions published", sum(thinned(name, pairs) for name in names), most=0)
    show_calibration(pairs)
