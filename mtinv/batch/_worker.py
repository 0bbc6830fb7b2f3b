"""What a dask worker does with one event. It sends back files as bytes, and writes none."""

from dataclasses import dataclass
from typing import Any

from mtinv.base import Event, InputError, __version__, digest
from mtinv.earth import PROCESS, Models
from mtinv.inputs import Sources
from mtinv.magnitudes import page_values
from mtinv.pipeline import solve
from mtinv.publish import Filing, Version
from mtinv.records import fingerprint, gather
from mtinv.settings import SCIENCE, Settings

_sources_of_run: dict[str, Sources] = {}


@dataclass(frozen=True)
class Job:
    """``run`` names the batch, whose sources a worker indexes once; ``earlier``, a fingerprint."""

    run: str
    waveforms: tuple[str, ...]
    stations: tuple[str, ...]
    settings: Settings
    event: Event
    models: Models
    history: list[Version]
    earlier: str | None


@dataclass(frozen=True)
class Answer:
    """With no filing and no error, nothing has changed since the earlier run."""

    fingerprint: str = ""
    filing: Filing | None = None
    error: str | None = None


def process(job: Job) -> Answer:
    PROCESS.threads = 1
    try:
        return _process(job)
    except InputError as error:
        return Answer(error=str(error) or "unusable input")
    except Exception as error:  # one event must not end the run
        return Answer(error=f"{type(error).__name__}: {error}")


def _process(job: Job) -> Answer:
    event, settings = job.event, job.settings
    sources = _sources_of_run.get(job.run)
    if sources is None:
        _sources_of_run.clear()
        sources = _sources_of_run[job.run] = Sources(job.waveforms, job.stations, settings)
    models = {"": job.models.main, **job.models.by_station}
    inputs = digest(
        __version__,
        event,
        {name: (source.model.layers, source.grid) for name, source in models.items()},
        settings.model_dump(include=set(SCIENCE), exclude={"manual": {"model", "station_models"}}),
        settings.site.magnitudes and (settings.site.magnitudes, settings.magnitudes),
        fingerprint(event, sources, settings),
    )
    if inputs == job.earlier:
        return Answer(inputs)
    records = gather(event, sources, settings)
    solution = solve(event, records, job.models, settings)
    magnitudes: dict[str, Any] | None = None
    if settings.site.magnitudes and solution.mw_valid:
        try:
            magnitudes = page_values(event, sources, settings)
        except Exception:  # the magnitudes are an extra, and must never cost a tensor
            magnitudes = None
    filing = Filing.prepare(solution, records.to_bytes(), job.history, settings, magnitudes)
    return Answer(inputs, filing.without_waveforms())
