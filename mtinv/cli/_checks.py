"""``mtinv magnitude``, ``fit-duration`` and ``polarity``."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from mtinv.cli import _options as o


def magnitude(
    event: o.EventArgument,
    waveforms: o.Waveforms = None,
    stations: o.Stations = None,
    scale: Annotated[
        list[str] | None,
        Option(metavar="NAME,...", help="mbLg, ML, Ms, mR, mb, Mw, Md or Md_NAME."),
    ] = None,
    event_id: o.EventId = None,
    model: o.Model = None,
    units: o.Units = None,
    config: o.Config = None,
    as_json: o.Json = False,
) -> None:
    """Measure classical magnitudes. Exits 1 if no scale gives a value."""
    import mtinv

    located = mtinv.read_event(event, event_id)
    found = mtinv.measure_magnitudes(
        located,
        waveforms,
        stations,
        scales=o.words(scale or []),
        model=model,
        units=units,
        settings=config,
    )
    measured = {name: one for name, one in found.items() if one.value is not None}
    if as_json:
        print(json.dumps({name: asdict(one) for name, one in found.items()}, indent=1))
    else:
        if located.depth_km is None:
            print("The event has no depth; 10 km was assumed.")
        for name, one in found.items():
            spread = "" if one.spread is None else f" +- {one.spread:.2f}"
            text = (
                f"none: {one.reason}"
                if one.value is None
                else f"{one.value:.2f}{spread}, n = {one.count}"
            )
            print(f"{name:16}{text}")
        if any(name.startswith("Md") for name in measured):
            print("A duration formula holds only for the sites and sensors that it was fitted to.")
        if measured:
            print(f"\n{'station':10}{'km':>6}" + "".join(f"  {name:>5}" for name in measured))
        for row in zip(*(one.stations for one in measured.values())):
            cells = ("-" if s.value is None else f"{s.value:.2f}" for s in row)
            line = "".join(f"  {cell:>{max(5, len(name))}}" for cell, name in zip(cells, measured))
            reason = "" if any(s.value is not None for s in row) else f"  {row[0].reason}"
            km = "?" if row[0].distance_km is None else round(row[0].distance_km)
            print(f"{row[0].id:10}{km:>6}{line}{reason}")
    raise Exit(0 if measured else 1)


def fit_duration(
    table: Annotated[
        Path,
        Argument(
            metavar="TABLE", help="Columns magnitude, t, and any of ts, sp, distance_km, depth_km."
        ),
    ],
    terms: Annotated[
        str,
        Option(
            metavar="NAME,...", help="Of log_t, log_t_squared, t, ts, sp, distance_km, depth_km."
        ),
    ] = "log_t",
    as_json: o.Json = False,
) -> None:
    """Fit a network's own duration formula."""
    from mtinv.magnitudes import fit_duration as fit

    result = fit(table, o.words([terms]))
    off, worst = result.deviations, int(abs(result.deviations).argmax())
    figures = {
        "readings": len(off),
        "mean_deviation": round(float(off.mean()), 9) + 0.0,
        "standard_deviation": float(off.std(ddof=len(result.coefficients))),
        "left_out_standard_deviation": float(result.left_out_deviations.std()),
        "worst_deviation": float(off[worst]),
        "worst_line": result.lines[worst],
    }
    if as_json:
        fitted = {"coefficients": result.coefficients, "standard_errors": result.standard_errors}
        print(json.dumps(fitted | figures | {"deviations": off.tolist()}, indent=1))
        return
    for name, value in figures.items():
        print(f"# {name.replace('_', ' ')}: {value:{'d' if isinstance(value, int) else '.3f'}}")
    print(
        "# standard errors: "
        + ", ".join(f"{name} {error:.2g}" for name, error in result.standard_errors.items())
    )
    formula = ", ".join(f"{name} = {value:.5g}" for name, value in result.coefficients.items())
    print(f"[magnitudes.duration]\nown = [{{ {formula} }}]")


def polarity(
    event: o.EventArgument,
    table: Annotated[
        Path | None, Option(metavar="FILE", help="Polarities, in place of the event's picks.")
    ] = None,
    stations: Annotated[
        list[str] | None, Option(metavar="SOURCE", help="For the stations' positions.")
    ] = None,
    event_id: o.EventId = None,
    model: o.Model = None,
    config: o.Config = None,
    out: Annotated[
        Path, Option(metavar="DIR", help="Where to write polarity.json and polarity.png.")
    ] = Path(),
    as_json: o.Json = False,
) -> None:
    """Find the double couples that fit the P first motions."""
    import mtinv
    from mtinv.base import write_atomic
    from mtinv.figures import png

    found = mtinv.first_motions(
        mtinv.read_event(event, event_id), stations, table=table, model=model, settings=config
    )
    missed = [reading.station for reading in found.readings if not reading.explained]
    report = {
        "format_version": 1,
        "nodal_planes": [plane._asdict() for plane in found.best.nodal_planes],
        "faulting": found.best.faulting,
        "share_explained": 1 - len(missed) / len(found.readings),
        "spread_deg": found.spread_deg,
        "notes": found.notes,
        "readings": [dict(reading) for reading in found.readings],
        "family": [[round(angle, 1) for angle in one.nodal_planes[0]] for one in found.family],
    }
    write_atomic(out / "polarity.json", json.dumps(report) + "\n")
    write_atomic(out / "polarity.png", png(found.plot()))
    planes = " and ".join(
        "/".join(str(round(angle)) for angle in plane) for plane in found.best.nodal_planes
    )
    lines = [
        f"Planes  {planes}; {found.best.faulting}",
        f"Fit     {len(found.readings) - len(missed)} of {len(found.readings)} first motions"
        + (f", all but {', '.join(missed)}" if missed else ""),
        f"Family  {len(found.family)} mechanisms fit, nine in ten within "
        f"{found.spread_deg:.0f} degrees",
        *found.notes,
        f"Wrote {out / 'polarity.png'} and polarity.json",
    ]
    print(json.dumps(report) if as_json else "\n".join(lines))
