"""A station's full-rate records, its arrival times, and what each scale asks of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from numpy import fft

from greens import VelocityModel
from mtinv.base import (
    KM_PER_DEGREE,
    Reason,
    ReasonCode,
    is_same_site,
)
from mtinv.inputs import RawChannel, RawStation
from mtinv.inputs.stations import Response, resampled_response
from mtinv.records import (
    butterworth,
    clipping_fault,
    dead_fault,
    fast_length,
    metadata_fault,
    rising_taper,
    spike_fault,
    without_fills,
)
from mtinv.settings import Settings
from mtinv.source import first_arrival

Window = tuple[float, float]
Band = tuple[float, float]

REGIONAL_KM = 1500  # beyond this, flat layers give way to a spherical earth
_USABLE_RATE = 0.4  # the share of the sampling rate below a digitiser's anti-alias filter
_TAPER_S = 2


class NoReadingError(Exception):
    """Why a station gives no value on a scale."""


@dataclass(frozen=True, eq=False)
class Piece:
    """Part of a channel with no gap in it, as a spectrum of counts."""

    channel: RawChannel

    @cached_property
    def _transform(self) -> tuple[int, np.ndarray, np.ndarray]:
        samples = self.channel.samples
        rise = rising_taper(
            len(samples), min(round(_TAPER_S * self.channel.rate), len(samples) // 10)
        )
        length = fast_length(len(samples) * 5 // 4)
        spectrum = fft.rfft((samples - samples.mean()) * rise * rise[::-1], length)
        return length, fft.rfftfreq(length, 1 / self.channel.rate), spectrum

    def filtered(
        self,
        band: Band,
        shape: Callable[[np.ndarray], np.ndarray] | None,
        corners: int | None = None,
    ) -> RawChannel:
        """Displacement times ``shape``, or counts with none.

        The band-pass shifts no phase. With ``corners``, it is SeisComP's: a causal high-pass and
        then a low-pass, each with so many poles.
        """
        length, hertz, spectrum = self._transform
        top_hz = _USABLE_RATE * self.channel.rate
        response = self.channel.response if shape else None
        assert not isinstance(response, Reason)
        range_hz = (max(hertz[1], band[0] / 20), top_hz)
        grid, wanted = _transfer_on_grid(range_hz, band, corners, shape, response)
        transfer = resampled_response(grid, wanted, hertz) * np.clip(6 - 5 * hertz / top_hz, 0, 1)
        transfer[hertz < grid[0]] = 0
        return replace(
            self.channel,
            samples=fft.irfft(spectrum * transfer, length)[: len(self.channel.samples)],
        )


@dataclass(frozen=True, eq=False)
class Station:
    site: RawStation
    distance_km: float
    depth_km: float
    model: VelocityModel
    settings: Settings

    @property
    def hypocentral_km(self) -> float:
        return math.hypot(self.distance_km, self.depth_km)

    @cached_property
    def p_s(self) -> float:
        return self._arrival("P")

    @cached_property
    def s_s(self) -> float:
        return self._arrival("S")

    def _arrival(self, phase: str) -> float:
        if self.distance_km <= REGIONAL_KM:
            return first_arrival(self.model, self.depth_km, self.distance_km, phase).time_s
        degrees = self.distance_km / KM_PER_DEGREE
        return float(
            _earth().get_travel_times(self.depth_km, degrees, [f"tt{phase.lower()}"])[0].time
        )

    @property
    def before_p_s(self) -> float:
        """Noise ends here, allowing for errors of location and model."""
        return self.p_s - min(2 + 0.05 * self.p_s, 10)

    @cached_property
    def _sensors(self) -> list[list[RawChannel]]:
        limits, place = self.settings.screening, self.site.position
        return [
            [without_fills(one, limits) for one in self.site.channels(sensor, math.inf)]
            for sensor in self.site.sensors
            if (own := self.site.of_sensor(sensor).position) == place
            or is_same_site(own, place, self.settings.selection.same_site_km)
        ]

    def pieces(
        self, kind: str, window: Window, span: Window, least_hz: float, calibrated: bool = True
    ) -> list[Piece]:
        """The best sensor's usable channels: ``vertical``, ``horizontal`` or ``all``.

        They must cover ``window``, and are cut to ``span``. Uncalibrated use forgives clipping and
        a missing response.
        """
        faults = []
        for sensor in self._sensors:
            channels = [channel for channel in sensor if kind in ("all", _kind(channel))]
            runs = [channel.unbroken_around(window[0]) for channel in channels]
            found = [self._fault(run, window, least_hz, calibrated) for run in runs]
            faults += [fault for fault in found if fault]
            # The largest motion may be on the very channel that is missing.
            if runs and not any(found):
                return [Piece(_cut(run, span)) for run in runs]
        raise NoReadingError(str(faults[0]) if faults else f"no {kind} channel")

    def _fault(
        self, run: RawChannel, window: Window, least_hz: float, calibrated: bool
    ) -> Reason | str | None:
        limits = self.settings.screening
        if _USABLE_RATE * run.rate < least_hz:
            return f"sampled at {run.rate:g} Hz, too slowly for this scale"
        if not len(run.samples) or run.start_s > window[0] or run.end_s < window[1]:
            return "the record does not cover the window without a gap"
        if not calibrated:
            return None if np.ptp(run.samples) else ReasonCode.DEAD()
        return (
            metadata_fault(replace(run, direction=(1, 0, 0)), (least_hz / 10, least_hz), limits)
            or clipping_fault(run.between(*window), limits)
            or dead_fault(run, *window)
            or spike_fault(run, *window, limits)
        )


@lru_cache(maxsize=1024)
def _transfer_on_grid(
    range_hz: Band,
    band: Band,
    corners: int | None,
    shape: Callable[[np.ndarray], np.ndarray] | None,
    response: Response | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies from the lowest to beyond the highest usable, and the filter at them."""
    lowest_hz, top_hz = range_hz
    grid = np.geomspace(lowest_hz, top_hz * 1.2, 400)
    if corners:
        wanted = _low_pass(band[0] / (1j * grid), corners) * _low_pass(1j * grid / band[1], corners)
    else:
        wanted = np.abs(butterworth(grid, (band[0], min(band[1], top_hz)))).astype(complex)
    return grid, wanted * shape(grid) / response(grid) if shape and response else wanted


def _low_pass(s: np.ndarray, corners: int) -> np.ndarray:
    """Butterworth's, with its corner at 1."""
    poles = np.exp(1j * np.pi * (2 * np.arange(corners) + corners + 1) / (2 * corners))
    return 1 / np.prod(s[:, None] - poles, axis=1)


def _kind(channel: RawChannel) -> str:
    vertical = (
        channel.code.endswith("Z")
        if isinstance(channel.direction, Reason)
        else abs(channel.direction[0]) > 0.9
    )
    return "vertical" if vertical else "horizontal"


def _cut(channel: RawChannel, span: Window) -> RawChannel:
    start_s = channel.start_s + channel.index(span[0]) / channel.rate
    return replace(channel, start_s=start_s, samples=channel.between(*span))


@cache
def _earth() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91")


def check_range(value: float, limits: tuple[float, float], unit: str = "km") -> None:
    if not limits[0] <= value <= limits[1]:
        raise NoReadingError(f"outside the scale's range of {limits[0]:g}-{limits[1]:g} {unit}")
