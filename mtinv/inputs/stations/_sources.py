"""Sources of station metadata: files, ObsPy inventories and FDSN station services."""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from mtinv.base import (
    Event,
    InputError,
    SourceUnavailableError,
    as_list,
    digest,
    expand,
    is_url,
    service_address,
    stamp,
)
from mtinv.inputs.stations._epochs import Epoch
from mtinv.inputs.stations._formats import epochs_of_inventory, read_stations
from mtinv.inputs.stations._metadata import Metadata
from mtinv.inputs.stations._service import StationServices, Wanted, service_name
from mtinv.inputs.waveforms import Delivery
from mtinv.settings import Fdsn


class StationSources:
    """Parses each file once, and again when it changes, so responses stay loaded."""

    def __init__(self, sources: Any, limits: Fdsn) -> None:
        self._services = StationServices(limits)
        self._lock = threading.Lock()
        self._files: dict[Path, tuple[tuple[int, int], list[Epoch], str | None]] = {}
        sources = [service_address(source, "station") for source in as_list(sources)]
        self._urls = [source for source in sources if is_url(source)]
        self._paths = [s for s in sources if isinstance(s, str | os.PathLike) and not is_url(s)]
        self._given: list[Epoch] = []
        for source in sources:
            if hasattr(source, "networks"):
                self._given += epochs_of_inventory(source)
            elif not isinstance(source, str | os.PathLike):
                raise InputError(f"cannot read station metadata from a {type(source).__name__}")

    @property
    def remote(self) -> bool:
        return bool(self._urls)

    def fingerprint(self) -> str:
        """Changes when a local file does."""
        stamps: list[object] = []
        for source in self._paths:
            with suppress(InputError):  # reading it will say what is wrong
                stamps += [(path.name, stamp(path)) for path in expand(source)]
        return digest(self._urls, stamps)

    def local_epochs(self) -> tuple[list[Epoch], list[str]]:
        """With a sentence for each file or source that could not be read."""
        epochs, problems = list(self._given), list[str]()
        for source in self._paths:
            try:
                found, failed = self._local(source)
            except InputError as error:
                found, failed = [], [str(error)]
            epochs, problems = epochs + found, problems + failed
        return epochs, problems

    def _local(self, source: str | os.PathLike[str]) -> tuple[list[Epoch], list[str]]:
        with self._lock:
            parsed = [self._parsed(path) for path in expand(source)]
        failed = [problem for _, _, problem in parsed if problem]
        if not any(found for _, found, _ in parsed):
            raise InputError(
                "; ".join(failed[:3])
                or f"{source}: no StationXML, RESP, dataless SEED, pole-zero file or table"
            )
        return [epoch for _, found, _ in parsed for epoch in found], failed

    def _parsed(self, path: Path) -> tuple[tuple[int, int], list[Epoch], str | None]:
        now = stamp(path)
        if path not in self._files or self._files[path][0] != now:
            try:
                self._files[path] = (now, read_stations(path), None)
            except InputError as error:
                self._files[path] = (now, [], str(error))
        return self._files[path]

    def at(
        self,
        event: Event,
        radius_km: float,
        sensors: Sequence[str],
        patience_s: float | None = None,
    ) -> tuple[Metadata, Delivery]:
        """The metadata in force at the origin time, and what could not be had.

        A source that fails is an error only if there is no other.
        """
        epochs, report = list(self._given), Delivery()
        for source in self._paths:
            try:
                found, problems = self._local(source)
                epochs, report.problems = epochs + found, report.problems + problems
            except InputError as error:
                if patience_s is None:
                    raise
                report.unavailable[str(source)] = str(error)
        for url in self._urls:
            epochs += self._services.epochs(
                url, Wanted(event, radius_km, sensors, patience_s), report
            )
        if report.unavailable and not epochs and patience_s is None:
            raise SourceUnavailableError("; ".join(report.unavailable.values()))
        return Metadata(epochs, event.time.timestamp()), report

    def checks(self) -> dict[str, Callable[[], str]]:
        """By each source's name, a function that says why it is dead."""

        def why_unread(source: str | os.PathLike[str]) -> str:
            try:
                self._local(source)
            except InputError as error:
                return str(error)
            return ""

        files = {str(source): partial(why_unread, source) for source in self._paths}
        return files | {
            service_name(url): partial(self._services.why_dead, url) for url in self._urls
        }
