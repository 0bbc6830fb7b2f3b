"""The published tensors as a read-only FDSN event service: its methods, formats and errors."""

from datetime import UTC, datetime
from http import HTTPStatus
from typing import NamedTuple

from lxml import etree
from lxml.builder import E, ElementMaker

from mtinv.base import InputError
from mtinv.formats import quakeml_document
from mtinv.service._event_query import CATALOG, EventQuery, Listed
from mtinv.settings import Settings
from mtinv.site import Website

ROOT = "/fdsnws/event/1/"
_VERSION = "1.2.0"
_LONGEST_REQUEST = 2000  # bytes, as the standard has it
_XML, _TEXT = "application/xml", "text/plain; charset=utf-8"
_TEXT_HEAD = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|"
    "Magnitude|MagAuthor|EventLocationName|EventType\n"
)
_WADL = "http://wadl.dev.java.net/2009/02"
_TYPES = {"number": "double", "integer": "int", "date-time": "dateTime"}


class Answer(NamedTuple):
    status: HTTPStatus
    content: str = ""
    media_type: str = _TEXT


class EventService:
    def __init__(self, site: Website, settings: Settings) -> None:
        self._site, self._most = site, settings.service.max_query_events
        self._contributor = settings.site.agency or CATALOG

    def answer(self, request: str) -> Answer:
        """``request`` is a path under `ROOT`, with its query."""
        path, _, query = request.partition("?")
        if len(request) > _LONGEST_REQUEST:
            why = f"A request may have {_LONGEST_REQUEST} bytes."
            return _error(HTTPStatus.REQUEST_URI_TOO_LONG, why, path)
        match path.removeprefix(ROOT):
            case "query":
                return self._query(query, request)
            case "version":
                return Answer(HTTPStatus.OK, _VERSION)
            case "catalogs":
                return _xml(E.Catalogs(E.Catalog(CATALOG)))
            case "contributors":
                return _xml(E.Contributors(E.Contributor(self._contributor)))
            case "application.wadl":
                return _xml(_description())
            case "":
                return Answer(HTTPStatus.OK, self._usage())
        return _error(HTTPStatus.NOT_FOUND, "There is no such method.", request)

    def _query(self, text: str, request: str) -> Answer:
        try:
            query = EventQuery.parse(text)
        except InputError as error:
            return _error(HTTPStatus.BAD_REQUEST, str(error), request)
        try:
            found = query.select(self._site, self._contributor)
            if len(found) > self._most:
                why = f"{len(found)} events match, of {self._most} allowed. Use limit and offset."
                return _error(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, why, request)
            if not found and query.nodata == "404":
                return _error(HTTPStatus.NOT_FOUND, "No event matches.", request)
            return self._written(found, query) if found else Answer(HTTPStatus.NO_CONTENT)
        except (InputError, OSError):  # their words would name the operator's files
            return _error(HTTPStatus.SERVICE_UNAVAILABLE, "The catalogue cannot be read.", request)

    def _written(self, found: list[Listed], query: EventQuery) -> Answer:
        if query.format == "text":
            return Answer(HTTPStatus.OK, _TEXT_HEAD + "".join(map(self._line, found)))
        events = self._site.quakeml_events([one.folder for one in found])
        if not (query.includeallmagnitudes or query.magnitudetype):
            events = map(_with_preferred_magnitude_only, events)
        return Answer(HTTPStatus.OK, "".join(quakeml_document(events)), _XML)

    def _line(self, event: Listed) -> str:
        row = event.row
        cells = (
            *(event.folder, row["time"].removesuffix("Z"), row["latitude"], row["longitude"]),
            *(event.depth_km, "", CATALOG, self._contributor, row["id"]),
            *("Mw", f"{row['mw']:.2f}", CATALOG, row["place"], "earthquake"),
        )
        return "|".join(str(cell).replace("|", "/") for cell in cells) + "\n"

    def _usage(self) -> str:
        return (
            f"Moment tensors, as an FDSN event service of version {_VERSION}.\n\n"
            "Methods: query, catalogs, contributors, version, application.wadl.\n"
            f"Parameters of query: {', '.join(EventQuery.model_fields)}.\n"
            f"An answer holds at most {self._most} events.\n"
        )


def _with_preferred_magnitude_only(text: str) -> str:
    """Both origins always stay, since the mechanism refers to both."""
    event = etree.fromstring(text)
    for magnitude in event.findall("magnitude"):
        if magnitude.get("publicID") != event.findtext("preferredMagnitudeID"):
            event.remove(magnitude)
    return str(etree.tostring(event, encoding="unicode")) + "\n"


def _xml(root: etree._Element) -> Answer:
    text = etree.tostring(root, encoding="unicode", pretty_print=True)
    return Answer(HTTPStatus.OK, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}', _XML)


def _error(status: HTTPStatus, detail: str, request: str) -> Answer:
    return Answer(
        status,
        f"Error {status.value}: {status.phrase}\n\n{detail}\n\n"
        f"Usage details are available from {ROOT}\n\nRequest:\n{request}\n\n"
        f"Request Submitted:\n{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}\n\n"
        f"Service version:\n{_VERSION}\n",
    )


def _description() -> etree._Element:
    """Return the WADL, from which a client learns the parameters."""
    wadl = ElementMaker(
        namespace=_WADL, nsmap={None: _WADL, "xs": "http://www.w3.org/2001/XMLSchema"}
    )
    parameters = []
    for name, schema in EventQuery.model_json_schema()["properties"].items():
        form = schema.get("anyOf", [schema])[0]
        kind = form.get("format") or form["type"]
        options = [wadl.option(value=value) for value in form.get("enum", ())]
        values = {"name": name, "style": "query", "type": f"xs:{_TYPES.get(kind, kind)}"}
        if schema["default"] is not None:
            values["default"] = str(schema["default"]).lower()
        parameters.append(wadl.param(*options, **values))
    query = wadl.method(
        wadl.request(*parameters),
        wadl.response(
            *(wadl.representation(mediaType=t) for t in (_XML, "text/plain")), status="200"
        ),
        wadl.response(status="204 400 404 413 414 503"),
        name="GET",
        id="query",
    )
    others = (
        wadl.resource(wadl.method(name="GET"), path=path)
        for path in ("catalogs", "contributors", "version", "application.wadl")
    )
    return wadl.application(wadl.resources(wadl.resource(query, path="query"), *others, base=ROOT))
