"""All sources of waveforms together. Local ones come first, and servers are asked for the rest."""

import os
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from mtinv.base import InputError, as_list, digest, is_url, service_address
from mtinv.inputs._background import Background
from mtinv.inputs.waveforms._files import Files
from mtinv.inputs.waveforms._segment import Delivery, Request, Segment, Source, segments_of
from mtinv.settings import Fdsn

_SLACK_S = 1


class _Traces:
    """Those of ObsPy, in memory."""

    name = "the ObsPy stream"

    def __init__(self, traces: Any) -> None:
        self._traces = list(traces)

    def fetch(self, request: Request) -> Delivery:
        return Delivery(segments_of(self._traces, request.start, request.end))

    def fingerprint(self, request: Request) -> object:
        return ()

    def check(self) -> str:
        return ""


def _source(given: Any, limits: Fdsn, growing: bool) -> Source:
    if is_url(given) and given.lower().startswith("seedlink"):
        from mtinv.inputs.waveforms._seedlink import SeedLinkServer

        return SeedLinkServer(given, limits)
    if is_url(given):
        from mtinv.inputs._routing import is_router
        from mtinv.inputs.waveforms._dataselect import Dataselect
        from mtinv.inputs.waveforms._routed import RoutedCentres

        return RoutedCentres(given, limits) if is_router(given) else Dataselect(given, limits)
    if isinstance(given, str | os.PathLike):
        return Files(Path(given).expanduser(), growing)
    if hasattr(given, "traces") or hasattr(given, "stats"):
        return _Traces(getattr(given, "traces", [given]))
    if isinstance(given, Source):
        return given
    raise InputError(f"cannot read waveforms from a {type(given).__name__}")


class WaveformSources:
    """``growing`` sources are listed anew for each event and may be empty; others only once."""

    def __init__(self, sources: Any, limits: Fdsn, growing: bool = False) -> None:
        given = sorted((service_address(one, "dataselect") for one in as_list(sources)), key=is_url)
        if not given:
            raise InputError("no source of waveforms was given")
        self.sources = [_source(one, limits, growing) for one in given]
        self.fdsn_urls = [one for one in given if is_url(one) and one.lower().startswith("http")]
        self._servers: dict[Source, Background[Delivery]] = {
            source: Background() for source, one in zip(self.sources, given) if is_url(one)
        }

    @property
    def remote(self) -> bool:
        return bool(self._servers)

    def fingerprint(self, request: Request) -> tuple[str, bool]:
        """With whether it is sure to change when the data do."""
        marks = [(source, source.fingerprint(request)) for source in self.sources]
        named = [(s.name, mark) if s in self._servers else mark for s, mark in marks]
        return digest(named), all(mark is not None for _, mark in marks)

    def fetch(self, request: Request) -> Delivery:
        delivery = Delivery()
        for source in self.sources:
            if source not in self._servers:
                delivery.add(source.fetch(request))
            elif lacking := _lacking(request, delivery.segments):
                delivery.add(self._from_server(source, replace(request, channels=lacking)))
        return delivery

    def _from_server(self, source: Source, request: Request) -> Delivery:
        if request.patience_s is None or source.fingerprint(request) is not None:
            return source.fetch(request)
        key, work = (request.start, request.end), partial(source.fetch, request)
        return self._servers[source].get(key, work, request.patience_s)[0] or Delivery(pending=True)


def _lacking(request: Request, segments: list[Segment]) -> dict[str, float]:
    """The channels that have no unbroken run over their whole window yet."""
    reached: dict[str, float] = defaultdict(lambda: request.start)
    for one in sorted(segments, key=lambda one: one.start):
        if one.start <= reached[one.id] + 1.5 / one.rate:
            reached[one.id] = max(reached[one.id], one.end)
    return {name: end for name, end in request.channels.items() if reached[name] < end - _SLACK_S}
