"""Our mbLg and spectral Mw beside IGN's, for 90 minutes of the Granada swarm of 2021."""

import numpy as np

import mtinv
from benchmarks.measuring import recorded, show
from mtinv.inputs.events._read import read_catalogue


def main() -> None:
    case = recorded("granada-2021")
    events = read_catalogue(case / "catalogue.csv").events
    differences: dict[str, list[float]] = {"mbLg": [], "Mw": []}
    print("     time      after, s  scale   IGN   ours  spread  stations  difference")
    for event, earlier in zip(events, [None, *events]):
        scale = event.magnitude_type
        ours = mtinv.measure_magnitudes(event, case / "waveforms", case / "stations", scales=scale)
        after = f"{(event.time - earlier.time).total_seconds():.0f}" if earlier else ""
        one, cells = (
            ours[scale],
            f"{event.time:%H:%M:%S}{after:>10}  {scale:6}{event.magnitude:5.1f}",
        )
        if one.value is None:
            print(f"     {cells}   none: {one.reason}")
            continue
        differences[scale].append(one.value - event.magnitude)
        spread = "" if one.spread is None else f"{one.spread:.2f}"
        print(
            f"     {cells}{one.value:7.2f}{spread:>8}{one.count:10}{differences[scale][-1]:+12.2f}"
        )
    for scale, values in differences.items():
        show(f"{scale}: median difference over {len(values)} events", np.median(values))
        show("  standard deviation", np.std(values, ddof=1))
