"""Waveforms from the data centres that a router names. One that fails costs only its stations."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from urllib.parse import parse_qsl, urlencode

from mtinv.base import InputError, public_address
from mtinv.inputs._routing import ask_router, centre_of, routes_in, why_router_is_dead
from mtinv.inputs.waveforms._dataselect import Dataselect, lines_of
from mtinv.inputs.waveforms._segment import Delivery, Request
from mtinv.settings import Fdsn

_OF_DATASELECT = ("quality", "minimumlength", "longestonly")


class RoutedCentres:
    def __init__(self, url: str, limits: Fdsn) -> None:
        self.name, self._url, self._limits = public_address(url), url, limits
        self._centres: dict[str, Dataselect] = {}  # each keeps its login
        given = parse_qsl(url.partition("?")[2])
        self._for_centres = urlencode([pair for pair in given if pair[0] in _OF_DATASELECT])

    def fingerprint(self, request: Request) -> None:
        """Only a request tells whether anything is new."""

    def check(self) -> str:
        return why_router_is_dead(self._url, self._limits)

    def fetch(self, request: Request) -> Delivery:
        delivery = Delivery()
        try:
            shares = self._by_centre(request)
        except InputError as error:
            return Delivery(unavailable={self.name: str(error)})
        with ThreadPoolExecutor(max(len(shares), 1)) as pool:
            parts = [
                pool.submit(self._centres[url].fetch, replace(request, channels=own, progress=None))
                for url, own in shares.items()
            ]
            for count, part in enumerate(parts, 1):
                delivery.add(part.result())
                if request.progress:
                    request.progress(count / len(parts))
        return delivery

    def _by_centre(self, request: Request) -> dict[str, dict[str, float]]:
        lines = "".join(f"{line}\n" for line in lines_of(request))
        reply = ask_router(self._url, "dataselect", {}, self._limits, lines)
        routes = routes_in(reply, "dataselect")
        shares: dict[str, dict[str, float]] = defaultdict(dict)
        for channel, end in request.channels.items():
            if url := centre_of(channel, routes):
                shares[url][channel] = end
                if url not in self._centres:
                    self._centres[url] = Dataselect(f"{url}?{self._for_centres}", self._limits)
        return shares
