"""A duty seismologist's work, in Chromium."""

import re
from datetime import timedelta

import pytest
from playwright.sync_api import expect

import mtinv
from mtinv.site import Archive
from tests.support.browser import NASTY, watched_page
from tests.support.desk import file_in, renamed, running_desk
from tests.support.helpers import run

ID = "synthetic-demo"


@pytest.fixture(scope="module")
def rejected(result):
    """Of its eight good stations, two are used."""
    return renamed(mtinv.rerun(result, use=["SYN1", "SYN2"]), place=NASTY)


@pytest.fixture
def archive(tmp_path):
    return Archive(tmp_path / "out", mtinv.load_settings())


@pytest.fixture
def desk(tmp_path):
    (config := tmp_path / "mtinv.toml").write_text('[service]\noutput = "out"\n')
    with running_desk(config=config) as server:
        yield server


@pytest.fixture
def page(browser, desk):
    with watched_page(browser, desk.root, refusals=(409, 422)) as page:
        yield page


def settled(page):
    """The figures on the screen, once the desk has answered."""
    expect(page.locator("#desk")).to_have_attribute("aria-busy", "false")
    return page.locator("#outcome .now").inner_text()


def open_event(page, desk, key=ID):
    page.goto(desk.address)
    page.get_by_role("link", name=key, exact=True).click()
    return settled(page)


def box(page, name):
    return page.locator(f'[id="XX.{name}"]')


def decide(page, button, reviewer="A. N. Alyst", reason="Checked."):
    page.get_by_role("button", name="Decide").click()
    page.get_by_label("Reviewer").fill(reviewer)
    page.get_by_label("Reason").fill(reason)
    page.get_by_role("button", name=button, exact=True).click()


def saved(page):
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#message")).to_contain_text("Saved in")
    return page.locator("#message span").inner_text().removeprefix("Saved in ")


def public_text(archive):
    files = (path for path in archive.site.folder.rglob("*") if path.is_file())
    return "".join(path.read_text("utf-8") for path in files)


def test_a_rejected_event_is_corrected_published_and_withdrawn(
    page, desk, archive, rejected, result, made
):
    file_in(archive, rejected)
    file_in(archive, renamed(result, id="good", time=made.event.time + timedelta(days=1)))
    page.goto(desk.address)
    first = page.locator("#list li").first
    expect(first).to_have_attribute("data-group", "rejected")
    expect(first).to_contain_text(rejected.solution.reasons[0])
    expect(first).to_contain_text(NASTY)

    assert "Rejected" in open_event(page, desk)
    expect(page.locator(".fit.out")).to_have_count(6)
    for name in ("SYN3", "SYN4", "SYN5", "SYN7"):
        box(page, name).check()
    expect(page.locator(".fit.out")).to_have_count(2)
    shown = settled(page)
    assert "Valid" in shown and "Rejected" in page.locator("#automatic").inner_text()
    decide(page, "Publish", reason=f"private {NASTY}")
    expect(page.locator("#message")).to_contain_text("it is version 2")

    s = mtinv.read_solution(archive.folder(ID))
    assert (s.status, s.reviewed, s.review.name) == ("valid", True, "A. N. Alyst")
    assert len(s.used_stations) == 6 and mtinv.kagan_angle(s.tensor, made.tensor) < 15
    assert f"Mw {s.mw:.2f}" in shown and f"VR {s.variance_reduction:.1f}" in shown
    assert ID in (archive.site.folder / "catalogue.csv").read_text("utf-8")
    for secret in ("Alyst", "private", desk.token):
        assert secret not in public_text(archive)

    open_event(page, desk)
    expect(page.locator("#review")).to_contain_text(NASTY)
    decide(page, "Withdraw")
    expect(page.locator("#message")).to_contain_text("it is version 3")
    assert ID not in (archive.site.folder / "catalogue.csv").read_text("utf-8")


def test_an_override_is_explicit_and_public(page, desk, archive, mw_alone):
    file_in(archive, mw_alone)
    open_event(page, desk)
    page.get_by_role("button", name="Decide").click()
    page.get_by_label("Reviewer").fill("A")
    page.get_by_label("Reason").fill("B")
    expect(page.locator("#publish")).to_be_disabled()
    page.get_by_label("although it fails").check()
    page.locator("#publish").click()
    expect(page.locator("#message")).to_contain_text("it is version 2")
    shown = (archive.site.event_folder(ID) / "index.en.html").read_text("utf-8")
    assert re.search('id="overridden".*max_kagan_deg', shown)


def test_a_version_that_arrives_meanwhile_loses_neither(page, desk, archive, result, classic):
    file_in(archive, result)
    open_event(page, desk)
    box(page, "SYN8").uncheck()
    settled(page)
    file_in(archive, classic)
    decide(page, "Publish")
    expect(page.locator("#message")).to_contain_text("Version 2 has arrived meanwhile")
    kept = mtinv.read_solution(archive.output / "reviews" / ID / "review-1")
    assert len(kept.used_stations) == 7 and len(archive.history(ID)) == 2
    decide(page, "Publish")
    expect(page.locator("#message")).to_contain_text("it is version 3")
    solutions = [archive.solution(ID, version) for version in archive.history(ID)]
    assert solutions[1] == classic.solution and solutions[2].tensor_nm == kept.tensor_nm


def test_mouse_keys_and_history_and_invert_gives_the_same(page, desk, archive, result, tmp_path):
    file_in(archive, result)
    start = open_event(page, desk)
    row = page.locator('[data-station="XX.SYN1"]')
    before_s, bands = (
        float(row.get_attribute("data-shift")),
        row.locator(".trace").all_inner_texts(),
    )
    box(page, "SYN2:T").focus()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Space")
    ticked = settled(page)
    assert ticked != start and page.locator(".trace input:not(:checked)").count() == 1
    for old, new in zip(bands, row.locator(".trace").all_inner_texts(), strict=True):
        assert old.partition("Hz")[0] == new.partition("Hz")[0]

    trace = row.locator(".trace").first
    place, seconds = trace.locator(".scene").bounding_box(), trace.get_attribute("data-seconds")
    page.mouse.move(x := place["x"] + 20, y := place["y"] + 30)
    page.mouse.down()
    page.mouse.move(x + 3 * place["width"] / float(seconds), y)
    page.mouse.up()
    settled(page)
    box(page, "SYN1").press("ArrowLeft")
    shifted = settled(page)
    assert float(row.get_attribute("data-shift")) == pytest.approx(before_s + 2.5, abs=0.5)

    folder = saved(page)
    assert run("invert", folder, "--no-figures", "--out", tmp_path / "again").returncode == 0
    again = mtinv.read_solution(tmp_path / "again")
    assert again == mtinv.read_solution(folder) and f"VR {again.variance_reduction:.1f}" in shifted

    for _ in range(2):
        page.keyboard.press("Control+z")
    assert settled(page) == ticked
    page.get_by_role("button", name="Reset").click()
    assert settled(page) == start
    page.get_by_role("button", name="Undo").click()
    assert settled(page) == ticked
    page.get_by_role("link", name="Español").click()
    assert "Válida" in settled(page) and page.locator(".trace input:not(:checked)").count() == 1


def test_each_choice_and_a_pasted_model(page, desk, archive, result):
    file_in(archive, result)
    open_event(page, desk)
    page.locator("[name=method]").select_option("classic")
    settled(page)
    page.locator("[name=source]").select_option("full")
    expect(page.locator("#curve .lune")).to_be_visible()
    for name, value in (("low", "0.03"), ("high", "0.06"), ("depth", "9")):
        page.locator(f"[name={name}]").fill(value)
        page.locator(f"[name={name}]").press("Tab")
        good = settled(page)
    page.locator("[name=model]").select_option("pasted")
    page.locator("[name=model_text]").fill(NASTY)
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#message")).to_contain_text("the pasted model")
    assert settled(page) == good
    page.locator("[name=model_text]").fill("30 6.2 3.55\n0 8.0 4.55")
    page.get_by_role("button", name="Apply").click()
    assert settled(page) != good
    s = mtinv.read_solution(saved(page))
    assert (s.method, s.band_hz, s.depth_km) == ("classic", (0.03, 0.06), 9)
    assert s.settings["manual"]["source"] == "full" and s.model.layers[0][:3] == (30, 6.2, 3.55)


@pytest.mark.parametrize("language", ["en", "es"])
def test_every_view_fits_a_phone(page, desk, archive, rejected, language):
    file_in(archive, rejected)
    page.set_viewport_size({"width": 360, "height": 700})
    for path in ("", "health", f"event/{ID}"):
        page.goto(f"{desk.root}{path}?token={desk.token}&lang={language}")
        if "event" in path:
            settled(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert "built-in method" not in page.content()


def test_the_browser_is_refused_without_the_token_and_beyond_the_size(
    browser, desk, archive, result
):
    file_in(archive, result)
    with watched_page(browser, desk.root, refusals=(401, 404, 413)) as page:
        assert page.goto(desk.root).status == 401 and ID not in page.content()
        open_event(page, desk)
        post = """text => fetch(`${location.pathname}/fit${location.search}`, {method: "POST",
            headers: {"Content-Type": "application/json"}, body: text}).then(r => r.status)"""
        assert page.evaluate(post, " " * 260_000) == 413
    elsewhere = browser.new_page()  # a page that is not the desk's, even with the token
    address = f"{desk.root}event/{ID}/decide?token={desk.token}"
    elsewhere.set_content(f'<form method="post" action="{address}"><button>go</button></form>')
    elsewhere.get_by_role("button").click()
    expect(elsewhere.locator("body")).to_contain_text("another site")
    elsewhere.close()
