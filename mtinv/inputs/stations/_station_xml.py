"""StationXML, read as a stream. Responses wait on disk, and are parsed only when they are used.

ObsPy's reader holds the whole file several times over, and takes longer to load than this to run.
"""

import math
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from types import SimpleNamespace

from lxml import etree
from lxml.etree import _Element as Element

from greens.text import to_number
from mtinv.base import InputError
from mtinv.inputs._times import time_or
from mtinv.inputs._xml import children, elements_of, local_name, text_at
from mtinv.inputs.stations._epochs import Epoch, Position, epoch_id, position_or_none
from mtinv.inputs.stations._response import Response
from mtinv.inputs.stations._stages import SYMMETRIC, response_from_obspy

_IN_MEMORY_BYTES = 4_000_000
_ERRORS = ("plusError", "minusError")
_FILTERS = ("PolesZeros", "Coefficients", "FIR", "ResponseList", "Polynomial")


class _Spool:
    """Bytes that are put aside, in a temporary file once they are many."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def put(self, content: bytes) -> Callable[[], Response]:
        at = self._file.tell()
        return partial(self._response, at, self._file.write(content))

    def _response(self, at: int, length: int) -> Response:
        with self._lock:
            self._file.seek(at)
            content = self._file.read(length)
        node = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
        return response_from_obspy(_described(node))


def read_station_xml(pieces: Iterable[str], source: object) -> list[Epoch]:
    spool, epochs = _Spool(), []
    for node in elements_of(pieces, ("Station", "Channel"), source):
        # A station's own epoch gives the position for channels that are described elsewhere.
        own = (node.get("locationCode", ""), node.get("code", ""))
        *above, _ = (one.get("code", "") for one in node.iterancestors())
        is_channel = local_name(node) == "Channel"
        response = node.find("{*}Response")
        epochs.append(
            Epoch(
                epoch_id(*reversed(above), *own[not is_channel :]),
                time_or(node.get("startDate", ""), -math.inf),
                time_or(node.get("endDate", ""), math.inf),
                _position(node) or (_position(node.getparent()) if is_channel else None),
                to_number(text_at(node, "Azimuth")),
                to_number(text_at(node, "Dip")),
                None if response is None else spool.put(_needed_xml(response)),
                azimuth_error_deg=_azimuth_error_deg(node),
                elevation_m=to_number(text_at(node, "Elevation")) or 0,
                burial_m=to_number(text_at(node, "Depth")) or 0,
            )
        )
    return epochs


def _azimuth_error_deg(node: Element) -> float:
    stated = (one.get(side, "") for one in children(node, "Azimuth") for side in _ERRORS)
    return max((abs(to_number(text) or 0) for text in stated), default=0)


def _position(node: Element) -> Position | None:
    return position_or_none(*(to_number(text_at(node, name)) for name in ("Latitude", "Longitude")))


def _needed_xml(response: Element) -> bytes:
    """Without the taps of symmetric filters, which are most of a response and are never read."""
    for stage in response.iterfind("{*}Stage/{*}FIR"):
        if text_at(stage, "Symmetry").upper() in SYMMETRIC:
            etree.strip_elements(stage, "{*}NumeratorCoefficient")
    return etree.tostring(response, with_tail=False)


def _number(node: Element, path: str) -> float | None:
    return next(_numbers(node, path), None)


# A network's channels repeat the same few filters, each of hundreds of taps.
_cached_number = lru_cache(maxsize=8192)(to_number)


def _numbers(node: Element, path: str) -> Iterator[float]:
    for element in node.iterfind("/".join("{*}" + step for step in path.split("/"))):
        if text := (element.text or "").strip():
            if (value := _cached_number(text)) is None:
                raise InputError(f"its response has {text!r} for {path}, which is not a number")
            yield value


def _described(response: Element) -> SimpleNamespace:
    """With the attributes of ObsPy's Response."""
    total = response.find("{*}InstrumentSensitivity")
    return SimpleNamespace(
        response_stages=[_stage(one, n) for n, one in enumerate(children(response, "Stage"), 1)],
        instrument_sensitivity=None
        if total is None
        else SimpleNamespace(
            value=_number(total, "Value"),
            frequency=_number(total, "Frequency"),
            input_units=text_at(total, "InputUnits/Name"),
        ),
    )


def _stage(node: Element, place: int) -> SimpleNamespace:
    stage = SimpleNamespace(
        stage_sequence_number=to_number(node.get("number", "")) or place,
        stage_gain=_number(node, "StageGain/Value"),
        stage_gain_frequency=_number(node, "StageGain/Frequency"),
        decimation_input_sample_rate=_number(node, "Decimation/InputSampleRate"),
        decimation_factor=_number(node, "Decimation/Factor"),
        decimation_correction=_number(node, "Decimation/Correction"),
        input_units=None,
    )
    for part in node.iterchildren(*("{*}" + name for name in _FILTERS)):
        stage.input_units = text_at(part, "InputUnits/Name")
        match local_name(part):
            case "PolesZeros":
                stage.pz_transfer_function_type = text_at(part, "PzTransferFunctionType").upper()
                stage.normalization_factor = _number(part, "NormalizationFactor")
                stage.normalization_frequency = _number(part, "NormalizationFrequency")
                stage.zeros, stage.poles = (
                    [complex(*_each(one, "Real", "Imaginary")) for one in children(part, name)]
                    for name in ("Zero", "Pole")
                )
            case "Coefficients":
                kind = text_at(part, "CfTransferFunctionType").upper()
                stage.cf_transfer_function_type = kind or "DIGITAL"
                stage.numerator = list(_numbers(part, "Numerator"))
                stage.denominator = list(_numbers(part, "Denominator"))
            case "FIR":
                stage.symmetry = text_at(part, "Symmetry").upper()
                stage.coefficients = list(_numbers(part, "NumeratorCoefficient"))
            case "ResponseList":
                names = ("Frequency", "Amplitude", "Phase")
                stage.response_list_elements = [
                    SimpleNamespace(**dict(zip(map(str.lower, names), _each(one, *names))))
                    for one in children(part, "ResponseListElement")
                ]
            case "Polynomial":
                stage.approximation_type = "MACLAURIN"
    return stage


def _each(node: Element, *names: str) -> list[float]:
    values = [value for name in names for value in _numbers(node, name)]
    if len(values) != len(names):
        raise InputError(f"its response has a {local_name(node)} without {' and '.join(names)}")
    return values
