"""Sources of waveforms: files, SDS archives, ObsPy streams and FDSN dataselect services."""

import os
from pathlib import Path
from typing import Any

from mtinv.base import InputError, SourceUnavailableError, as_list, digest, is_url, stamp
from mtinv.inputs.waveforms._files import Files
from mtinv.inputs.waveforms._formats import from_miniseed
from mtinv.inputs.waveforms._segment import Delivery, Request, segments_of
from mtinv.settings import Fdsn


class WaveformSources:
    """``growing`` sources are listed anew for each event and may be empty; others only once."""

    def __init__(self, sources: Any, limits: Fdsn, growing: bool = False) -> None:
        self._limits = limits
        self._urls: list[str] = []
        self._traces: list[Any] = []
        self._folders: list[Files] = []
        for source in as_list(sources):
            if is_url(source):
                self._urls.append(source)
            elif isinstance(source, str | os.PathLike):
                self._folders.append(Files(Path(source).expanduser(), growing))
            elif hasattr(source, "traces") or hasattr(source, "stats"):
                self._traces += getattr(source, "traces", [source])
            else:
                raise InputError(f"cannot read waveforms from a {type(source).__name__}")
        if not as_list(sources):
            raise InputError("no source of waveforms was given")

    @property
    def remote(self) -> bool:
        """Whether data may change without the fingerprint showing it."""
        return bool(self._urls)

    def fingerprint(self, request: Request) -> str:
        """Changes when a local file with data in the window does."""
        paths = [path for folder in self._folders for path in folder.paths(request)]
        return digest(self._urls, [(path.name, stamp(path)) for path in paths])

    def fetch(self, request: Request) -> Delivery:
        delivery = Delivery(segments_of(self._traces, request.start, request.end))
        for folder in self._folders:
            delivery.add(folder.read(request))
        for url in self._urls:
            try:
                delivery.add(self._download(url, request))
            except SourceUnavailableError as error:
                delivery.unavailable.append(str(error))
        if delivery.unavailable and not delivery.segments:
            raise SourceUnavailableError("; ".join(delivery.unavailable))
        return delivery

    def _download(self, url: str, request: Request) -> Delivery:
        from mtinv.inputs._fdsn import fdsn_time, public_address, query_bulk

        lines = [
            " ".join(
                [*(c or "--" for c in name.split(".")), *map(fdsn_time, (request.start, end + 1))]
            )
            for name, end in sorted(request.channels.items())
        ]
        delivery = Delivery()
        for reply in filter(None, query_bulk(url, lines, self._limits)):
            try:
                name = public_address(url)
                delivery.add(from_miniseed(memoryview(reply), request.start, request.end, name))
            except InputError as error:
                raise SourceUnavailableError(str(error)) from None
        return delivery
