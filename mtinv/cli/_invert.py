"""``mtinv invert`` and ``mtinv demo``."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from mtinv.base import InputError, read_text
from mtinv.cli import _options as o

_LISTS = {"--use": "use", "--exclude": "exclude", "--shift": "shifts_s", "--weight": "weights"}


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="Where to write.")] = Path("mtinv-demo"),
) -> None:
    """Solve and publish a synthetic earthquake; needs no data."""
    from mtinv.demo import run_demo

    o.show_waits()
    valid, story = run_demo(out)
    print(story)
    raise Exit(0 if valid else 1)


def invert(
    event: Annotated[
        str,
        Argument(
            metavar="EVENT",
            help="QuakeML, SeisComP XML, FDSN text, CSV, GeoJSON, TIME,LAT,LON,DEPTH,MAG, an ID "
            "in --events, or a solution.json to rerun.",
        ),
    ],
    events: Annotated[
        str | None,
        Option(metavar="SOURCE", help="The data centre, such as USGS, or catalogue with that ID."),
    ] = None,
    waveforms: o.Waveforms = None,
    stations: o.Stations = None,
    model: Annotated[
        list[str] | None,
        Option(
            metavar="NAME|FILE",
            help="The velocity model; by default the region's. Repeat to compare.",
        ),
    ] = None,
    config: o.Config = None,
    event_id: o.EventId = None,
    units: o.Units = None,
    method: o.Method = None,
    band: o.Band = None,
    depths: o.Depths = None,
    use: o.Use = None,
    exclude: o.Exclude = None,
    also_exclude: Annotated[
        list[str] | None,
        Option(metavar="STA[:ZRT],...", help="Leave these out besides those excluded before."),
    ] = None,
    include: Annotated[
        list[str] | None,
        Option(metavar="STA[:ZRT],...", help="Add these, whatever the selection says of them."),
    ] = None,
    mend: Annotated[
        list[str] | None, Option(metavar="STA,...", help="In a rerun, undo their named faults.")
    ] = None,
    origin_time: Annotated[
        str | None, Option(metavar="TIME", help="In UTC, in place of the locator's.")
    ] = None,
    epicentre: Annotated[str | None, Option(metavar="LAT,LON", help="Likewise.")] = None,
    magnitude: Annotated[str | None, Option(metavar="M", help="Likewise.")] = None,
    source: o.Source = None,
    shift: Annotated[
        list[str] | None,
        Option(metavar="STA[:T]=S", help="Fix a shift; positive if the record is late."),
    ] = None,
    weight: Annotated[list[str] | None, Option(metavar="STA[:T]=W", help="Fix a weight.")] = None,
    station_model: Annotated[
        list[str] | None, Option(metavar="STA=MODEL", help="Another model for a station.")
    ] = None,
    half_duration: Annotated[
        str | None, Option(metavar="S", help="Of the triangular source.")
    ] = None,
    centroid: Annotated[
        str | None, Option(metavar="NORTH,EAST", help="Fix the centroid, in km from the epicentre.")
    ] = None,
    min_distance: Annotated[
        float | None, Option(metavar="KM", help="The nearest station to take.")
    ] = None,
    max_distance: Annotated[
        float | None, Option(metavar="KM", help="The farthest station to take.")
    ] = None,
    neighbours: Annotated[
        list[str] | None,
        Option(
            metavar="CATALOGUE|EVENT",
            help="Other shocks, whose waves may overlap this one's. By default, EVENT's others.",
        ),
    ] = None,
    figures: Annotated[bool, Option(help="Draw the figures.")] = True,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The result folder; by default a new mtinv-ID.")
    ] = None,
) -> None:
    """Find one earthquake's moment tensor, or rerun a result.

    Exits 0 for a valid solution, 1 for a rejected one or none, and 2 for unusable input.
    In a rerun, the value "auto" undoes an earlier choice.
    """
    choices = o.manual_choices(
        units=units, band_hz=band, depths_km=depths, use=use, exclude=exclude, source=source,
        shifts_s=shift, weights=weight, half_duration_s=half_duration, method=method,
        min_distance_km=min_distance, max_distance_km=max_distance, centroid_km=centroid,
        include=include, origin_time=origin_time, epicentre=epicentre, magnitude=magnitude,
    )  # fmt: skip
    if station_model:
        choices["station_models"] = (
            {} if station_model == ["auto"] else o.pairs(station_model, "--station-model", str)
        )
    if events and event_id:
        raise InputError("with --events, EVENT is the ID; leave out --id")
    is_rerun = not events and _is_result(event)
    if is_rerun and (waveforms or stations):
        raise InputError(
            "a rerun uses the records beside solution.json; for other records give the event"
        )
    if mend and not is_rerun:
        raise InputError("--mend undoes the faults that a result names, so it needs a rerun")
    if mend:
        choices |= {"corrections": None} if mend == ["auto"] else {"mend": o.words(mend)}
    if not is_rerun and not waveforms:
        raise InputError("give the records with --waveforms")

    import mtinv

    o.show_waits()
    models = model or []
    for one in models:
        mtinv.load_model(one)  # a bad one is reported before any work
    choices |= {"model": models[0] if models else None, "settings": config}
    if neighbours:
        choices["neighbours"] = [] if neighbours == ["auto"] else neighbours
    if also_exclude:
        choices["also_exclude"] = o.words(also_exclude)
    if is_rerun:
        earlier = mtinv.read_result(event)
        result = mtinv.rerun(earlier, **choices)
        _say_what_was_replaced(*(one.solution.settings["manual"] for one in (earlier, result)))
    else:
        if event_id and not events:
            event, events = event_id, event
        result = mtinv.invert(event, waveforms, stations, events=events, **choices)
    out = out or _new_folder(result.solution.event.id)
    path = result.save(out, figures=figures)
    print(result.summary())
    if len(models) > 1 and result.solution.tensor_nm:
        comparison = mtinv.compare_models(result, models)
        comparison.save(out, figures=figures)
        print(f"\n{comparison.summary()}\n")
    print(f"Wrote {path}")
    raise Exit(0 if result.solution.status == "valid" else 1)


def _say_what_was_replaced(old: dict[str, Any], new: dict[str, Any]) -> None:
    for flag, key in _LISTS.items():
        if dropped := [name for name in old.get(key, ()) if name not in new[key]]:
            cure = " (--also-exclude adds to it)" * (key == "exclude" and bool(new[key]))
            print(f"mtinv: {flag} no longer has {', '.join(dropped)}{cure}", file=sys.stderr)


def _is_result(event: str) -> bool:
    try:
        if Path(event).is_file() and event.lower().endswith(".json"):
            return not re.search(r'"type"\s*:\s*"Feature', read_text(Path(event)))
        return event.lower().endswith(".json") or Path(event, "solution.json").is_file()
    except OSError:
        return False


def _new_folder(event_id: str) -> Path:
    """No earlier result is overwritten unless --out names it."""
    from mtinv.base import safe_name

    folder, count = Path(f"mtinv-{safe_name(event_id)}"), 1
    while folder.exists():
        count += 1
        folder = Path(f"mtinv-{safe_name(event_id)}-{count}")
    return folder
