"""What a reader of the public pages is told."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from lxml import html
from PIL import Image

import mtinv
from mtinv.base import ReasonCode
from mtinv.figures import place_of
from mtinv.formats import Words
from mtinv.site import Archive, event_files, story_of
from mtinv.solution import Version


def page_of(solution, **site):
    rendered = event_files(
        solution, [Version.following([], solution)], {}, mtinv.load_settings(site=site)
    )
    return html.fromstring(rendered.files["index.en.html"])


def points(path):
    """Of an SVG path that is written in steps."""
    return np.cumsum(
        np.reshape(re.findall(r"-?[\d.]+", path.get("d")), (-1, 2)).astype(float), axis=0
    )


@pytest.mark.parametrize("name", ["untidy", "classic"])
def test_the_variance_reduction_follows_from_the_drawn_traces_and_shares(request, name):
    s = request.getfixturevalue(name).solution
    whole = 0
    for row, station in zip(page_of(s).xpath("//*[@class='fit']"), s.used_stations, strict=True):
        record, synthetic = (
            np.concatenate([38 - points(one)[:, 1] for one in row.find_class(f"s-{kind}")])
            for kind in ("record", "synthetic")
        )
        drawn = 100 * (1 - np.sum((record - synthetic) ** 2) / (record @ record))
        assert drawn == pytest.approx(station.variance_reduction, abs=0.2)
        whole += drawn * float(row.find_class("share")[0].text.split()[1]) / 100
    assert whole == pytest.approx(s.variance_reduction, abs=0.3)


def test_a_weighted_trace_is_the_motion_through_one_filter(result, clean):
    """With one band, that filter is the band's own."""
    trace = mtinv.rerun(result, band_hz=(0.02, 0.05)).solution.used_stations[0].traces[0]
    drawn = np.array(trace.weighted.observed)
    assert np.corrcoef(drawn, trace.observed_m[: len(drawn)])[0, 1] > 0.9999
    traces = [trace.weighted for station in clean.used_stations for trace in station.traces]
    residual = sum(np.sum(np.subtract(one.observed, one.synthetic) ** 2) for one in traces)
    assert 100 - residual / 1e6 == pytest.approx(clean.variance_reduction, abs=0.02)


def test_the_page_of_a_solution_of_2_0_says_how_little_it_draws():
    old = mtinv.read_solution(Path(__file__).parents[1] / "fixtures" / "2.0" / "with-choices")
    assert re.search(
        r"what is drawn holds \d\d % of the fitted energy", page_of(old).text_content()
    )


@pytest.mark.parametrize(
    ("epicentre", "english", "spanish"),
    [
        ((37.1843, -3.7369), "12 km W of Granada", "12 km al O de Granada"),
        ((40.42, -3.70), "near Madrid", "junto a Madrid"),
        (
            (28.575, -17.845),
            "12 km SE of Los Llanos de Aridane",
            "12 km al SE de Los Llanos de Aridane",
        ),
    ],
)
def test_a_place_is_named_from_a_town(epicentre, english, spanish):
    assert [place_of(epicentre).name(Words(code)) for code in ("en", "es")] == [english, spanish]


@pytest.mark.parametrize(
    ("epicentre", "month", "when"),
    [
        ((37.2, -3.7), 1, "on 27 January 2021, at 00:30 local time (2021-01-26 23:30 UTC)"),
        ((37.2, -3.7), 7, "on 27 July 2021, at 01:30 local time"),
        ((28.6, -17.8), 1, "on 26 January 2021, at 23:30 local time (23:30 UTC)"),
        ((38.7, -9.1), 7, "at 00:30 local time"),
    ],
)
def test_the_sentence_has_the_local_time_and_our_mw(clean, epicentre, month, when):
    event = mtinv.Event("a", datetime(2021, month, 26, 23, 30), *epicentre, 5, 4.1, "mbLg")
    sentence = story_of(clean.model_copy(update={"event": event}), Words()).sentence
    assert when in sentence and "magnitude 4.6 (Mw)" in sentence


@pytest.mark.parametrize("language", ["es", "en"])
@pytest.mark.parametrize("kind", ReasonCode)
def test_no_public_reason_names_a_setting_or_a_flag(kind, language):
    names = re.findall(r"{(\w+)(:?)", kind.value)
    reason = kind(
        **{
            name: 1 if is_number else "min_x = 1" if name == "rule" else "x"
            for name, is_number in names
        }
    )
    assert not re.search(
        "guards|min_x|--|locator|localizador|analy?i?st", Words(language, True).cause(reason)
    )


def test_links_have_a_preview_and_the_agencys_page(clean):
    odd = clean.model_copy(update={"event": replace(clean.event, id="a/b&c")})
    page = page_of(odd, url="https://example.org/mt", event_url="https://example.org/e?id={id}")
    tags = {one.get("property"): one.get("content") for one in page.iter("meta")}
    assert tags["og:title"].startswith("Mw 4.6 \u00b7 ") and "local time" in tags["og:description"]
    assert re.fullmatch(r"https://example.org/mt/events/[\w-]+/preview-1.png", tags["og:image"])
    assert page.get_element_by_id("agency").get("href") == "https://example.org/e?id=a%2Fb%26c"


def test_a_withdrawal_strikes_out_the_solution_and_not_the_earthquake(clean, tmp_path):
    archive = Archive(tmp_path, mtinv.load_settings())
    archive.add(clean, b"")
    folder = archive.site.event_folder(clean.event.id)
    assert Image.open(folder / "preview-1.png").size == (600, 315)
    archive.withdraw(clean.event, ReasonCode.NO_SIGNAL())
    archive.write_lists()
    page = html.parse(folder / "index.en.html").getroot()
    assert f"magnitude {clean.event.magnitude:g} (mbLg)" in page.get_element_by_id("story").text
    assert not list(folder.glob("*.png"))
    index = html.parse(archive.site.folder / "index.en.html").getroot()
    assert [one.text for one in index.iter("s")] == ["4.6"]
    order = [one.get("id") or one.get("href") for one in index.iter()]
    assert order.index("events") < order.index("filters") < order.index("catalogue.csv")
