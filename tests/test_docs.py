"""The manual's examples, run as they are printed."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

import mtinv
from tests.support.helpers import run, with_mtinv_on_the_path

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def follow(page, folder):
    script = "".join(blocks(page, "sh")).replace("mtinv demo\n", "")
    done = subprocess.run(
        ["sh", "-ex"], input=script, cwd=folder, env=with_mtinv_on_the_path(),
        capture_output=True, text=True,
    )  # fmt: skip
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert run("demo", cwd=folder).returncode == 0
    return folder / "mtinv-demo"


@pytest.fixture
def inputs(demo, tmp_path):
    return shutil.copytree(demo / "input", tmp_path / "mtinv-demo" / "input")


def test_the_python_example(inputs, made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("".join(blocks("python.md", "python")), names)
    for solution in (names["solution"], names["mine"].solution):
        assert solution.status == "valid" and mtinv.kagan_angle(solution.tensor, made.tensor) < 15
    assert names["figure"].axes and (tmp_path / "models.png").exists()
    assert [row["model"] for row in names["comparison"].table()] == ["iberia", "mine"]
    assert names["z"].shape == names["functions"].times_s.shape


def test_your_own_earthquake(inputs, tmp_path):
    follow("your-earthquake.md", tmp_path)
    first, second, third = (mtinv.read_solution(inputs / n) for n in ("first", "second", "third"))
    assert third.band_hz == first.band_hz != second.band_hz and third.percent["dc"] > 99.9
    assert (inputs / "models" / "comparison.png").exists()
    assert len(list((inputs / "sac").iterdir())) == 40


def test_catalogues(inputs):
    follow("catalogues.md", inputs)
    assert "synthetic-demo" in (inputs / "run2" / "comparison.csv").read_text()


def test_magnitudes(inputs):
    follow("magnitudes.md", inputs)
    assert "own" in mtinv.load_settings(inputs / "duration.toml").magnitudes.duration
    assert (inputs / "motions" / "polarity.png").exists()


@pytest.mark.parametrize("page", ["settings.md", "service.md", "seiscomp.md", "magnitudes.md"])
def test_the_settings_shown_load(page, tmp_path):
    examples = blocks(page, "toml")
    assert examples
    for text in examples:
        (tmp_path / "s.toml").write_text(text, "utf-8")
        assert mtinv.load_settings(tmp_path / "s.toml") != mtinv.load_settings()


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]
                assert anchor in slugs, (page.name, path, anchor)
