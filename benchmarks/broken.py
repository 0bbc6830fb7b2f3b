"""Ways in which a station breaks. Each changes its Z, N and E traces in place."""

from collections.abc import Callable

import numpy as np
from obspy import Trace
from scipy import fft

from mtinv.demo._synthetic import LEAD_S, RATE_HZ, sensor

# The traces, the time of the S wave in seconds after the origin, and a generator.
Fault = Callable[[list[Trace], float, np.random.Generator], None]


def _at(seconds: float) -> int:
    return round((LEAD_S + seconds) * RATE_HZ)


def _scaled(*gains: float) -> Fault:
    def fault(traces: list[Trace], s_time: float, random: np.random.Generator) -> None:
        for trace, gain in zip(traces, gains):
            trace.data = trace.data * float(gain)

    return fault


def _clock(seconds: float) -> Fault:
    def fault(traces: list[Trace], s_time: float, random: np.random.Generator) -> None:
        for trace in traces:
            trace.stats.starttime += seconds

    return fault


def _swapped(traces: list[Trace], s_time: float, random: np.random.Generator) -> None:
    traces[1].data, traces[2].data = traces[2].data, traces[1].data


def _gap(traces: list[Trace], s_time: float, random: np.random.Generator) -> None:
    for trace in traces:
        trace.data = trace.data.astype(float)
        trace.data[_at(s_time) : _at(s_time + 10)] = np.nan


def _clipped(traces: list[Trace], s_time: float, random: np.random.Generator) -> None:
    for trace in traces:
        middle = np.median(trace.data)
        limit = 0.3 * np.abs(trace.data - middle).max()
        trace.data = np.clip(trace.data, middle - limit, middle + limit).round()


def _tilt(traces: list[Trace], s_time: float, random: np.random.Generator) -> None:
    trace = traces[1]
    hertz = np.maximum(fft.rfftfreq(2 * len(trace), 1 / RATE_HZ), 1e-9)
    s = 2j * np.pi * hertz
    pulse = fft.irfft(sensor(hertz) / s**2 * np.exp(-s * (LEAD_S + s_time)))[: len(trace)]
    size = random.uniform(0.3, 2) * np.ptp(trace.data) / 2
    trace.data = trace.data + size * pulse / np.abs(pulse).max()


def _spike(traces: list[Trace], s_time: float, random: np.random.Generator) -> None:
    traces[0].data = traces[0].data.astype(float)
    traces[0].data[_at(s_time + random.uniform(-10, 20))] += 100 * np.ptp(traces[0].data)


FAULTS: dict[str, Fault] = {
    "gain x1000": _scaled(1000, 1000, 1000),
    "gain x100": _scaled(100, 100, 100),
    "gain x5": _scaled(5, 5, 5),
    "gain /100": _scaled(0.01, 0.01, 0.01),
    "one gain /100": _scaled(1, 0.01, 1),
    "reversed": _scaled(-1, -1, -1),
    "reversed vertical": _scaled(-1, 1, 1),
    "reversed horizontals": _scaled(1, -1, -1),
    "reversed north": _scaled(1, -1, 1),
    "swapped horizontals": _swapped,
    "clock +30 s": _clock(30),
    "clock -30 s": _clock(-30),
    "dead": _scaled(0, 1, 1),
    "gap": _gap,
    "clipped": _clipped,
    "tilt": _tilt,
    "spike": _spike,
}
