"""The FDSN event service, through ObsPy's client."""

import io
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import obspy
import pytest
import requests
from lxml import etree
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNNoDataException, FDSNRequestTooLargeException

import mtinv
from mtinv.base import ReasonCode
from mtinv.service._preview import start_preview
from mtinv.site import Archive

pytestmark = pytest.mark.filterwarnings("error::UserWarning:obspy.clients")
# By ID: days later, latitude, longitude, depth in km, and Mw.
EVENTS = {
    "ev0001": (0, 37, -3.5, 5, 4.6),
    "ev0002": (1, 28.6, -17.8, 35, 4.1),
    "ev0003": (2, -17, 179.5, None, 5.2),
    "ev0004": (3, 42, 1, 10, 3.9),
    "gone01": (4, 37, -3.5, 5, 4.6),
}


@pytest.fixture(scope="module")
def url(clean, tmp_path_factory):
    settings = mtinv.load_settings(
        service={"preview_port": 0, "max_query_events": 3}, site={"agency": "XX"}
    )
    archive = Archive(tmp_path_factory.mktemp("out"), settings)
    for name, (days, latitude, longitude, depth_km, mw) in EVENTS.items():
        time = clean.event.time + timedelta(days=days)
        event = mtinv.Event(name, time, latitude, longitude, depth_km, 4 + days / 10, "mbLg", "A|B")
        archive.add(clean.model_copy(update={"event": event, "mw": mw}), b"")
    archive.withdraw(replace(event, deleted=True), ReasonCode.DELETED())
    server = start_preview(archive.site, settings)
    yield f"http://127.0.0.1:{server.server_port}"
    server.shutdown()


@pytest.mark.parametrize(
    ("query", "numbers"),
    [
        ({"limit": 3}, "432"),
        ({"limit": 2, "offset": 2, "orderby": "time-asc"}, "23"),
        ({"minmagnitude": 4.1, "orderby": "magnitude"}, "312"),
        ({"maxmagnitude": 4.6, "orderby": "magnitude-asc"}, "421"),
        ({"minmagnitude": 4.15, "magnitudetype": "MBLG"}, "43"),
        ({"starttime": "2024-05-18", "endtime": "2024-05-20"}, "32"),
        ({"minlatitude": 30, "maxlatitude": 40}, "1"),
        ({"minlongitude": 170, "maxlongitude": -10}, "32"),
        ({"latitude": 37, "longitude": -3.5, "minradius": 1, "maxradius": 10}, "4"),
        ({"mindepth": 30}, "2"),
        ({"eventid": "ev0002", "includeallorigins": True, "includearrivals": True}, "2"),
        ({"eventid": "smi:local/ev0002", "catalog": "mtinv", "contributor": "XX"}, "2"),
        ({"updatedafter": "2000-01-01", "eventtype": "earthquake", "limit": 1}, "4"),
    ],
)
def test_a_query_selects_and_orders(url, query, numbers):
    assert "".join(str(one.resource_id)[-1] for one in Client(url).get_events(**query)) == numbers


@pytest.mark.parametrize(
    "query",
    [{"eventid": "gone01"}, {"updatedafter": "2200-01-01"}, {"catalog": "x"}, {"minmagnitude": 8}],
)
def test_no_match_is_no_data(url, query):
    with pytest.raises(FDSNNoDataException):
        Client(url).get_events(**query)


def test_the_tensor_comes_whole_and_the_quakeml_is_valid(url, clean):
    client = Client(url)
    (event,) = client.get_events(eventid="ev0001")
    tensor = event.preferred_focal_mechanism().moment_tensor
    assert tensor.tensor.m_rt == pytest.approx(clean.tensor_nm["mrt"])
    assert tensor.derived_origin_id.get_referred_object().depth == 1000 * clean.depth_km
    assert [one.mag for one in event.magnitudes] == [4.6]
    assert len(client.get_events(eventid="ev0001", includeallmagnitudes=True)[0].magnitudes) == 2
    assert client.services["available_event_contributors"] == {"XX"}
    assert client.get_webservice_version("event") == [1, 2, 0]
    schema = Path(obspy.__file__).parent / "io" / "quakeml" / "data" / "QuakeML-1.2.rng"
    reply = requests.get(f"{url}/fdsnws/event/1/query?limit=3")
    etree.RelaxNG(file=schema).assertValid(etree.parse(io.BytesIO(reply.content)))
    with pytest.raises(FDSNRequestTooLargeException):
        client.get_events()


def test_text_is_read_back(url, clean):
    reply = requests.get(f"{url}/fdsnws/event/1/query?format=text&minlat=28&maxlat=29")
    (event,) = obspy.read_events(io.StringIO(reply.text), "EVENTTXT")
    origin, magnitude = event.origins[0], event.magnitudes[0]
    assert (origin.latitude, origin.longitude, origin.depth) == (28.6, -17.8, 35000)
    assert origin.time == obspy.UTCDateTime(clean.event.time) + 86400
    assert (magnitude.mag, magnitude.magnitude_type) == (4.1, "Mw")
    assert event.event_descriptions[0].text == "A/B"


@pytest.mark.parametrize(
    ("request_", "status", "words"),
    [
        ("query?minmag=big", 400, "minmagnitude"),
        ("query?minmag=nan", 400, "minmagnitude"),
        ("query?minmag=4&minmagnitude=5", 400, "twice"),
        ("query?colour=red", 400, "no such parameter"),
        ("query?start=2025-01-01&end=2024-01-01", 400, "starttime is beyond endtime"),
        ("query?start=yesterday", 400, "starttime"),
        ("query?minlat=91", 400, "minlatitude"),
        ("query?offset=0", 400, "offset"),
        ("query?format=json", 400, "format"),
        ("query?minmag=8&nodata=404", 404, "No event"),
        ("count", 404, "no such method"),
        ("query", 413, "of 3 allowed"),
        ("query?eventid=" + "a" * 2000, 414, "2000 bytes"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_errors_have_the_standards_form(url, request_, status, words):
    reply = requests.get(f"{url}/fdsnws/event/1/{request_}")
    assert reply.status_code == status and words in reply.text
    assert reply.text.startswith(f"Error {status}: ") and "Service version:" in reply.text


def test_it_only_reads(url):
    assert requests.post(f"{url}/fdsnws/event/1/query", data="limit=1").status_code == 501
    assert requests.head(f"{url}/fdsnws/event/1/query?limit=1").status_code == 200
