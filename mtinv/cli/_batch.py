"""``mtinv batch``."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from mtinv.base import InputError, public_address, share_new_files
from mtinv.cli import _options as o

_SHOWN_PROBLEMS = 10


def batch(
    catalogue: Annotated[
        str, Argument(metavar="CATALOGUE", help="A file of events, or an FDSN event query URL.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The output folder. A second run resumes.")],
    waveforms: o.Waveforms = None,
    stations: o.Stations = None,
    workers: Annotated[
        int | None,
        Option(
            metavar="N", min=1, help="Local processes; by default one a core, as memory allows."
        ),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A dask scheduler to use instead.")
    ] = None,
    take_all: Annotated[
        bool, Option("--all", help="Ignore the trigger's threshold and regions.")
    ] = False,
    config: o.Config = None,
    model: o.Model = None,
    units: o.Units = None,
    method: o.Method = None,
    band: o.Band = None,
    depths: o.Depths = None,
    use: o.Use = None,
    exclude: o.Exclude = None,
    source: o.Source = None,
    min_grade: Annotated[str, Option(metavar="A|B|C", help="For the selected.* files.")] = "C",
    max_relative_error: Annotated[float | None, Option(metavar="X", help="Likewise.")] = None,
    max_epsilon: Annotated[float | None, Option(metavar="X", help="Likewise.")] = None,
    compare: Annotated[
        Path | None, Option(metavar="FILE|DIR", help="A reference catalogue or an earlier run.")
    ] = None,
) -> None:
    """Reprocess a catalogue on dask.

    Exits 0 if every event had an outcome, 1 if any failed or could not be read, and 2 for
    unusable input.
    """
    if workers and scheduler:
        raise InputError("give --workers or --scheduler, not both")
    if min_grade.upper() not in ("A", "B", "C"):
        raise InputError(f"--min-grade is A, B or C, not {min_grade!r}")
    from mtinv.api import with_choices
    from mtinv.batch import Batch, Filters, compare_with_reference, read_reference
    from mtinv.inputs import Sources
    from mtinv.inputs.events import read_catalogue
    from mtinv.settings import load_settings
    from mtinv.site import with_site_of

    choices = o.manual_choices(
        model=model,
        units=units,
        method=method,
        band_hz=band,
        depths_km=depths,
        use=use,
        exclude=exclude,
        source=source,
    )
    settings = with_choices(load_settings(config), choices)
    settings = settings if config else with_site_of(out, settings)
    share_new_files(out)
    sources = (waveforms or settings.service.waveforms, stations or settings.service.stations)
    Sources(*sources, settings)  # what is wrong for every event is said once
    events = read_catalogue(catalogue, settings.fdsn)
    if events.problems and not events.events:
        raise InputError("\n".join(events.problems[:_SHOWN_PROBLEMS]))
    for note in [*dict.fromkeys(n for one in events.events for n in one.notes)][:_SHOWN_PROBLEMS]:
        print(f"mtinv: {public_address(catalogue)}: {note}", file=sys.stderr)
    reference = read_reference(compare) if compare else None

    run = Batch(*sources, out, settings, take_all)
    with o.progress_bar("Events") as progress:
        report = run.run(
            events,
            Filters(min_grade.upper(), max_relative_error, max_epsilon),
            workers,
            scheduler,
            progress,
        )
    outcomes, problems = report.outcomes, report.problems
    for row in problems[:_SHOWN_PROBLEMS]:
        print(f"{row.get('id', 'mtinv')}: {row['reason']}", file=sys.stderr)
    counts = ", ".join(f"{outcomes[name]} {name.replace('_', ' ')}" for name in sorted(outcomes))
    print(f"{outcomes.total()} events: {counts or 'none'}. {report.computed} computed in this run.")
    print(f"Wrote {out / 'outcomes.csv'} and the site {out / 'site'}")
    if reference is not None:
        compared = compare_with_reference(out / "selected.csv", reference, out)
        print(f"{len(compared)} solutions matched the reference: {out / 'comparison.csv'}")
    raise Exit(1 if problems else 0)
