"""Accuracy on seeded synthetic earthquakes at real station sites, and on windows of noise.

    python -m benchmarks accuracy [--first-seed N] [--events 300] [--noise 100]

Seeds below 100000 are for developing the method. The default ones are for reporting only.
"""

import argparse
import csv
import json
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from obspy import Stream, UTCDateTime
from threadpoolctl import threadpool_limits

import mtinv
from benchmarks.broken import FAULTS
from benchmarks.measuring import SHARED, SkippedError, show
from mtinv.base._geodesy import destination_point, path_between
from mtinv.demo._synthetic import (
    Realism,
    SyntheticStation,
    another_crust,
    synthetic_inventory,
    synthetic_stream,
)
from mtinv.earth import PROCESS
from mtinv.source._tensor import moment_of, tensor_angles

SITES = SHARED / "stations.csv"
REPORT_SEED = 200_000
WRONG_DEG, WRONG_MW = 35, 0.3


def real_sites(path: Path, region: str) -> list[SyntheticStation]:
    with path.open() as file:
        rows = [row for row in csv.DictReader(file) if row["region"] == region]
    return [
        SyntheticStation(r["network"], r["station"], float(r["latitude"]), float(r["longitude"]))
        for r in rows
    ]


def random_tensor(
    random: np.random.Generator, mw: float, volcanic: bool = False
) -> mtinv.MomentTensor:
    """Any orientation, with a little CLVD; or for a volcano, from half to all CLVD."""
    axes = np.linalg.qr(random.normal(size=(3, 3)))[0]
    clvd = random.uniform(1 / 3, 2 / 3) * random.choice([-1, 1]) if volcanic else 0
    clvd = clvd or random.normal(0, 0.05)
    return mtinv.MomentTensor.from_matrix(
        moment_of(mw) * axes * [1 - clvd / 2, clvd, -1 - clvd / 2] @ axes.T
    )


def scenario(
    seed: int, quiet: bool, sites_path: Path, keep: int | None = None
) -> tuple[mtinv.Event, Stream, list[SyntheticStation], dict[str, Any]]:
    """The locator's event, the records, their sites and the truth."""
    random = np.random.default_rng(seed)
    islands = random.random() < 0.25
    region = "canarias" if islands else "iberia"
    sites = real_sites(sites_path, region)
    anchor = sites[random.integers(len(sites))]
    epicentre = destination_point(
        anchor[2:], random.uniform(0, 360), random.uniform(10, 120 if islands else 180)
    )
    volcanic = islands and random.random() < 0.3
    ranges_km = ((1, 3), (3, 25), (25, 45 if islands else 110))
    depth_km = random.uniform(*ranges_km[random.choice(3, p=[0.15, 0.65, 0.2])])
    depth_km = random.uniform(1, 12) if volcanic else depth_km
    mw = 3.0 + random.exponential(1.5) % 4
    truth = mtinv.Event(f"seed{seed}", datetime(2020, 1, 1), *epicentre, depth_km, mw, "mbLg")
    tensor = random_tensor(random, mw, volcanic)

    distances = {site: path_between(epicentre, site[2:]).distance_km for site in sites}
    sites = sorted(
        (s for s in sites if distances[s] < 790 and random.random() < 0.9),
        key=distances.__getitem__,
    )
    if keep:
        sites = [sites[i] for i in sorted(random.permutation(min(2 * keep, len(sites)))[:keep])]
    # The typical noise was measured mostly in winter. Islands are noisier at every period.
    realism = Realism(noise_db=6 * islands, season_db=random.normal(-4, 4))
    crust = another_crust(mtinv.load_model(region), random)
    stream = synthetic_stream(truth, None if quiet else tensor, crust, sites, random, realism)
    faults = {}
    for index in random.permutation(min(8, len(sites)))[: random.integers(3)]:
        site, name = sites[index], str(random.choice(list(FAULTS)))
        FAULTS[name](list(stream.select(station=site.code)), distances[site] / 3.5, random)
        faults[f"{site.network}.{site.code}"] = name

    # One location in ten is far off in depth, and one in ten in magnitude.
    far_off = random.choice([-1, 0, 1], 2, p=[0.05, 0.9, 0.05])
    latitude, longitude = destination_point(epicentre, random.uniform(0, 360), random.rayleigh(3))
    located = replace(
        truth,
        time=truth.time + timedelta(seconds=random.normal(0, 0.7)),
        latitude=latitude,
        longitude=longitude,
        depth_km=max(0, depth_km + (30 * far_off[0] or random.normal(0, 5))),
        magnitude=mw + (0.8 * far_off[1] or random.normal(0, 0.2)),
    )
    return (
        located,
        stream,
        sites,
        {
            "region": region,
            "mw": mw,
            "depth_km": depth_km,
            "tensor": tensor,
            "faults": faults,
            "volcanic": volcanic,
        },
    )


def mechanism_error(truth: mtinv.MomentTensor, found: mtinv.MomentTensor) -> float:
    """The Kagan angle, but at most twice that between the tensors: a CLVD has no unique axes."""
    return min(
        mtinv.kagan_angle(truth, found), 2 * float(tensor_angles(truth.matrix, found.matrix))
    )


def trial(seed: int, quiet: bool, options: argparse.Namespace) -> dict[str, Any]:
    PROCESS.threads = 1
    threadpool_limits(1)
    event, stream, sites, truth = scenario(seed, quiet, options.sites, options.stations)
    if options.until:
        stream.trim(endtime=UTCDateTime(event.time) + options.until)
    solution = mtinv.invert(
        event, stream, synthetic_inventory(sites), model=truth["region"]
    ).solution
    row = truth | {"seed": seed, "quiet": quiet}
    return row | judged(solution, row.pop("tensor"), truth["depth_km"])


def judged(solution: mtinv.Solution, tensor: mtinv.MomentTensor, depth_km: float) -> dict[str, Any]:
    """A solution's verdict, its errors, and whether its ranges cover them."""
    row = {
        "valid": solution.status == "valid",
        "mw_valid": solution.mw_valid,
        "reasons": solution.reasons,
    }
    if not (u := solution.uncertainty):
        return row
    angle = mechanism_error(tensor, solution.tensor)
    return row | {
        "kagan": angle,
        "mw_error": (solution.mw or 0) - tensor.mw,
        "covered_mw": u.mw[0] <= tensor.mw <= u.mw[1],
        "covered_depth": u.depth_km[0] <= depth_km <= u.depth_km[1],
        "covered_mechanism": angle <= (u.mechanism_deg or 0),
        "grade": solution.grade,
        "found_km": solution.depth_km,
        "band_hz": solution.band_hz,
        "variance_reduction": solution.variance_reduction,
        "uncertainty": u.model_dump(),
        "used": [station.id for station in solution.used_stations],
        "suspects": {s.id: s.reason for s in solution.stations if s.suspect},
    }


def is_wrong(row: dict[str, Any]) -> bool:
    """Whether a published tensor, or an Mw published alone, is wrong."""
    return bool(abs(row["mw_error"]) > WRONG_MW or (row["valid"] and row["kagan"] > WRONG_DEG))


def show_calibration(pairs: Sequence[tuple[float, float]]) -> None:
    """The error of the mechanism against its stated 90% range, given as (range, error)."""
    stated, errors = np.array(pairs).T
    for low, high in pairwise((0, 10, 15, 25, 35, 50, 180)):
        if len(own := errors[(stated > low) & (stated <= high)]):
            median, ninth = np.quantile(own, [0.5, 0.9])
            print(
                f"     stated range {low}-{high}: {len(own)} solutions, median error {median:.0f}, "
                f"90% within {ninth:.0f}"
            )


def report(rows: list[dict[str, Any]]) -> None:
    events, noise = ([row for row in rows if row["quiet"] == quiet] for quiet in (False, True))
    published = [row for row in events if row["valid"]]
    wrong = [r for r in published if is_wrong(r)]
    large = [row["valid"] for row in events if row["mw"] >= 4]
    show(f"noise windows published, of {len(noise)}", sum(row["mw_valid"] for row in noise), most=0)
    show(f"wrong solutions published, of {len(published)}", len(wrong), most=0)
    alone = [is_wrong(r) for r in events if r["mw_valid"] and not r["valid"]]
    show(f"wrong Mw published alone, of {len(alone)}", sum(alone), most=0)
    show(f"% published from Mw 4, of {len(large)}", 100 * np.mean(large), least=90)
    show("median error, degrees", np.median([row["kagan"] for row in published]), most=6)
    show("median error, Mw", np.median([abs(row["mw_error"]) for row in published]), most=0.05)
    for name in ("mw", "depth", "mechanism"):
        covered = 100 * np.mean([row[f"covered_{name}"] for row in published])
        show(f"% of 90% ranges that cover {name}", covered, 85, 96)
    groups = {
        "below Mw 3.5": lambda row: row["mw"] < 3.5,
        "from Mw 3.5 to 4": lambda row: 3.5 <= row["mw"] < 4,
        "from Mw 4 in Iberia": lambda row: row["mw"] >= 4 and row["region"] == "iberia",
        "from Mw 4 in the Canaries": lambda row: row["mw"] >= 4 and row["region"] == "canarias",
        "from Mw 4 above 3 km": lambda row: row["mw"] >= 4 and row["depth_km"] < 3,
        "from Mw 4 and volcanic": lambda row: row["mw"] >= 4 and row["volcanic"],
    }
    for name, belongs in groups.items():
        own = [row["valid"] for row in events if belongs(row)]
        print(f"     published {name}: {sum(own)} of {len(own)}")
    withheld = [row for row in events if row["mw"] >= 4 and not row["valid"]]
    print(
        f"     withheld from Mw 4: {len(withheld)}, of which "
        f"{sum(row.get('kagan', 0) > WRONG_DEG for row in withheld)} would have been wrong and "
        f"{sum(row['mw_valid'] for row in withheld)} have an Mw alone"
    )
    for grade in "ABC":
        if errors := [(r["kagan"], abs(r["mw_error"])) for r in published if r["grade"] == grade]:
            middle, worst = np.median(errors, axis=0), np.max(errors, axis=0)
            print(
                f"     grade {grade}: {len(errors)}, median {middle[0]:.1f} degrees, worst "
                f"{worst[0]:.0f} degrees and {worst[1]:.2f} in Mw"
            )
    fitting = (row for row in events if row.get("variance_reduction", 0) > 50)
    show_calibration([(row["uncertainty"]["mechanism_deg"], row["kagan"]) for row in fitting])
    for row in wrong:
        print(
            f"     wrong: seed {row['seed']}, {row['kagan']:.0f} degrees, Mw {row['mw_error']:+.2f}"
        )


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=REPORT_SEED)
    parser.add_argument("--events", type=int, default=300)
    parser.add_argument("--noise", type=int, default=100)
    parser.add_argument(
        "--sites", type=Path, default=SITES, help="network,station,latitude,longitude,region"
    )
    parser.add_argument("--stations", type=int, help="keep only this many of the near stations")
    parser.add_argument("--until", type=float, help="end the records this many s after the origin")
    parser.add_argument("--rows", type=Path, help="write every trial to this JSON file")
    options = parser.parse_args(arguments)
    if not options.sites.is_file():
        raise SkippedError("needs ../shared, or a table of sites given with --sites")
    quiet = [False] * options.events + [True] * options.noise
    seeds = range(options.first_seed, options.first_seed + len(quiet))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = list(pool.map(trial, seeds, quiet, [options] * len(quiet)))
    if options.rows:
        options.rows.write_text(json.dumps(rows))
    report(rows)
