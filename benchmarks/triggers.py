"""A network's real workload: IGN's triggers of five months, as synthetic records at real sites.

    python -m benchmarks triggers [--seed N] [--every 1]

Each shock has the catalogue's time, place and size, and a random mechanism. Its records hold the
shocks before and after it too. Each path has a crust of its own, which at sea is thin and lies
under sediments. Seed 0 is for reporting only.
"""

import argparse
import json
import zlib
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.path import Path as Outline
from obspy import Stream
from threadpoolctl import threadpool_limits

import greens
import mtinv
from benchmarks.accuracy import SITES, is_wrong, judged, random_tensor, real_sites
from benchmarks.measuring import SHARED, SkippedError, show
from mtinv.base import destination_point, path_between
from mtinv.demo import Realism, SyntheticStation, synthetic_inventory, synthetic_stream
from mtinv.demo._synthetic import FULL_SCALE, LEAD_S, LENGTH_S, RATE_HZ, another_crust
from mtinv.earth import PROCESS
from mtinv.figures._map import _rings
from mtinv.inputs.events import read_catalogue
from mtinv.settings import region_of

CATALOGUE = SHARED / "catalogues" / "ign-triggers-2021.csv"
LA_PALMA = (28.6, -17.85)
_FARTHEST_KM = 790
_ISLAND_NOISE_DB = 6
# The crust of each path already differs, so its speed needs no further error.
_PATH = Realism(path_speed=0, love_speed=0.01, site_noise_db=0, noise_db=-200)
_SEA_THINNING = 0.35  # of the crust's thickness
_SEA_SEDIMENTS = (3.2, 1.6, 2.2, 150, 75)  # Vp, Vs, density, Qp and Qs
_SEA_SEDIMENTS_KM = (1, 3)


@cache
def catalogue() -> tuple[mtinv.Event, ...]:
    return read_catalogue(CATALOGUE).events


def generator(seed: int, *names: str) -> np.random.Generator:
    """The same for the same names, so that a shock is alike in every record that holds it."""
    return np.random.default_rng([seed, *(zlib.crc32(name.encode()) for name in names)])


def true_source(located: mtinv.Event, seed: int) -> tuple[mtinv.Event, mtinv.MomentTensor]:
    """The source of which the catalogue's entry is an imperfect estimate."""
    random = generator(seed, located.id)
    error_km = 1.5 if group_of(located) == "at La Palma" else 3  # it has a dense local network
    latitude, longitude = destination_point(
        located.epicentre, random.uniform(0, 360), random.rayleigh(error_km)
    )
    depth_km = max(2, abs((located.depth_km or 0) + random.normal(0, 1.5 * error_km)))
    if not located.depth_km:  # the locator could not tell it
        depth_km = random.uniform(2, 15)
    mw = (located.magnitude or 0) + random.normal(0, 0.2)
    time = located.time + timedelta(seconds=random.normal(0, 0.7))
    return mtinv.Event(located.id, time, latitude, longitude, depth_km, mw), random_tensor(
        random, mw
    )


def share_at_sea(source: tuple[float, float], site: tuple[float, float]) -> float:
    points = np.linspace(source, site, 30)[:, ::-1]
    rings, boxes = _rings("detail")
    near = np.all((boxes[:, :2] < points.max(axis=0)) & (boxes[:, 2:] > points.min(axis=0)), axis=1)
    on_land = sum(Outline(rings[i]).contains_points(points) for i in np.flatnonzero(near))
    return float(1 - np.mean(np.asarray(on_land) > 0))


def crust_of_path(
    model: greens.VelocityModel, at_sea: float, random: np.random.Generator
) -> greens.VelocityModel:
    layers = np.array(model.layers)
    layers[:, 0] *= 1 - _SEA_THINNING * at_sea
    layers = np.array(another_crust(greens.VelocityModel(layers), random).layers)
    if (sediments_km := at_sea * random.uniform(*_SEA_SEDIMENTS_KM)) > 0.1:
        layers = np.vstack([(sediments_km, *_SEA_SEDIMENTS), layers])
    return greens.VelocityModel(layers)


def waves_of(
    shock: mtinv.Event, site: SyntheticStation, model: greens.VelocityModel, seed: int
) -> Stream:
    """Without noise, through the path's own crust."""
    truth, tensor = true_source(shock, seed)
    path = generator(seed, shock.id, site.code)
    crust = crust_of_path(model, share_at_sea(truth.epicentre, site[2:]), path)
    return synthetic_stream(truth, tensor, crust, [site], path, _PATH)


def records_of(
    located: mtinv.Event,
    shocks: Sequence[mtinv.Event],
    sites: Sequence[SyntheticStation],
    seed: int,
) -> Stream:
    """Noise, and the waves of each of the shocks, about the time of one trigger."""
    region, random = region_name(located), generator(seed, located.id, "noise")
    model, noise_db = mtinv.load_model(region), _ISLAND_NOISE_DB * (region == "canarias")
    realism = Realism(noise_db=noise_db, season_db=random.normal(-4, 4))
    stream = synthetic_stream(located, None, model, sites, random, realism)
    for shock in shocks:
        late = round((true_source(shock, seed)[0].time - located.time).total_seconds() * RATE_HZ)
        for site in sites:
            waves = waves_of(shock, site, model, seed)
            for trace, own in zip(stream.select(station=site.code), waves):
                counts = np.pad(own.data - own.data[0], len(own), "edge")
                total = trace.data + counts[len(own) - late :][: len(own)].astype(float)
                trace.data = np.clip(total, -FULL_SCALE, FULL_SCALE - 1)
    return stream


def region_name(event: mtinv.Event) -> str:
    region = region_of(event, mtinv.load_settings())
    return region.name if region else "iberia"


def sites_for(event: mtinv.Event) -> list[SyntheticStation]:
    sites = real_sites(SITES, region_name(event))
    return [s for s in sites if path_between(event.epicentre, s[2:]).distance_km < _FARTHEST_KM]


@cache
def group_of(event: mtinv.Event) -> str:
    if path_between(event.epicentre, LA_PALMA).distance_km < 40:
        return "at La Palma"
    distances_km = (path_between(event.epicentre, s[2:]).distance_km for s in sites_for(event))
    return "on land or near a coast" if min(distances_km, default=999) <= 200 else "far at sea"


def scenario(index: int, seed: int) -> tuple[mtinv.Event, Stream, list[mtinv.Event]]:
    """A trigger, its records, and the other shocks whose waves they hold."""
    located = catalogue()[index]
    shocks = [
        one
        for one in catalogue()
        if LEAD_S - LENGTH_S < (located.time - one.time).total_seconds() < LEAD_S
        and region_name(one) == region_name(located)
        and path_between(located.epicentre, one.epicentre).distance_km < _FARTHEST_KM
    ]
    others = [one for one in shocks if one is not located]
    return located, records_of(located, shocks, sites_for(located), seed), others


def trial(index: int, seed: int) -> dict[str, Any]:
    PROCESS.threads = 1
    threadpool_limits(1)
    located, stream, others = scenario(index, seed)
    row = {"id": located.id, "group": group_of(located), "valid": False, "mw_valid": False}
    if not len(stream):
        return row
    inventory, (truth, tensor) = synthetic_inventory(sites_for(located)), true_source(located, seed)
    found = mtinv.invert(located, stream, inventory, model=region_name(located), neighbours=others)
    return row | judged(found.solution, tensor, truth.depth_km or 0)


def report(rows: list[dict[str, Any]]) -> None:
    published = [row for row in rows if row["mw_valid"]]
    wrong = [row for row in published if is_wrong(row)]
    show(f"wrong tensors or Mw, of {len(published)} published", len(wrong), most=0)
    for group, least in (("on land or near a coast", 85), ("at La Palma", 60), ("far at sea", 0)):
        if own := [row for row in rows if row["group"] == group]:
            tensors = 100 * np.mean([row["valid"] for row in own])
            show(f"% with a tensor {group}, of {len(own)}", tensors, least=least)
            show("  % with at least an Mw", 100 * np.mean([row["mw_valid"] for row in own]))
    show("median error, degrees", np.median([row["kagan"] for row in rows if row["valid"]]))
    for row in wrong:
        print(f"     wrong: {row['id']}, {row['kagan']:.0f} degrees, Mw {row['mw_error']:+.2f}")


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--every", type=int, default=1, help="take one trigger in so many")
    parser.add_argument("--rows", type=Path, help="write every trial to this JSON file")
    options = parser.parse_args(arguments)
    if not CATALOGUE.is_file():
        raise SkippedError("needs the catalogue and the sites in ../shared")
    indices = range(0, len(catalogue()), options.every)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = list(pool.map(trial, indices, [options.seed] * len(indices)))
    if options.rows:
        options.rows.write_text(json.dumps(rows))
    report(rows)
