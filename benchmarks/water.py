"""Green's functions on the sea floor, against those of PyGRT, which also has fluid layers."""

import tempfile
from pathlib import Path

import numpy as np
import obspy
from scipy.signal import butter, sosfilt

import greens
from benchmarks.library import pygrt_program, write_pygrt_model
from benchmarks.measuring import run, show
from greens._functions import FLAT_TO_HZ

WATER_KM = 3
_RECEIVER_KM = 3.001  # PyGRT asks on which side of the sea floor it is
DISTANCES_KM, DEPTHS_KM = (30, 100, 300), (5, 12, 30)
# Water, sediments, oceanic crust and mantle. The two programs' laws of Q differ, so it is high.
LAYERS = (
    (WATER_KM, 1.5, 0, 1.03, 1e5, 1e5),
    (1, 2.5, 1.2, 2.1, 1e5, 1e5),
    (6, 6.5, 3.7, 2.85, 1e5, 1e5),
    (0, 8.0, 4.5, 3.3, 1e5, 1e5),
)
_SAMPLES, _DAMPING = 1024, 1.5
# PyGRT defines three of its functions with the opposite sign to ours, on land too.
_SIGNS = np.array([[-1 if name in ("ZDS", "RDS", "TSS") else 1] for name in greens.NAMES])
_BAND = butter(4, [0.02, 0.1], "bandpass", fs=1, output="sos")
_M_PER_NM = 1e-15  # PyGRT's unit, 1e-20 cm per dyne cm


def pygrt_functions(model: greens.VelocityModel, depth_km: float, folder: Path) -> np.ndarray:
    """Return [distance, function, time] for an impulse of moment, from 24 s before the origin."""
    write_pygrt_model(model, folder / "model")
    distances = ",".join(map(str, DISTANCES_KM))
    options = (f"-N{_SAMPLES}/1+w{_DAMPING}+a", f"-R{distances}", f"-D{depth_km}/{_RECEIVER_KM}")
    run([pygrt_program(), "greenfn", "-Mmodel", "-Osac", "-Ges", "-s", "-E-24", *options], folder)
    places = (folder / "sac" / f"model_{depth_km}_{_RECEIVER_KM}_{km}" for km in DISTANCES_KM)
    series = np.array(
        [
            [obspy.read(place / f"{name[1:]}{name[0]}.sac")[0].data for name in greens.NAMES]
            for place in places
        ]
    )
    # PyGRT cuts its spectrum off at the Nyquist frequency, which rings. It gets our roll-off.
    damping = np.exp(-_DAMPING * np.pi * np.arange(_SAMPLES) / _SAMPLES)
    beyond = (np.fft.rfftfreq(_SAMPLES) - FLAT_TO_HZ) / (0.5 - FLAT_TO_HZ)
    roll_off = np.cos(np.pi / 2 * np.clip(beyond, 0, 1)) ** 2
    return _M_PER_NM * _SIGNS * np.fft.irfft(np.fft.rfft(series * damping) * roll_off) / damping


def misfits(ours: greens.Greens, theirs: np.ndarray) -> np.ndarray:
    """Return the relative RMS difference of each function [distance, function] in the band."""
    count = ours.data.shape[-1]
    # Our functions answer a step of moment; their derivative answers an impulse.
    steps = np.diff(ours.data[:, 0].astype(float), prepend=0)
    omega = 2 * np.pi * np.fft.rfftfreq(4 * _SAMPLES)
    to_derivative = np.exp(0.5j * omega) / np.sinc(omega / (2 * np.pi))
    impulses = np.fft.irfft(np.fft.rfft(steps, 4 * _SAMPLES) * to_derivative)
    a, b = (sosfilt(_BAND, one[..., :count]) for one in (impulses, theirs))
    return np.linalg.norm(a - b, axis=-1) / np.linalg.norm(b, axis=-1)


def main() -> None:
    model = greens.VelocityModel(LAYERS)
    with_water, without = [], []
    with tempfile.TemporaryDirectory() as name:
        for depth_km in DEPTHS_KM:
            theirs = pygrt_functions(model, depth_km, Path(name))
            with_water.append(misfits(greens.compute(model, DISTANCES_KM, [depth_km]), theirs))
            dry = greens.compute(model.solid, DISTANCES_KM, [depth_km - WATER_KM])
            without.append(misfits(dry, theirs))
    show("median misfit at 0.02-0.1 Hz, %", 100 * np.median(with_water))
    show("worst misfit, %", 100 * np.max(with_water), most=3)
    show("median misfit if the water is left out, %", 100 * np.median(without))
