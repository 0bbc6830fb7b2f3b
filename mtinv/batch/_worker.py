"""What a dask worker does with a group of events."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from mtinv.base import Event, InputError, __version__, collect_garbage_seldom, digest
from mtinv.batch._filing import Answer, write_answer
from mtinv.earth import PROCESS, Models
from mtinv.inputs import Sources
from mtinv.magnitudes import page_values
from mtinv.pipeline import solve
from mtinv.records import fingerprint, gather
from mtinv.settings import SCIENCE, Settings
from mtinv.site import Archive, Filing

_sources_of_run: dict[Path, Sources] = {}


class Job(NamedTuple):
    """``earlier`` is the fingerprint of the inputs from which it was solved before."""

    event: Event
    models: Models
    earlier: str | None
    neighbours: tuple[Event, ...] = ()


@dataclass(frozen=True)
class Group:
    """``mark`` is this run's own file in the output: a worker that sees it shares that folder."""

    mark: Path
    waveforms: tuple[str, ...]
    stations: tuple[str, ...]
    settings: Settings
    jobs: tuple[Job, ...]

    def singly(self) -> list["Group"]:
        return [replace(self, jobs=(job,)) for job in self.jobs]


def process(group: Group) -> list[Answer]:
    PROCESS.threads, found = 1, []
    collect_garbage_seldom()
    archive = Archive(group.mark.parent, group.settings) if os.access(group.mark, os.F_OK) else None
    for job in group.jobs:
        try:
            found.append(answer_for(job, group, archive))
        except InputError as error:
            found.append(Answer(error=str(error) or "unusable input"))
        except Exception as error:  # one event must not end the run
            found.append(Answer(error=f"{type(error).__name__}: {error}"))
    return found


def answer_for(job: Job, group: Group, archive: Archive | None) -> Answer:
    event, settings = job.event, group.settings
    sources = _sources_of_run.get(group.mark)
    if sources is None:
        _sources_of_run.clear()
        sources = _sources_of_run[group.mark] = Sources(group.waveforms, group.stations, settings)
    models = {"": job.models.main, **job.models.by_station}
    inputs = digest(
        __version__,
        event,
        job.neighbours,
        {name: (source.model.layers, source.grid) for name, source in models.items()},
        settings.model_dump(include=set(SCIENCE), exclude={"manual": {"model", "station_models"}}),
        settings.site.magnitudes and (settings.site.magnitudes, settings.magnitudes),
        fingerprint(event, sources, settings),
    )
    if inputs == job.earlier:
        return Answer(inputs)
    records = gather(event, sources, settings)
    solution = solve(event, records, job.models, settings, job.neighbours)
    magnitudes: dict[str, Any] | None = None
    if settings.site.magnitudes and solution.mw_valid:
        try:
            magnitudes = page_values(event, sources, settings)
        except Exception:  # the magnitudes are an extra, and must never cost a tensor
            magnitudes = None
    history = archive.history(event.id) if archive else []
    filing = Filing.prepare(solution, records.to_bytes(), history, settings, magnitudes)
    answer = Answer(inputs, filing.without_waveforms())
    try:
        return write_answer(answer, archive) if archive else answer
    except OSError:  # the disk may be read-only here; if it is full, the client says so
        return answer
