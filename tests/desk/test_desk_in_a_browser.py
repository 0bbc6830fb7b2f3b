"""A duty seismologist's work, in Chromium."""

import random
import re
from dataclasses import replace
from datetime import timedelta

import numpy as np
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
    return "".join(path.read_text("utf-8", "replace") for path in files)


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
    assert "Valid" not in open_event(page, desk)
    expect(page.locator("#standing")).to_contain_text("Public now: Withdrawn")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="public page").click()
    expect(opened.value.get_by_role("alert")).to_contain_text("withdrawn on review")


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
    assert re.search('id="overridden".*The mechanism is uncertain', shown)
    assert "max_kagan_deg" not in shown and "guards" not in shown
    open_event(page, desk)
    expect(page.locator("#verdict")).to_have_text("Criteria overridden")
    expect(page.locator("#automatic")).to_contain_text("Automatic: Mw only")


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


@pytest.mark.parametrize("is_valid", [False, True])
def test_an_mw_is_published_alone_and_the_reviewer_is_remembered(
    page, desk, archive, result, mw_alone, is_valid
):
    file_in(archive, result if is_valid else mw_alone)
    open_event(page, desk)
    decide(page, "Publish the Mw alone", reviewer="Ana; Muñoz")
    expect(page.locator("#standing")).to_contain_text("Mw only, reviewed")
    assert (
        archive.standing(ID).mw_alone and not (archive.site.event_folder(ID) / "ball.svg").exists()
    )
    open_event(page, desk)
    page.get_by_role("button", name="Decide").click()
    expect(page.get_by_label("Reviewer")).to_have_value("Ana; Muñoz")


def test_a_named_fault_is_mended_in_one_click_and_a_clipped_record_is_seen(
    page, desk, archive, made, stream
):
    for trace in stream.select(station="SYN6"):
        trace.data = -trace.data
    for trace in stream.select(station="SYN1"):
        trace.data = trace.data.clip(*np.quantile(trace.data, [0.02, 0.98])).astype(np.int32)
    file_in(archive, mtinv.invert(made.event, stream, made.inventory))
    start = open_event(page, desk)
    page.locator("#unused").get_by_role("button", name="XX.SYN1").click()
    expect(page.locator("#station .raw .s-envelope")).to_have_count(3)
    expect(page.locator("#station")).to_contain_text("clipped")
    page.get_by_role("button", name="Close").click()

    page.get_by_role("button", name="Mend").click()
    assert "7 stations" in settled(page)
    page.get_by_role("button", name="Take it back").click()
    assert settled(page) == start
    page.get_by_role("button", name="Undo").click()
    settled(page)
    decide(page, "Publish")
    expect(page.locator("#message")).to_contain_text("it is version 2")
    assert "XX.SYN6 (vertical reversed, horizontals reversed)" in public_text(archive)


def test_a_station_opens_to_its_windows_and_zooms(page, desk, archive, result):
    file_in(archive, result)
    open_event(page, desk)
    expect(page.locator("#network .s-used")).to_have_count(8)
    expect(page.locator("#shifts circle")).to_have_count(8)
    own = result.solution.used_stations[1]
    page.locator(f'[data-open="{own.id}"]').click()
    expect(page.locator("#station .window:not(.raw)")).to_have_count(len(own.windows))
    scene = page.locator("#station .scene").first
    width = scene.bounding_box()["width"]
    page.get_by_label("Zoom in").click()
    assert scene.bounding_box()["width"] == pytest.approx(2 * width, abs=1)
    assert page.locator(".zoomable").last.evaluate("pane => pane.scrollLeft") > 0


def test_the_origin_is_changed_with_its_neighbour_named_and_states_are_pinned(
    page, desk, archive, result, made
):
    other = replace(
        made.event, id="next", time=made.event.time + timedelta(seconds=200), magnitude=2
    )
    file_in(archive, mtinv.rerun(result, neighbours=[other]))
    start = open_event(page, desk)
    expect(page.locator("#neighbours")).to_contain_text("next (+200.0 s, 0 km")
    page.get_by_role("button", name="Pin").click()
    for name, value in (
        ("origin_time", "2024-05-17 09:30:02"),
        ("latitude", "38.1"),
        ("magnitude", "4.7"),
    ):
        page.locator(f"[name={name}]").fill(value)
        page.locator(f"[name={name}]").press("Tab")
        moved = settled(page)
    expect(page.locator("#outcome .given")).to_have_count(3)
    page.get_by_role("button", name="Pin").click()
    s = mtinv.read_solution(saved(page))
    assert (s.origin.time.second, s.origin.latitude, s.origin.magnitude) == (2, 38.1, 4.7)
    assert s.event == made.event

    page.reload()
    assert settled(page) == moved
    cards = page.locator("#pinned .card")
    assert cards.first.bounding_box()["y"] == cards.last.bounding_box()["y"]
    cards.first.get_by_role("button", name="Restore").click()
    assert settled(page) == start
    expect(page.locator("[name=latitude]")).to_have_value(str(made.event.latitude))
    cards.last.get_by_role("button", name="Remove").click()
    expect(cards).to_have_count(1)


def test_a_hopeless_event_is_dismissed_from_the_list(page, desk, archive, rejected):
    file_in(archive, rejected)
    page.goto(desk.address)
    page.get_by_role("button", name="Dismiss…").click()
    page.get_by_label("Reviewer").fill("A")
    page.get_by_label("Reason").fill("Two stations.")
    page.get_by_role("button", name="Dismiss", exact=True).click()
    expect(page.locator("#list li")).to_have_attribute("data-group", "dismissed")
    assert "Rejected" in open_event(page, desk) and not archive.site.event_folder(ID).exists()
    expect(page.locator("#standing")).to_contain_text("Dismissed")


def test_it_shows_that_it_is_busy_and_follows_the_systems_theme(page, desk, archive, result):
    file_in(archive, result)
    open_event(page, desk)
    expect(page.locator("#busy")).to_be_hidden()
    held = []
    page.route("**/fit?*", lambda route: held.append(route))
    box(page, "SYN1").uncheck()
    expect(page.locator("#busy")).to_be_visible()
    while not held:
        page.wait_for_timeout(20)
    held[0].continue_()
    expect(page.locator("#busy")).to_be_hidden()
    for scheme, colour in (("light", "rgb(255, 255, 255)"), ("dark", "rgb(20, 25, 32)")):
        page.emulate_media(color_scheme=scheme)
        expect(page.locator("body")).to_have_css("background-color", colour)


@pytest.mark.parametrize("seed", range(2))
def test_any_edits_and_then_their_opposites_restore_the_solution(page, desk, archive, untidy, seed):
    """Each is undone by hand, in another order, and not by the button."""
    file_in(archive, untidy)
    start, chance = open_event(page, desk), random.Random(seed)
    rows = chance.sample([one.id for one in untidy.solution.stations], 5)

    def toggle(name):
        return (page.locator(f'[id="{name}"]').click,) * 2

    def shift(name):
        own = page.locator(f'[id="{name}"]')
        return lambda: own.press("ArrowRight"), lambda: own.press("Delete")

    def typed(name, value):
        field = page.locator(f"[name={name}]")
        return [
            lambda x=x: (field.fill(x), field.press("Tab")) for x in (value, field.input_value())
        ]

    used = next(name for name in untidy.solution.shares if name not in rows)
    edits = [
        *map(toggle, rows[:3]),
        *(toggle(f"{name}:{chance.choice('ZRT')}") for name in rows[3:5]),
    ]
    edits += [shift(used), typed("depth", "7"), typed("magnitude", "4.9")]
    for step in (0, 1):
        for edit in chance.sample(edits, len(edits)):
            edit[step]()
            shown = settled(page)
        assert (shown == start) == bool(step)
    assert mtinv.read_solution(saved(page)) == untidy.solution
