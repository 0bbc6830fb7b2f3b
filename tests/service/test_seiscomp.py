"""The loop with SeisComP: what it sends, what it is sent, and what comes back."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import obspy
import pytest
from lxml import etree

import mtinv
from mtinv.base import ReasonCode
from mtinv.inputs.events import parse_catalogue
from mtinv.service._locator import look_up
from mtinv.service._queue import LOOK_UP, Queue
from mtinv.site import Archive
from tests.support.fdsn_server import FdsnServer

LOCATED = "Origin/20240517093100.1.7"
SCHEMA = Path(obspy.__file__).parent / "io" / "seiscomp" / "data" / "sc3ml_0.11.xsd"


def credit(author="scmag", minute=31):
    time = f"<creationTime>2024-05-17T09:{minute}:00Z</creationTime>"
    return f"<creationInfo><author>{author}</author>{time}</creationInfo>"


def magnitude(kind, value, **who):
    body = f"<magnitude><value>{value}</value></magnitude><type>{kind}</type>{credit(**who)}"
    return f'<magnitude publicID="{kind}">{body}</magnitude>'


SIZES = magnitude("mbLg", 4.2) + magnitude("ML", 4.5)


def origin(name=LOCATED, inside=SIZES, north=38.1, **who):
    values = {"time": "2024-05-17T09:30:00Z", "latitude": north, "longitude": -2.6, "depth": 9}
    body = "".join(f"<{tag}><value>{value}</value></{tag}>" for tag, value in values.items())
    return f'<origin publicID="{name}">{body}{credit(**who)}{inside}</origin>'


ORIGIN = origin()


def dump(origins=ORIGIN, size="mbLg", more="", name="es2024a", preferred=LOCATED):
    return (
        f'<seiscomp><EventParameters>{origins}<event publicID="{name}">{more}'
        f"<preferredOriginID>{preferred}</preferredOriginID><originReference>{LOCATED}"
        f"</originReference><preferredMagnitudeID>{size}</preferredMagnitudeID></event>"
        "</EventParameters></seiscomp>"
    )


@pytest.fixture
def queue(tmp_path):
    return Queue(tmp_path)


def send(queue, text):
    return any(queue.submit_all(parse_catalogue(text.encode(), "dump")).values())


OURS = origin("centroid", magnitude("Mw", 4.4, author="mtinv"), 38.13, author="mtinv", minute=40)


@pytest.mark.parametrize(
    "echo",
    [
        dump(origin() + OURS, "Mw", credit(minute=40)),
        dump(origin(inside="") + OURS, "Mw"),
        dump(origin() + OURS, "Mw", preferred="centroid"),
        dump(OURS, "Mw", preferred="centroid"),
    ],
)
def test_our_own_result_starts_no_run_and_hides_no_revision(queue, echo):
    assert send(queue, dump()) and not send(queue, echo)
    assert queue.event("es2024a").magnitude == 4.2
    assert send(queue, dump(origin(inside=magnitude("mbLg", 4.3, minute=35)) + OURS, "Mw"))
    assert queue.event("es2024a").magnitude == 4.3


def test_another_programs_mw_under_its_derived_origin_is_the_locators(queue):
    send(queue, dump(origin(inside="") + origin("derived", magnitude("Mw", 3.7)), "Mw"))
    assert queue.event("es2024a").magnitude == 3.7


def test_late_messages_change_nothing(queue):
    newer, gone = dump(origin(north=38.3, minute=45)), "<type>not existing</type>"
    assert send(queue, newer) and not send(queue, dump())
    assert send(queue, dump("", more=gone)) and not send(queue, newer)
    assert queue.event("es2024a").deleted and send(queue, dump(more=credit(minute=50)))
    send(queue, dump("", more=gone + credit(minute=40), name="es2024b"))
    assert not send(queue, dump(name="es2024b"))


def test_an_event_whose_origin_has_joined_another_is_deleted(queue):
    send(queue, dump())
    send(queue, dump(origin() + origin("better", minute=50), name="es2024b", preferred="better"))
    assert queue.event("es2024a").deleted and not queue.event("es2024b").deleted


@pytest.mark.parametrize(
    ("kind", "taken"),
    [
        ("quarry blast", False),
        ("not locatable", False),
        ("duplicate", False),
        ("induced earthquake", True),
    ],
)
def test_only_an_earthquake_is_taken(kind, taken):
    (event,) = parse_catalogue(dump(more=f"<type>{kind}</type>").encode(), "dump").events
    assert (mtinv.settings.reason_to_skip(event, mtinv.load_settings()) is None) == taken


def ask(queue, name, **service):
    queue.submit_id(name)
    settings = mtinv.load_settings(service=service, fdsn={"retry_wait_s": 0})
    look_up(queue.start(LOOK_UP, name, 0), queue, settings)


@pytest.mark.parametrize(
    "outage", [[], [(200, {}, b"")] * 6, [(200, {}, b"<html>Maintenance</html>")] * 6, [404] * 9]
)
def test_a_locator_that_knows_nothing_deletes_nothing(queue, made, outage):
    with FdsnServer(made.stream, made.inventory) as server:
        server.events, server.script["event"] = [made.event], [501]
        ask(queue, made.event.id, event_service=server.url)
        server.events, server.script["event"] = [], [*outage]
        with pytest.raises(mtinv.InputError):
            ask(queue, made.event.id, event_service=server.url)
        assert not queue.event(made.event.id).deleted
        server.events, server.script["event"] = [replace(made.event, id="other")], []
        ask(queue, made.event.id, event_service=server.url)
        assert queue.event(made.event.id).deleted


def test_the_event_that_a_merge_removed_is_found_by_asking_again(queue, tmp_path):
    known = {"es2024a": dump(), "es2024b": dump(origin("other"), name="es2024b", preferred="other")}
    (database := tmp_path / "database.json").write_text(json.dumps(known))
    script = "import json, sys; print(json.load(open(sys.argv[1])).get(sys.argv[2], '<seiscomp/>'))"
    command = [sys.executable, "-c", script, str(database), "{id}"]
    ask(queue, "es2024a", event_command=command)
    database.write_text(json.dumps({"es2024b": known["es2024b"].replace(LOCATED, "other")}))
    ask(queue, "es2024b", event_command=command)
    assert queue.due([LOOK_UP]) == [(LOOK_UP, "es2024a", 0)]
    ask(queue, "es2024a", event_command=command)
    assert queue.event("es2024a").deleted


def test_a_web_services_prefix_leaves_the_origins_id():
    prefix = "smi:org.gfz-potsdam.de/geofon/"
    text = (
        f'<quakeml><eventParameters><event publicID="{prefix}es2024abcde">'
        f"{origin(prefix + LOCATED, '')}</event></eventParameters></quakeml>"
    )
    assert parse_catalogue(text.encode(), "reply").events[0].origin_id == LOCATED


def test_each_version_is_valid_for_scdispatch_and_a_withdrawal_takes_all_back(clean, tmp_path):
    archive = Archive(tmp_path, mtinv.load_settings(site={"agency": "A&B"}))
    event = replace(clean.event, origin_id=LOCATED)
    for mw in (clean.mw, clean.mw + 0.01):
        archive.add(clean.model_copy(update={"event": event, "mw": mw}), b"")
    archive.withdraw(replace(event, deleted=True), ReasonCode.DELETED())
    paths = [archive.scml(event.id, version) for version in archive.history(event.id)]
    first, second, withdrawal = trees = [etree.parse(path) for path in paths]

    def texts(tree, name):
        return [one.text for one in tree.iter("{*}" + name)]

    def ids(tree):
        return set(tree.xpath("//@publicID"))

    for tree in trees:
        etree.XMLSchema(file=SCHEMA).assertValid(tree)
        assert set(texts(tree, "triggeringOriginID")) == {LOCATED} and not texts(tree, "event")
        assert {*texts(tree, "derivedOriginID"), *texts(tree, "momentMagnitudeID")} <= ids(tree)
    assert ids(first).isdisjoint(ids(second)) and ids(withdrawal) == ids(first) | ids(second)
    assert first.find(".//{*}origin/{*}evaluationStatus") is None
    assert set(texts(withdrawal, "evaluationStatus")) == {"rejected"}

    # ObsPy's reader, which is SeisComP's own stylesheet, needs an event to hang it on.
    root = first.getroot()[0]
    space, (centroid, mechanism) = root.tag.removesuffix("EventParameters"), root
    holder = etree.SubElement(root, f"{space}event", publicID="e")
    etree.SubElement(holder, f"{space}originReference").text = centroid.get("publicID")
    etree.SubElement(holder, f"{space}focalMechanismReference").text = mechanism.get("publicID")
    first.write(tmp_path / "joined.xml")
    (read,) = obspy.read_events(tmp_path / "joined.xml")
    assert read.origins[0].depth == 1000 * clean.depth_km
    tensor = read.focal_mechanisms[0].moment_tensor.tensor
    assert tensor.m_rt == pytest.approx(clean.tensor_nm["mrt"])
