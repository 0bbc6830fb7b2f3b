"""The manual's commands and examples, run as they are printed."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

import mtinv
from mtinv.cli._app import app
from tests.support.fdsn_server import FdsnServer, Router
from tests.support.helpers import run
from tests.support.manual import PAGES, ROOT, blocks, follow, text_of


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert run("demo", cwd=folder).returncode == 0
    return folder / "mtinv-demo"


@pytest.fixture
def inputs(demo, tmp_path):
    return shutil.copytree(demo, tmp_path / "mtinv-demo") / "input"


def assert_shown_output_is_printed(page, printed):
    """But for the figures, whose last digit may differ between machines."""
    lines = [line for block in blocks(page, "text") for line in block.splitlines()]
    for line in (line for line in lines if line != "..."):
        assert re.search(re.sub(r"\d+", r"\\d+", re.escape(line)), printed), line


def test_the_tutorial(made, tmp_path):
    assert_shown_output_is_printed("tutorial.md", follow("tutorial.md", tmp_path))
    inputs = tmp_path / "mtinv-demo" / "input"
    first, second, mine = (mtinv.read_solution(inputs / n) for n in ("first", "second", "mine"))
    assert (first.grade, first.depth_km, round(first.mw, 1)) == ("A", 13, 4.6)
    assert len(second.used_stations) == 8 and second.score > 95
    assert mtinv.kagan_angle(mine.tensor, made.tensor) < 10
    assert "My network" in (inputs / "published/site/index.en.html").read_text("utf-8")


def test_your_earthquake(inputs):
    follow("your-earthquake.md", inputs)
    first, second, third = (mtinv.read_solution(inputs / n) for n in ("first", "second", "third"))
    assert third.band_hz == first.band_hz != second.band_hz and third.percent["dc"] > 99.9
    assert mtinv.read_solution(inputs / "again").mw == pytest.approx(first.mw, abs=1e-3)


def test_data_centres(made, tmp_path):
    with FdsnServer(made.stream, made.inventory) as centre, Router([centre]) as router:
        centre.events = [made.event]
        instead = dict.fromkeys(("USGS", "EARTHSCOPE", "IGN"), centre.url)
        instead |= dict.fromkeys(("us7000f93v", "es2021bpxqz"), made.event.id)
        instead["eida-routing"] = f"{router.url}/eidaws/routing/1"
        assert follow("data-centres.md", tmp_path, instead).count("valid, grade A") == 2


def test_models(inputs):
    assert "predicts the stations" in follow("models.md", inputs)
    assert list(mtinv.read_solution(inputs / "mixed").station_models) == ["SYN8"]
    assert len(list((inputs / "sac").iterdir())) == 40


def test_review(inputs):
    follow("review.md", inputs)
    assert "token=" in (inputs / "server.log").read_text()


def test_figures(inputs):
    printed = follow("figures.md", inputs)
    assert_shown_output_is_printed("figures.md", printed)
    assert "differ by 50 degrees" in printed and "differ by 0 degrees" in printed
    assert len(list(inputs.glob("first/figures/*.pdf"))) == 7
    assert len(list(inputs.glob("wide/fits*.svg"))) == 1


def test_python(inputs, made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("".join(blocks("python.md", "python")), names)
    for solution in (names["solution"], names["mine"].solution):
        assert solution.status == "valid" and mtinv.kagan_angle(solution.tensor, made.tensor) < 15
    assert all((tmp_path / name).exists() for name in ("models.png", "sheet.pdf", "fits.svg"))
    assert [row["model"] for row in names["comparison"].table()] == ["iberia", "mine"]
    assert names["theirs"].p_value < 0.05 and names["z"].shape == names["functions"].times_s.shape


def test_service(inputs):
    follow("service.md", inputs)
    page = (inputs / "served/site/events/synthetic-demo/index.en.html").read_text("utf-8")
    assert "Solution withdrawn" in page and "Reviewed" in page
    assert (inputs / "rehearsal/site/events/synthetic-demo/solution.xml").exists()


def test_catalogues(inputs):
    follow("catalogues.md", inputs)
    assert "synthetic-demo" in (inputs / "run2" / "comparison.csv").read_text()


def test_cluster(inputs, monkeypatch):
    """The recipe's job script runs in a shell here, in place of SLURM."""
    from dask_jobqueue import SLURMCluster

    def on_loopback(**options):
        loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        flags = ["--host 127.0.0.1", "--no-dashboard", "--dashboard-address 127.0.0.1:0"]
        options |= {"cores": 1, "processes": 1, "worker_extra_args": flags, "death_timeout": 20}
        return SLURMCluster(scheduler_options=loopback, **options)

    stand_ins = {
        "sbatch": 'bash -c "$(cat "$1")" >/dev/null 2>&1 &\necho "Submitted batch job $!"',
        "scancel": 'kill "$1" || true',
    }
    for name, script in stand_ins.items():
        (inputs / name).write_text(f"#!/bin/sh\n{script}\n")
        (inputs / name).chmod(0o755)
    monkeypatch.chdir(inputs)
    monkeypatch.setenv("PATH", str(inputs), prepend=":")
    monkeypatch.setenv("TMPDIR", str(inputs))
    monkeypatch.setattr("dask_jobqueue.SLURMCluster", on_loopback)
    (recipe,), names = blocks("cluster.md", "python"), {}
    exec(recipe.replace("time.sleep(7200)", ""), names)
    with names["cluster"]:
        assert "1 valid" in follow("cluster.md", inputs)
    assert list(inputs.glob("mtinv-*/greens/*.h5"))


def test_magnitudes(inputs):
    follow("magnitudes.md", inputs)
    assert "own" in mtinv.load_settings(inputs / "duration.toml").magnitudes.duration
    assert (inputs / "motions" / "polarity.png").exists()


def test_readme(files, tmp_path):
    """`make test` is what runs this, and nothing is downloaded."""
    make_demo, make_test, install, invert = (
        line.split("#")[0].split()
        for block in blocks("README.md", "sh")
        for line in block.splitlines()
    )
    assert " ".join(make_test) in (ROOT / ".ci" / "run").read_text().splitlines()
    installed = ["-o", f"{sys.prefix}/has-mtinv", f"VENV={sys.prefix}"]
    subprocess.run([*make_demo, "-f", ROOT / "Makefile", *installed], cwd=tmp_path, check=True)
    assert (tmp_path / "mtinv-demo" / "site" / "index.html").exists()
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--target", tmp_path]
    subprocess.run([sys.executable, "-m", *install, *offline], cwd=ROOT, check=True)
    assert (tmp_path / "mtinv" / "configs" / "defaults.toml").exists()
    assert run(*invert[1:], "--out", tmp_path / "out", cwd=files).returncode == 0


def test_each_page_with_commands_has_a_test():
    """That of seiscomp.md is in tests/service/test_dispatch.py."""
    source = Path(__file__).read_text("utf-8")
    followed = {*re.findall(r'follow\("([\w.-]+)"', source), "README.md", "seiscomp.md"}
    assert {page for page in PAGES if blocks(page, "sh")} == followed


@pytest.mark.parametrize("page", PAGES)
def test_commands_in_the_text_exist_with_their_flags(page):
    targets = re.findall(r"^([a-z]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert set(re.findall(r"`make (\w+)", text_of(page))) <= set(targets)
    for mention in re.findall(r"`mtinv ([^`]+)`", text_of(page)):
        command, words = get_command(app), mention.split()
        while words and hasattr(command, "commands") and not words[0].startswith("-"):
            command = command.commands[words.pop(0)]
        flags = {"--help", *(flag for one in command.params for flag in one.opts)}
        assert {word for word in words if word.startswith("--")} <= flags, mention


def test_the_reference_has_every_choice_of_invert():
    flags = {one.opts[0] for one in get_command(app).commands["invert"].params}
    shown = set(re.findall(r"`(--[a-z-]+)", text_of("commands.md")))
    assert flags - shown == {"event", "--config", "--figures", "--out"}


def test_the_code_that_the_theory_names_is_there():
    named = re.findall(
        r"((?:`\w+`,?\s(?:and\s)?)+)in\s`([\w/]+\.py)`", "".join(map(text_of, PAGES))
    )
    assert len(named) > 25
    for names, path in named:
        source = (ROOT / path).read_text("utf-8")
        for name in re.findall(r"`(\w+)`", names):
            assert re.search(rf"^(def |class )?{name}\b", source, re.MULTILINE), (name, path)


def test_each_citation_has_a_reference():
    listed = re.findall(r"^- (?:† )?([\w ]+),.*?\((\d{4})\)", text_of("references.md"), re.M | re.S)
    text = " ".join(" ".join(text_of(page).split()) for page in PAGES if page != "references.md")
    for author, year in listed:
        assert re.search(rf"{author}[\w .]{{0,20}} \(?{year}", text), author
    for year in re.findall(r"[a-z.] \(?(19\d\d|200\d|201[0-3])\)", text):
        assert year in {own for _, own in listed}


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")])
def test_the_settings_shown_load(page, tmp_path):
    for text in blocks(page, "toml"):
        (tmp_path / "s.toml").write_text(text, "utf-8")
        assert mtinv.load_settings(tmp_path / "s.toml") != mtinv.load_settings()


def test_links_lead_somewhere():
    for page in PAGES.values():
        for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]
                assert anchor in slugs, (page.name, path, anchor)
