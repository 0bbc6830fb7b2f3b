import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core import event as quakeml

import mtinv
from mtinv.base import destination_point, path_between
from mtinv.demo import TRUTH, Realism, SyntheticStation, synthetic_inventory, synthetic_stream
from mtinv.formats._catalogue import events_csv
from mtinv.settings import window_name

MTINV = [sys.executable, "-m", "mtinv"]
PERFECT = Realism(0, 0, 0, 0, noise_db=-40, site_noise_db=0)
SPIRAL = tuple((61 * i, 70 + 27 * i) for i in range(6))  # azimuth, and distance in km


def run(*arguments, **options):
    done = subprocess.run(
        [*MTINV, *map(str, arguments)], capture_output=True, text=True, timeout=400, **options
    )
    assert "Traceback" not in done.stderr
    return done


def with_mtinv_on_the_path():
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def wait_for(condition, seconds=180):
    """Patience is only a limit: no test depends on how long something takes."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.05)
    return value


def event_csv(*events):
    return events_csv(events)


def obspy_event(event):
    origin = quakeml.Origin(
        time=obspy.UTCDateTime(event.time),
        latitude=event.latitude,
        longitude=event.longitude,
        depth=1000 * event.depth_km,
    )
    return quakeml.Event(
        resource_id=f"smi:test/query?eventid={event.id}",
        event_type="not existing" if event.deleted else "earthquake",
        origins=[origin],
        magnitudes=[quakeml.Magnitude(mag=event.magnitude, magnitude_type=event.magnitude_type)],
    )


def perfect_records(tensor, depth_km, layout=SPIRAL, epicentre=TRUTH.epicentre, rotated=False):
    """The event, stream and inventory of a source in the very model that is inverted with."""
    truth = replace(
        TRUTH, latitude=epicentre[0], longitude=epicentre[1], depth_km=depth_km, magnitude=tensor.mw
    )
    sites = [
        SyntheticStation("XX", f"S{i}", *destination_point(epicentre, *p))
        for i, p in enumerate(layout)
    ]
    model, random = mtinv.load_model("iberia"), np.random.default_rng(0)
    stream = synthetic_stream(truth, tensor, model, sites, random, PERFECT)
    for site in sites if rotated else ():  # by the generator's own angle, whatever that is
        back_azimuth = path_between(epicentre, site[2:]).back_azimuth
        stream.select(station=site.code).rotate("NE->RT", back_azimuth)
    return truth, stream, synthetic_inventory(sites)


def station(solution, code):
    return next(one for one in solution.stations if one.id.endswith(f".{code}"))


def components(solution, code):
    return "".join(trace.component for trace in station(solution, code).traces)


def guards_failed(solution):
    return {reason.kind.name.lower() for reason in solution.causes}


def windows(solution, code):
    """The weight of each one in use, by component and band."""
    own = station(solution, code).windows
    return {(one.component, one.band_hz): one.weight for one in own if one.used}


def assert_close(found, expected, degrees, mw):
    assert found.status == "valid", found.reasons
    assert mtinv.kagan_angle(found.tensor, expected.tensor) <= degrees
    assert found.mw == pytest.approx(expected.mw, abs=mw)


def assert_same(found, expected):
    """The same traces, shifts and depth, and a tensor that differs only by rounding."""
    assert_close(found, expected, 0.2, 0.002)
    assert (found.depth_km, found.band_hz) == (expected.depth_km, expected.band_hz)
    assert found.variance_reduction == pytest.approx(expected.variance_reduction, abs=0.1)

    def fitted(solution):
        return [(s.id, s.shift_s, [t.component for t in s.traces]) for s in solution.used_stations]

    assert fitted(found) == fitted(expected)


def same_data(s):
    """The choices that hold a solution's windows, weights, duration and centroid."""
    return {
        "half_duration_s": s.half_duration_s,
        "centroid_km": (s.centroid.north_km, s.centroid.east_km),
        "windows": {
            window_name(one.id, window.component, window.band_hz): window.weight
            for one in s.stations
            for window in one.windows
            if window.used
        },
    }
