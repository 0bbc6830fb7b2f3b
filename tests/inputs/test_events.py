from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy import Catalog, UTCDateTime
from obspy.core import event as quakeml

from mtinv import Event, InputError, read_event
from mtinv.base._event import Polarity
from mtinv.base._files import safe_name
from mtinv.inputs.events._forms import parse_catalogue
from mtinv.inputs.events._read import read_catalogue
from tests.support.helpers import obspy_event

EVENT = Event(
    "xx2021abcd",
    datetime(2021, 2, 3, 21, 54, 55, 400000),
    37.25,
    -3.5,
    12.5,
    4.1,
    "mbLg",
    "CAÑÓN, AL SUR",
)
QUAKEML = """<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="smi:a/b"><event publicID="smi:org.example/events/xx2021abcd">
<type>quake of a new kind</type>
<description><text>CAÑÓN, AL SUR</text></description>
<origin publicID="smi:a/o"><time><value>2021-02-03T21:54:55.4Z</value></time><type>unheard of</type>
<latitude><value>37.25</value></latitude><longitude><value>356.5</value></longitude><depth><value>12500</value></depth></origin>
<magnitude publicID="smi:a/m"><mag><value>4.1</value></mag><type>mbLg</type></magnitude>
</event></eventParameters></q:quakeml>"""
SEISCOMP = """<seiscomp xmlns="http://geofon.gfz.de/ns/seiscomp-schema/0.99" version="0.99">
<EventParameters>
<origin publicID="old"><time><value>2021-02-03T21:54:50Z</value></time>
<latitude><value>30</value></latitude><longitude><value>0</value></longitude></origin>
<origin publicID="new"><time><value>2021-02-03T21:54:55.4Z</value></time>
<latitude><value>37.25</value></latitude><longitude><value>-3.5</value></longitude><depth><value>12.5</value></depth>
<magnitude publicID="m1"><magnitude><value>4.1</value></magnitude><type>mbLg</type></magnitude>
<magnitude publicID="m2"><magnitude><value>3.3</value></magnitude><type>ML</type></magnitude>
</origin>
<event publicID="xx2021abcd"><preferredOriginID>new</preferredOriginID>
<preferredMagnitudeID>m1</preferredMagnitudeID>
<description><text>CAÑÓN, AL SUR</text><type>region name</type></description>
<originReference>new</originReference><originReference>old</originReference></event></EventParameters></seiscomp>"""
IGN = (
    "  Evento;  Fecha;  Hora;  Latitud;  Longitud;  Prof. (Km);  Inten.;  Mag.;  Tipo "
    "Mag.;Localización\n"
)
IGN_ROW = " xx2021abcd; 03/02/2021; 21:54:55.4; 37.25; -3.5; 12.5; III; 4.1; 4;CAÑÓN, AL SUR\n"
FORMS = {
    "QuakeML": QUAKEML,
    "SeisComP": SEISCOMP,
    "FDSN text": "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|"
    "ContributorID|MagType|Magnitude|MagAuthor|EventLocationName|EventType\n"
    "xx2021abcd|2021-02-03T21:54:55.4|37.25|-3.5|12.5|||||mbLg|4.1||CAÑÓN, AL SUR|earthquake\n",
    "IGN export": IGN + IGN_ROW,
    "IGN table": "Event,Date,UTC time,Local time(*),Latitude,Longitude,Depth(km),"
    "Magnitude,Mag. type,Max. int,Region,More Info\n"
    'xx2021abcd,2021-02-03,21:54:55.4,22:54:55,37.25,-3.5,12.5,4.1,mbLg,,"CAÑÓN, AL SUR",\n',
    "spreadsheet": "Sismos de 2021;;\n\n"
    + IGN.upper()
    + ";;;;;;;;;\n"
    + IGN_ROW.replace(".", ",")
    + "\n\n",
    "plain CSV": 'place,mag,magType,lon,lat,time,depth,id\n"CAÑÓN,\nAL SUR",4.1,mbLg,'
    "-3.5,37.25,2021-02-03 23:54:55.4+02:00,12.5,xx2021abcd",
    "tabs": "ID\tTime\tLAT\tLON\tdepth_m\tmbLg\tplace\nxx2021abcd\t2021/02/03 9:54:55.4 "
    "PM\t37.25\t-3.5\t12500\t4.1\tCAÑÓN, AL SUR",
}


def parse(text):
    return parse_catalogue(text.encode(), "f")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_event(form, encoding, tmp_path):
    (tmp_path / "e").write_bytes(FORMS[form].replace("\n", "\r\n").encode(encoding))
    assert read_event(tmp_path / "e") == EVENT


def test_values_and_obspy_objects():
    unnamed = replace(EVENT, place="")
    assert read_event("2021-02-03T21:54:55.4,37.25,-3.5,12.5,4.1,mbLg") == replace(
        unnamed, id="20210203215455"
    )
    assert read_event("2021-02-03T21:54:55,37.25,-3.5,,4.1").depth_km is None
    assert read_event(obspy_event(EVENT)) == read_event(Catalog([obspy_event(EVENT)])) == unnamed
    with pytest.raises(InputError, match="TIME,LATITUDE"):
        read_event("2021-02-03T21:54:55,north,-3.5")


def test_with_no_preferred_origin_the_newest_is_taken_and_said():
    event = obspy_event(EVENT)
    event.origins[0].creation_info = quakeml.CreationInfo(creation_time=UTCDateTime(2021, 3, 1))
    for year, author in ((2020, "locator"), (2022, "mtinv")):
        made = quakeml.CreationInfo(creation_time=UTCDateTime(year, 1, 1), author=author)
        event.origins.append(
            quakeml.Origin(time=UTCDateTime(0), latitude=1, longitude=1, creation_info=made)
        )
    assert read_event(event).latitude == 37.25 and "newest" in read_event(event).notes[0]
    event.preferred_origin_id = event.origins[1].resource_id
    assert read_event(event).latitude == 1


def test_polarities_come_from_p_picks():
    event = obspy_event(EVENT)
    for code, phase, polarity in (
        ("A", "Pg", "positive"),
        ("B", "P", "negative"),
        ("C", "S", "positive"),
        ("D", "P", "undecidable"),
    ):
        stream = quakeml.WaveformStreamID("XX", code, "", "HHZ")
        event.picks.append(
            quakeml.Pick(
                time=UTCDateTime(0), waveform_id=stream, phase_hint=phase, polarity=polarity
            )
        )
    event.origins[0].arrivals.append(
        quakeml.Arrival(pick_id=event.picks[0].resource_id, phase="P", azimuth=30, distance=1)
    )
    assert read_event(event).polarities == (Polarity("XX.A", 1, 30, 111.195), Polarity("XX.B", -1))


def test_an_order_of_day_and_month_that_cannot_be_told_is_a_message():
    text = "date,time,lat,lon\n03/02/2021,10:00:00,37,-3\n"
    assert "line 2: cannot tell the day from the month" in parse(text).problems[0]
    assert parse(text + "25/02/2021,10:00:00,37,-3").events[0].time == datetime(
        2021, 2, 3, 10, tzinfo=UTC
    )
    assert parse(text + "02/25/2021,10:00:00,37,-3").events[0].time == datetime(
        2021, 3, 2, 10, tzinfo=UTC
    )


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (IGN_ROW.replace("37.25", "97.25"), "latitude 97.25 is outside"),
        (IGN_ROW.replace("-3.5", "W"), "longitude 'W' is not a number"),
        (IGN_ROW.replace("03/02", "31/02"), "not a valid time"),
        (IGN_ROW.replace("III", "II;I"), "11 cells under 10 headings"),
        (IGN_ROW[:30].replace(" 03", '"03') + "\n", ""),
    ],
)
def test_one_bad_row_among_thousands(bad, message):
    catalogue = parse(IGN + IGN_ROW * 1000 + bad + IGN_ROW * 1000)
    assert len(catalogue.events) == 2000
    assert (
        len(catalogue.problems) == 1
        and "line 1002" in catalogue.problems[0]
        and message in catalogue.problems[0]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (QUAKEML[:400], "broken XML"),
        ("<html/>", "not QuakeML"),
        ("time,lat\n1,2", "columns longitude"),
        (IGN + IGN_ROW * 2, "holds 2 events"),
    ],
)
def test_unusable_files_are_named(tmp_path, text, message):
    (tmp_path / "e.txt").write_text(text, "utf-8")
    with pytest.raises(InputError, match=f"e.txt.*{message}"):
        read_event(tmp_path / "e.txt")


def test_a_deletion_needs_no_origin():
    text = QUAKEML.replace("quake of a new kind", "not existing")
    assert parse(text).events[0].deleted
    assert parse(text.replace("origin", "other")).deleted_ids == ("xx2021abcd",)


def test_limits_are_stated(monkeypatch):
    monkeypatch.setattr("mtinv.inputs._table.MAX_ROWS", 10)
    with pytest.raises(InputError, match="more than 10 rows"):
        parse(IGN + IGN_ROW * 11)


@given(
    st.text(min_size=1)
    | st.sampled_from(["..", "../../x", "a/b", "a?b", "a b", "a..b", "-x", "x" * 999])
)
def test_any_id_is_a_safe_folder_name_of_its_own(identifier):
    name = safe_name(identifier)
    assert name.isascii() and name[0].isalnum() and len(name) <= 90 and ".." not in name
    assert all(character.isalnum() or character in "._-" for character in name)
    assert name != safe_name(identifier + "/")


def test_igns_own_files(shared):
    for name, count in (("ign-export.csv", 8), ("ign-recent-table.csv", 14)):
        catalogue = read_catalogue(shared / "data" / "catalogues" / name)
        assert (len(catalogue.events), catalogue.problems) == (count, ())
        assert "mbLg" in {event.magnitude_type for event in catalogue.events}
