"""Raw broadband records of a made-up earthquake, with noise and a crust that is not the model's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import fft
from obspy import Inventory, Stream, Trace, UTCDateTime
from obspy.core import inventory as stationxml

import greens
from greens import VelocityModel
from mtinv.base import Event, path_between
from mtinv.earth import PROCESS
from mtinv.records import fast_length
from mtinv.source import MomentTensor, half_duration_s

RATE_HZ = 20
LEAD_S, LENGTH_S = 420, 1080
COUNTS_PER_M_S = 6e8
FULL_SCALE = 2**23
POLES = (-0.037 + 0.037j, -0.037 - 0.037j)  # a 120 s seismometer
ORIENTATIONS = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}

# Acceleration noise in dB by period: the medians of IGN's broadband stations, rounded.
_PERIODS_S = (0.1, 1, 3, 5, 7, 10, 15, 20, 30, 50, 100, 200)
_VERTICAL_DB = (-145, -143, -124, -125, -123, -134, -151, -156, -175, -176, -172, -166)
_HORIZONTAL_DB = (-145, -143, -125, -126, -124, -135, -151, -159, -163, -161, -149, -143)
_IS_MICROSEISM = (0, 0, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0)


class SyntheticStation(NamedTuple):
    network: str
    code: str
    latitude: float
    longitude: float


@dataclass(frozen=True)
class Realism:
    """Standard deviations of what no one-dimensional model knows. Zeros make a perfect world."""

    path_speed: float = 0.02  # of each path, as a fraction
    love_speed: float = 0.01  # of its Love waves against its Rayleigh waves
    site_gain: float = 0.1  # of log amplitude
    bending_deg: float = 3  # of the direction from which the waves arrive
    noise_db: float = 0  # not a deviation: added to the typical noise
    site_noise_db: float = 6
    season_db: float = 0  # not a deviation: added to the microseism


def another_crust(model: VelocityModel, random: np.random.Generator) -> VelocityModel:
    """Velocities off by 3.6%, thicknesses by 12%, Q by 40%, and up to 2 km of sediments."""
    layers = np.array(model.layers)
    count = len(layers)
    layers[:, 0] *= np.exp(random.normal(0, 0.12, count))
    layers[:, 1:3] *= 1 + random.normal(0, 0.02) + random.normal(0, 0.03, (count, 1))
    layers[:, 1] *= 1 + random.normal(0, 0.015, count)
    layers[:, 4:] *= np.exp(random.normal(0, 0.4))
    sediments = layers[0] * (0, 0.8, 0.77, 0.9, 0.4, 0.4)
    sediments[0] = min(random.uniform(0.1, 2), layers[0, 0] / 2)
    layers[0, 0] -= sediments[0]
    return VelocityModel(tuple(map(tuple, (sediments, *layers))), f"unlike {model.name}")


def sensor(hertz: np.ndarray) -> np.ndarray:
    """Counts per m/s."""
    s = 2j * np.pi * hertz
    return COUNTS_PER_M_S * s**2 / (s - POLES[0]) / (s - POLES[1])


def synthetic_inventory(stations: Sequence[SyntheticStation]) -> Inventory:
    networks: dict[str, stationxml.Network] = {}
    for station in stations:
        place = (station.latitude, station.longitude, 0)
        channels = [
            stationxml.Channel(
                f"BH{letter}", "", *place, 0, *angles, sample_rate=RATE_HZ, response=_response()
            )
            for letter, angles in ORIENTATIONS.items()
        ]
        network = networks.setdefault(station.network, stationxml.Network(station.network))
        network.stations.append(stationxml.Station(station.code, *place, channels))
    return Inventory(list(networks.values()), source="mtinv, synthetic")


def _response() -> stationxml.Response:
    stage = stationxml.PolesZerosResponseStage(
        1, COUNTS_PER_M_S, 1.0, "M/S", "COUNTS", "LAPLACE (RADIANS/SECOND)", 1.0, [0j, 0j], [*POLES]
    )
    sensitivity = stationxml.InstrumentSensitivity(COUNTS_PER_M_S, 1.0, "M/S", "COUNTS")
    return stationxml.Response(instrument_sensitivity=sensitivity, response_stages=[stage])


def synthetic_stream(
    truth: Event,
    tensor: MomentTensor | None,
    model: VelocityModel,
    stations: Sequence[SyntheticStation],
    random: np.random.Generator,
    realism: Realism | None = None,
) -> Stream:
    """Counts from 420 s before the origin to 660 s after it. With no tensor, noise alone."""
    realism = realism or Realism()
    paths = [
        path_between(truth.epicentre, (station.latitude, station.longitude)) for station in stations
    ]
    count = RATE_HZ * LENGTH_S
    hertz = fft.rfftfreq(2 * count, 1 / RATE_HZ)
    if tensor:
        distances_km = [max(path.distance_km, 1) for path in paths]
        functions = greens.compute(
            model, distances_km, [truth.depth_km or 0], threads=PROCESS.threads
        )
        half_s = half_duration_s(tensor.mw) * np.exp(random.normal(0, 10 * realism.path_speed))
        source = np.sinc(hertz * half_s) ** 2 * np.exp(-2j * np.pi * hertz * half_s)
    stream = Stream()
    for i, (station, path) in enumerate(zip(stations, paths)):
        spectra = _noise(hertz, random, realism)
        if tensor:
            zrt = functions.seismograms(tensor.matrix, path.azimuth)[i, 0]
            up, radial, transverse = _velocities(zrt, functions.start_s, random, realism)
            turn = np.radians(path.back_azimuth + 180 + random.normal(0, realism.bending_deg))
            north = radial * np.cos(turn) - transverse * np.sin(turn)
            east = radial * np.sin(turn) + transverse * np.cos(turn)
            spectra += fft.rfft([up, north, east], 2 * count) * source
        counts = fft.irfft(spectra * sensor(hertz))[:, :count] + random.normal(0, 2000, (3, 1))
        for letter, data in zip(ORIENTATIONS, np.clip(counts.round(), -FULL_SCALE, FULL_SCALE - 1)):
            header = {"network": station.network, "station": station.code, "channel": f"BH{letter}"}
            timing = {"sampling_rate": RATE_HZ, "starttime": UTCDateTime(truth.time) - LEAD_S}
            stream.append(Trace(data.astype(np.int32), header | timing))
    return stream


def _velocities(
    zrt: np.ndarray, start_s: float, random: np.random.Generator, realism: Realism
) -> np.ndarray:
    """Ground velocity at the recorded rate, along a path with its own speed and site."""
    length = 2 * fast_length(zrt.shape[1])
    hertz = np.maximum(fft.rfftfreq(length), 1e-9)
    steps = fft.rfft(np.diff(zrt, prepend=0), length) * np.exp(1j * np.pi * hertz) / np.sinc(hertz)
    fine = RATE_HZ * fft.irfft(steps, RATE_HZ * length)[:, : RATE_HZ * zrt.shape[1]]
    fine_s = start_s + np.arange(fine.shape[1]) / RATE_HZ
    times_s = np.arange(RATE_HZ * LENGTH_S) / RATE_HZ - LEAD_S
    speeds = (
        1 + random.normal(0, realism.path_speed) + np.r_[0, 0, random.normal(0, realism.love_speed)]
    )
    gains = np.exp(random.normal(0, realism.site_gain, 2))[[0, 1, 1]]
    return np.array(
        [
            g * v * np.interp(times_s * v, fine_s, one, 0, 0)
            for g, v, one in zip(gains, speeds, fine)
        ]
    )


def _noise(hertz: np.ndarray, random: np.random.Generator, realism: Realism) -> np.ndarray:
    """Spectra of ground velocity for Z, N and E."""
    microseism = np.array(_IS_MICROSEISM)
    site_db = random.normal(0, realism.site_noise_db) * (1 - 0.6 * microseism)
    levels = np.array([_VERTICAL_DB, _HORIZONTAL_DB, _HORIZONTAL_DB]) + site_db + realism.noise_db
    levels += realism.season_db * microseism
    safe = np.maximum(hertz, hertz[1])
    decibels = np.array([np.interp(-np.log(safe), np.log(_PERIODS_S), level) for level in levels])
    size = np.sqrt(10 ** (decibels / 10) * RATE_HZ * (len(hertz) - 1) / 2) / (2 * np.pi * safe)
    return size * (random.normal(size=size.shape) + 1j * random.normal(size=size.shape))
