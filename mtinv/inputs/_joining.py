"""Joins a channel's segments into one run of samples, with NaN where there are none."""

from dataclasses import replace

import numpy as np

from mtinv.inputs.waveforms import Segment

# Data loggers state rates such as 40.000016 Hz; a part in 1e5 is 10 ms over a whole window.
_SAME_RATE = 1e-5
# A step of the clock that loses no sample is closed up to this: a fiftieth of the shortest period.
_TEAR_S = 0.1
_WHOLE = 0.05  # of a sample: miniSEED 2 rounds its times to 0.1 ms


def join_segments(segments: list[Segment], end: float) -> tuple[Segment, np.ndarray]:
    """One run at the main rate, and the places where records of one quality contradict each other.

    Those are NaN. A record of a higher quality replaces what it covers.
    """
    main = max(segments, key=lambda one: (one.quality, one.end - one.start, -one.start))
    nominal = float(f"{main.rate:.4g}")
    rate = nominal if abs(nominal / main.rate - 1) < _SAME_RATE else main.rate
    parts = [s.between(s.start, end) for s in segments if abs(s.rate / rate - 1) < 1e-4]
    parts = [part for part in parts if len(part.samples)] or [
        replace(main, samples=main.samples[:1])
    ]
    if len(parts) == 1:
        alone = replace(parts[0], rate=rate, samples=np.asarray(parts[0].samples, float))
        return alone, np.empty(0, int)
    parts.sort(key=lambda part: (part.start, -len(part.samples)))
    grades = [
        _placed([part for part in parts if part.quality == quality], main, rate)
        for quality in sorted({part.quality for part in parts})
    ]
    first = min(at for placed in grades for at, _ in placed)
    count = max(at + len(own) for placed in grades for at, own in placed) - first
    samples, disputed = np.full(count, np.nan), np.zeros(count, bool)
    for placed in grades:
        grade, differ = np.full(count, np.nan), np.zeros(count, bool)
        for at, own in placed:
            place = slice(at - first, at - first + len(own))
            differ[place] |= _differ(grade[place], own)
            np.copyto(grade[place], own, where=np.isfinite(own))
        covered = np.isfinite(grade)
        samples[covered], disputed[covered] = grade[covered], differ[covered]
    samples[disputed] = np.nan
    whole = replace(main, start=main.start + first / rate, rate=rate, samples=samples)
    return whole, np.flatnonzero(disputed)


def _differ(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return np.abs(ours - theirs) > 1e-6 * np.abs(ours)


def _placed(parts: list[Segment], main: Segment, rate: float) -> list[tuple[int, np.ndarray]]:
    """Each part's first sample, counted from the main segment's."""
    placed: list[tuple[int, np.ndarray]] = []
    last, cursor = parts[0], 0
    for part in parts:
        exact = (part.start - main.start) * rate
        at = round(exact)
        if placed:
            step = (part.start - last.end) * rate - 1
            if _follows(last, part, step) and abs(exact - cursor) <= max(2 * _TEAR_S * rate, 1):
                at = cursor
            elif abs(step - round(step)) < _WHOLE:
                at = cursor + round(step)
        if not placed or at + len(part.samples) > cursor:
            last, cursor = part, at + len(part.samples)
        placed.append((at, part.samples))
    if any(part.start == main.start for part in parts):  # it keeps its own time
        slip = next(at for part, (at, _) in zip(parts, placed) if part.start == main.start)
        placed = [(at - slip, own) for at, own in placed]
    return placed


def _follows(last: Segment, part: Segment, step: float) -> bool:
    """Lost and repeated samples move a record by whole ones, and a clock by any amount."""
    if abs(step) <= 0.5:
        return True
    if abs(step) > _TEAR_S * part.rate:
        return False
    if (whole := round(step)) > 0:
        return abs(step - whole) >= _WHOLE
    shared = min(-whole, len(part.samples), len(last.samples))
    return bool(_differ(last.samples[whole:][:shared].astype(float), part.samples[:shared]).any())
