"""Redraws the manual's pictures, all of synthetic earthquakes. It needs Chromium on the PATH."""

import shutil
import tempfile
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import greens
import mtinv
from mtinv.appraisal import cross_validate
from mtinv.base import destination_point, path_between
from mtinv.demo import run_demo
from mtinv.demo._scenario import TRUTH, ring, scenario
from mtinv.desk import Server
from mtinv.pipeline import stored_fit
from mtinv.records import band_pass

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
RED, BLUE, GREY = "#b5352c", "#17568f", "#8b95a3"


def draw_greens() -> Figure:
    functions = greens.compute(mtinv.load_model("iberia"), [150], [1, 12])
    spectra = np.fft.rfft(np.diff(functions.data[0], prepend=0), 2048)
    hertz = np.fft.rfftfreq(2048)
    filtered = np.fft.irfft(spectra * band_pass(hertz, (0.02, 0.1))).cumsum(axis=-1)
    times_s = functions.times_s
    figure = Figure((8, 3.6), layout="constrained")
    axes = figure.subplots(3, 4, sharex=True, sharey=True).ravel()
    for index, (ax, name) in enumerate(zip(axes, greens.NAMES)):
        for traces, colour, label in zip(filtered, (RED, BLUE), ("1 km deep", "12 km deep")):
            ax.plot(times_s, traces[index, : len(times_s)], colour, linewidth=1, label=label)
        ax.set(xlim=(15, 95), yticks=[])
        ax.text(0.03, 0.78, name, transform=ax.transAxes)
    for ax in axes[10:]:
        ax.axis("off")
    axes[10].legend(*axes[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.supxlabel("Seconds after the origin; 0.02-0.1 Hz, all on one scale", fontsize=10)
    return figure


def draw_weights() -> Figure:
    rules, hertz = mtinv.load_settings().weighting, np.geomspace(0.01, 0.16, 100)
    figure = Figure((8, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    for km, colour in ((30, RED), (100, BLUE), (300, GREY)):
        phase = hertz * np.hypot(rules.path_error_s_km * km, rules.site_error_s)
        steady = np.hypot(rules.error_floor, rules.position_error_km / km)
        errors = np.sqrt(steady**2 + phase**2 + (rules.response_error_hz / hertz) ** 2)
        left.semilogx(hertz, errors, colour, label=f"{km} km")
    left.set(xlabel="Frequency (Hz)", ylabel="Relative error e", ylim=(0, None))
    left.legend(frameon=False)
    for mw, colour in ((3.5, RED), (5.5, BLUE)):
        made = scenario(replace(TRUTH, magnitude=mw), layout=ring(12))
        solution = mtinv.invert(made.event, made.stream, made.inventory).solution
        used = [w for s in solution.used_stations for w in s.windows if w.used]
        middles = np.sqrt([np.prod(w.band_hz) for w in used])
        bands, index = np.unique(middles, return_inverse=True)
        shares = np.bincount(index, [w.weight * w.energy_m2 for w in used])
        right.semilogx(bands, 100 * shares / shares.sum(), "o-", color=colour, label=f"Mw {mw}")
    right.set(xlabel="Middle of the band (Hz)", ylabel="Share of the fit (%)", ylim=(0, None))
    right.legend(frameon=False)
    for ax in (left, right):
        ax.set_xticks([0.01, 0.02, 0.04, 0.08, 0.16], ["0.01", "0.02", "0.04", "0.08", "0.16"])
        ax.minorticks_off()
    return figure


def draw_shifts() -> Figure:
    made = scenario(layout=ring(12))
    latitude, longitude = destination_point(TRUTH.epicentre, 90, 8)
    event = replace(made.event, latitude=latitude, longitude=longitude)
    result = mtinv.invert(event, made.stream, made.inventory, centroid_km=(0, 0))
    stations = result.solution.used_stations
    azimuths, shifts_s = np.array([(s.azimuth, s.shift_s) for s in stations], float).T
    figure = Figure((6, 2.8), layout="constrained")
    ax, around = figure.subplots(), np.arange(361)
    ax.plot(around, 8 / 3 * np.sin(np.radians(around)), GREY, label="A source 8 km to the west")
    ax.plot(azimuths, shifts_s, "o", color=RED, label="Shifts found")
    ax.set(xlabel="Azimuth (°)", ylabel="Shift (s)", xticks=range(0, 361, 90))
    ax.legend(frameon=False)
    return figure


def draw_cross_validation() -> Figure:
    figure = Figure((8, 3.4), layout="constrained")
    for ax, title in zip(figure.subplots(1, 2, sharey=True), ("True places", "Swung at random")):
        made, random = scenario(layout=ring(12)), np.random.default_rng(0)
        for site in made.inventory[0] if title != "True places" else ():
            path = path_between(made.event.epicentre, (site.latitude, site.longitude))
            turn = random.uniform(0, 360)
            place = destination_point(made.event.epicentre, path.azimuth + turn, path.distance_km)
            for one in (site, *site.channels):
                one.latitude, one.longitude = place
            for channel in (one for one in site.channels if not one.dip):
                channel.azimuth = (channel.azimuth + turn) % 360
        result = mtinv.invert(made.event, made.stream, made.inventory, use=["*"])
        validation = cross_validate(stored_fit(result.solution, result._records))
        ax.plot([0, 100], [0, 100], GREY)
        ax.plot(validation.attainable, validation.predicted, "o", color=RED)
        ax.set(xlabel="Attainable VR (%)", title=f"{title}: score {result.solution.score:.0f}")
    figure.axes[0].set_ylabel("Predicted VR (%)")
    return figure


def draw_figures(demo: Path) -> Figure:
    result, figure = mtinv.rerun(demo, source="full"), Figure((6.7, 5.4))
    axes = figure.subplots(2, 2, gridspec_kw={"left": 0, "right": 1, "top": 1, "bottom": 0})
    plots = (mtinv.plot_ball, mtinv.plot_map, mtinv.plot_depths, mtinv.plot_source_type)
    for plot, ax in zip(plots, axes.ravel()):
        plot(result, ax)
    return figure


def photograph_pages(demo: Path) -> None:
    server = Server(demo, None, 0)
    threading.Thread(target=server.run, daemon=True).start()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1300, "height": 1000})
        page.goto(f"{server.address}&lang=en")
        page.get_by_role("link", name=TRUTH.id).click()
        expect(page.locator("#desk")).to_have_attribute("aria-busy", "false", timeout=60_000)
        page.screenshot(path=PICTURES / "desk.png")
        page.set_viewport_size({"width": 1000, "height": 800})
        page.goto((demo / "site" / "events" / TRUTH.id / "index.en.html").as_uri())
        page.screenshot(path=PICTURES / "page.png")
    server.stop()


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        run_demo(demo := Path(name))
        for picture in ("fits.png", "depths.png"):
            shutil.copy(demo / picture, PICTURES)
        photograph_pages(demo)
        figures = {
            "figures": draw_figures(demo),
            "greens": draw_greens(),
            "weights": draw_weights(),
            "shifts": draw_shifts(),
            "cross-validation": draw_cross_validation(),
        }
    for stem, figure in figures.items():
        figure.savefig(PICTURES / f"{stem}.png", dpi=110)
    for path in PICTURES.glob("*.png"):  # a palette makes them a third of the size
        Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path)


if __name__ == "__main__":
    main()
