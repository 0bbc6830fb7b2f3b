import shutil
from dataclasses import replace
from datetime import timedelta

import pytest
from playwright.sync_api import expect, sync_playwright

import mtinv
from mtinv.base import Kind
from mtinv.base._event import Polarity
from mtinv.publish._archive import Archive
from mtinv.service._preview import start_preview

NASTY = '<script>window.hacked=1</script>"><img src=x onerror=window.hacked=1>'
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def browser():
    path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not path:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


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
    archive.withdraw(replace(event, deleted=True), Kind.DELETED())
    archive.set_magnitudes("e1", {"mbLg": {"value": 5.21, "spread": 0.2}, "Ms": {"value": None}})
    archive.write_lists()
    server = start_preview(archive.site.folder, 0)
    yield f"http://127.0.0.1:{server.server_port}/"
    server.shutdown()
    server.server_close()


@pytest.fixture
def page(browser, address):
    """No test may cause an error, a missing file, or a request to anywhere else."""
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("response", lambda reply: reply.status >= 400 and faults.append(reply.url))
    page.route(
        lambda url: not url.startswith(address),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    yield page
    assert not faults and page.evaluate("window.hacked") is None
    page.close()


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
    assert page.get_attribute("#map", "viewBox") == "150 120 300 240"
    page.get_by_label("Zoom out").click()
    page.locator("#balls a:visible").click()
    expect(page.locator("h1")).to_have_text("Mw 4.1 · Almería")


def test_the_index_works_without_scripts(browser, address):
    page = browser.new_page(java_script_enabled=False)
    page.goto(address)
    expect(page.locator("#events tbody tr:visible")).to_have_count(4)
    expect(page.locator("#balls a:visible")).to_have_count(3)
    page.close()


def test_an_events_page(page, address):
    page.goto(address + "events/e1/")
    expect(page.locator("h1")).to_have_text(f"Mw 5,5 · {NASTY}")
    page.get_by_role("link", name="English").click()
    for selector, count in (
        ("#ball .axis", 2),
        ("#ball .motion", 8),
        (".fit svg", 24),
        ("#stations .used", 8),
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
