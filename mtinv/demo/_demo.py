"""Writes the demo's raw files, runs the ordinary pipeline on them, and publishes the result."""

import shlex
from pathlib import Path

from mtinv.api import invert
from mtinv.base import write_atomic
from mtinv.demo._scenario import PLANE, TRUTH, scenario
from mtinv.formats import events_csv
from mtinv.settings import load_settings
from mtinv.site import PAGES, Archive
from mtinv.source import kagan_angle


def run_demo(out: Path) -> tuple[bool, str]:
    """Whether the solution is valid, and the story for the terminal."""
    made, inputs = scenario(), out / "input"
    write_atomic(inputs / "event.csv", events_csv([made.event]))
    for trace in made.stream.select(station="SYN6"):  # a fault for the screening to find
        trace.data = -trace.data
    made.stream.write(str(inputs / "waveforms.mseed"), format="MSEED")
    made.inventory.write(str(inputs / "stations.xml"), format="STATIONXML")

    result = invert(inputs / "event.csv", inputs / "waveforms.mseed", inputs / "stations.xml")
    solution = result.solution
    result.save(out)
    archive = Archive(out, load_settings(site={"title": "mtinv demo (synthetic)"}))
    archive.add(solution, result._records.to_bytes())
    archive.write_lists()

    nearest = min(solution.tensor.nodal_planes, key=lambda plane: abs(plane.strike - PLANE[0]))
    lines = [
        "A SYNTHETIC earthquake in south-east Spain: raw records with noise, a crust unlike the",
        "library's, a location 3 km off, and station SYN6 wired upside down.",
        "",
        result.summary(),
        "",
        f"{'':18}{'truth':>12}{'found':>12}",
        f"{'Mw':18}{TRUTH.magnitude:12.2f}{solution.mw:12.2f}",
        f"{'Depth, km':18}{TRUTH.depth_km:12g}{solution.depth_km:12g}",
        f"{'Strike/dip/rake':18}"
        + "".join(f"{'/'.join(f'{a:.0f}' for a in p):>12}" for p in (PLANE, nearest)),
        f"The mechanisms differ by {kagan_angle(made.tensor, solution.tensor):.1f} degrees.",
        "",
        f"Figures: {out / 'fits.png'} and {out / 'depths.png'}",
        f"Site:    {(archive.site.folder / PAGES['en']).absolute().as_uri()}",
        f"Desk:    mtinv review {shlex.quote(str(out))}",
    ]
    return solution.status == "valid", "\n".join(lines)
