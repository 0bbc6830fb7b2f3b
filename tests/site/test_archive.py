import csv
import io
import json
import re
from dataclasses import replace

import pytest
from lxml import etree
from obspy.io.quakeml.core import _validate

import mtinv
from mtinv.base import ReasonCode
from mtinv.site._archive import Archive
from mtinv.site._site import Website
from mtinv.solution import Review, tensor_history


@pytest.fixture
def archive(tmp_path):
    return Archive(tmp_path, mtinv.load_settings(site={"url": "https://example.org/mt"}))


def add(archive, solution, **change):
    archive.add(solution.model_copy(update=change), b"records")
    archive.write_lists()


def listed(archive):
    return list(
        csv.DictReader(io.StringIO((archive.site.folder / "catalogue.csv").read_text("utf-8")))
    )


def test_the_catalogue_files_and_feed(archive, clean):
    for name in ("b", "../a ?"):
        add(archive, clean, event=replace(clean.event, id=name, place="=SUM(1) & <i>"))
    site = archive.site.folder
    assert {(row["id"], row["place"]) for row in listed(archive)} == {
        (name, "'=SUM(1) & <i>") for name in ("b", "../a ?")
    }
    assert _validate(str(site / "catalogue.xml"))
    features = json.loads((site / "catalogue.geojson").read_text())["features"]
    assert [feature["geometry"]["coordinates"] for feature in features] == [
        [*clean.event.epicentre[::-1]]
    ] * 2
    entries = etree.parse(site / "feed.en.xml").findall("{http://www.w3.org/2005/Atom}entry")
    assert entries[1].find("{*}link").get("href") == "https://example.org/mt/events/b/index.en.html"
    assert entries[0].findtext("{*}title") == "Mw 4.6 · 23 km S of Orcera"
    assert len(list((archive.output / "events").iterdir())) == 2


def test_a_solution_that_was_never_valid_is_for_the_operator_alone(archive, clean):
    add(archive, clean, status="rejected", mw_valid=False, reasons=("Too few.",))
    assert mtinv.read_solution(archive.folder(clean.event.id)).reasons == ("Too few.",)
    assert not any(
        clean.event.id in str(path) + path.read_text("utf-8")
        for path in archive.site.folder.rglob("*.*")
    )


def test_versions_are_kept_and_a_withdrawal_is_visible(archive, clean):
    public = archive.site.event_folder(clean.event.id)
    for change in (
        {},
        {},
        {"mw": 4.7, "notes": ("/private/path",)},
        {"status": "rejected", "mw_valid": False, "mw": 8.6},
    ):
        add(archive, clean, **change)
    assert [version.valid for version in archive.history(clean.event.id)] == [True, True, False]
    assert sorted(path.name for path in public.rglob("*") if path.is_file()) == [
        "1.json",
        "2.json",
        "index.en.html",
        "index.html",
    ]
    assert "private" not in (public / "versions" / "2.json").read_text()
    page = (public / "index.en.html").read_text("utf-8")
    assert "Solution withdrawn" in page and not re.search(r"Mw\s8\.6|>8\.6<", page)
    feed = (archive.site.folder / "feed.en.xml").read_text("utf-8")
    assert listed(archive) == [] and "(solution withdrawn)</title>" in feed
    add(archive, clean)
    assert len(listed(archive)) == 1 and (public / "solution.xml").exists()


def test_an_mw_alone_has_a_page_and_is_given_to_no_one_as_a_tensor(archive, clean, mw_alone):
    alone, public = mw_alone.solution, archive.site.event_folder(clean.event.id)
    assert alone.status == "rejected" and alone.mw_valid and alone.grade == "D"

    def check():
        pages = {path.name for path in public.glob("*.*") if not path.match("preview-*.png")}
        assert pages == {"index.html", "index.en.html"}
        page = (public / "index.en.html").read_text("utf-8")
        assert f"Mw {alone.mw:.1f}" in page and "ball" not in page and "Strike" not in page
        assert clean.event.id in (archive.site.folder / "index.html").read_text("utf-8")
        for path in archive.site.folder.glob("catalogue.*"):
            assert clean.event.id not in path.read_text("utf-8")

    add(archive, alone)
    check()
    assert not list(public.rglob("*.json")) and not tensor_history(archive.history(clean.event.id))
    add(archive, clean)
    assert len(listed(archive)) == 1
    add(archive, alone)
    check()
    # To a hook, the tensor has been withdrawn.
    told = tensor_history(archive.history(clean.event.id))
    assert [(version.number, version.valid) for version in told] == [(2, True), (3, False)]


def test_no_automatic_run_replaces_a_review_but_a_deletion_withdraws_it(archive, clean):
    for change in ({}, {"reviewed": True, "mw": 4.75}, {"mw": 4.5}, {"status": "rejected"}):
        add(archive, clean, **change)
    assert [(row["mw"], row["reviewed"]) for row in listed(archive)] == [("4.75", "True")]
    assert mtinv.read_solution(archive.folder(clean.event.id)).reviewed
    archive.withdraw(replace(clean.event, deleted=True), ReasonCode.DELETED())
    assert "has deleted" in (archive.site.event_folder(clean.event.id) / "index.en.html").read_text(
        "utf-8"
    )


def test_recovery_finishes_what_a_kill_left_and_rebuilds_a_lost_index(archive, clean, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Website, "put", lambda *_: 1 / 0)
        add(archive, clean)
    archive.recover()
    page = archive.site.event_folder(clean.event.id) / "index.html"
    before = page.read_bytes()
    page.unlink()
    (archive.output / "index.sqlite").unlink()
    archive.recover()
    assert (
        page.read_bytes() == before
        and len(listed(archive)) == len(archive.history(clean.event.id)) == 1
    )


@pytest.mark.parametrize("private", ["notes", "event", "review"])
def test_what_is_private_is_stored_and_not_published(archive, clean, private):
    change = {
        "notes": ("secret",),
        "event": replace(clean.event, notes=("secret",)),
        "review": Review(reason="secret"),
    }
    add(archive, clean, **{"notes": (), private: change[private]})
    name = clean.event.id
    assert "secret" in (archive.folder(name) / "solution.json").read_text("utf-8")
    assert "secret" not in (archive.site.event_folder(name) / "solution.json").read_text("utf-8")
