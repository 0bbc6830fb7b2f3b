from dataclasses import replace
from datetime import timedelta
from itertools import combinations
from math import hypot

import pytest
from playwright.sync_api import expect

import mtinv
from mtinv.base import ReasonCode
from mtinv.base._event import Polarity
from mtinv.service._preview import start_preview
from mtinv.site._archive import Archive
from tests.support.browser import NASTY, watched_page


@pytest.fixture(scope="module")
def address(made, tmp_path_factory):
    picks = tuple(Polarity(f"XX.SYN{i}", (-1) ** i) for i in range(1, 9))
    solution = mtinv.invert(
        replace(made.event, polarities=picks), made.stream, made.inventory
    ).solution
    archive = Archive(tmp_path_factory.mktemp("site"), mtinv.load_settings())
    for i, (place, mw, grade) in enumerate(
        [("Almería", 4.1, "B"), (NASTY, 5.5, "C"), ("Lugo", 4.8, "A"), ("Gone", 4.4, "A")]
    ):
        event = replace(
            solution.event,
            id=f"e{i}",
            place=place,
            latitude=36.5 + 2 * i,
            time=solution.event.time + timedelta(days=i),
        )
        archive.add(solution.model_copy(update={"event": event, "mw": mw, "grade": grade}), b"")
    archive.withdraw(replace(event, deleted=True), ReasonCode.DELETED())
    archive.set_magnitudes("e1", {"mbLg": {"value": 5.21, "spread": 0.2}, "Ms": {"value": None}})
    archive.write_lists()
    server = start_preview(archive.site, mtinv.load_settings(service={"preview_port": 0}))
    yield f"http://127.0.0.1:{server.server_port}/"
    server.shutdown()
    server.server_close()


@pytest.fixture
def page(browser, address):
    with watched_page(browser, address) as page:
        yield page


def shown(page):
    return page.locator("#events tbody tr:visible").evaluate_all(
        "rows => rows.map(row => row.dataset.id)"
    )


@pytest.mark.parametrize("width", [320, 375, 1280])
@pytest.mark.parametrize("name", ["index.html", "index.en.html"])
@pytest.mark.parametrize("folder", ["", "events/e1/", "events/e3/"])
def test_pages_fit_the_screen_and_their_links_work(page, address, folder, name, width):
    page.set_viewport_size({"width": width, "height": 700})
    page.goto(address + folder + name)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.get_attribute("html", "lang") == ("en" if ".en." in name else "es")
    for link in page.locator("a[href]").evaluate_all(
        "links => links.map(a => new URL(a.getAttribute('href'), location).href)"
    ):
        assert link.startswith(address) and page.request.get(link).ok, link


def test_sorting_and_filtering_move_the_table_and_the_map(page, address):
    page.goto(address + "index.en.html")
    assert shown(page) == ["e3", "e2", "e1", "e0"]
    page.get_by_role("button", name="Mw").click()
    assert shown(page) == ["e1", "e2", "e0", "e3"]
    page.get_by_role("button", name="Mw").click()
    assert shown(page) == ["e0", "e2", "e1", "e3"]
    page.get_by_label("Least Mw").fill("4.5")
    assert shown(page) == ["e2", "e1"]
    page.get_by_label("Least grade").select_option("B")
    assert shown(page) == ["e2"]
    page.reload()
    page.get_by_label("Place, date or ID").fill("almeria")
    expect(page.locator("#balls a:visible")).to_have_count(1)
    page.get_by_label("Zoom in").click()
    assert page.get_attribute("#ground", "transform").endswith("scale(2)")
    page.get_by_label("Zoom out").click()
    page.locator("#balls a:visible").click()
    expect(page.locator("h1")).to_contain_text("Mw 4.1 · ")


def test_the_index_works_without_scripts(browser, address):
    page = browser.new_page(java_script_enabled=False)
    page.goto(address)
    expect(page.locator("#events tbody tr:visible")).to_have_count(4)
    expect(page.locator("#balls a:visible")).to_have_count(3)
    page.close()


def test_an_events_page(page, address):
    page.goto(address + "events/e1/")
    expect(page.locator("h1")).to_contain_text("Mw 5,5 · ")
    expect(page.locator(".opening")).to_contain_text(NASTY)
    page.get_by_role("link", name="English").click()
    for selector, count in (
        ("#ball .s-mark", 2),
        ("#ball .s-up, #ball .s-down", 8),
        (".fit .scene", 24),
        ("#stations .s-used", 8),
    ):
        expect(page.locator(selector)).to_have_count(count)
    expect(page.locator("#magnitudes td")).to_have_text("mbLg 5.2 ± 0.2")
    for words in (
        "Centroid depth",
        "Automatic",
        "P first motions explained",
        "Nodal planes",
        "Versions",
    ):
        expect(page.get_by_text(words).first).to_be_visible()
    page.goto(address + "events/e3/index.en.html")
    expect(page.get_by_role("alert")).to_contain_text("deleted")


def test_a_swarm_separates_and_zooming_ends_on_it(browser, clean, tmp_path):
    archive = Archive(tmp_path, mtinv.load_settings())
    for i in range(5):
        event = replace(clean.event, id=f"e{i}", latitude=38.1 + i / 1000)
        archive.add(clean.model_copy(update={"event": event}), b"")
    archive.write_lists()
    address = (archive.site.folder / "index.en.html").as_uri()
    with watched_page(browser, archive.site.folder.as_uri()) as page:
        page.goto(address)
        for _ in range(9):
            frame = page.locator("#map").bounding_box()
            boxes = [ball.bounding_box() for ball in page.locator("#balls image").all()]
            assert all(0 < box["x"] - frame["x"] < frame["width"] for box in boxes)
            assert all(0 < box["y"] - frame["y"] < frame["height"] for box in boxes)
            for a, b in combinations(boxes, 2):
                assert hypot(a["x"] - b["x"], a["y"] - b["y"]) > 0.99 * a["width"]
            expect(page.locator("#furniture .s-place")).to_contain_text("km")
            assert page.locator("#furniture .s-graticule").count()
            page.get_by_label("Zoom in").click()


@pytest.mark.parametrize("name", ["index.html", "index.en.html"])
def test_a_phones_first_screen_has_the_sentence_and_the_map(page, address, name):
    page.set_viewport_size({"width": 375, "height": 667})
    page.goto(f"{address}events/e2/{name}")
    box = page.locator("#epicentre").bounding_box()
    assert page.locator("#story").bounding_box()["y"] < box["y"] < 667 - box["height"]
    town = page.locator("#epicentre .s-name").text_content()
    page.goto(address + name)
    page.locator("[name=text]").fill(town)
    assert shown(page) == ["e2"]
