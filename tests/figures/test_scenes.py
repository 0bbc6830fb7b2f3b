import io
from string import Formatter

import numpy as np
import pytest
from lxml import etree
from PIL import Image

import mtinv
from mtinv.base import ReasonCode
from mtinv.figures import depths_sheet, figure_of, fits_sheet, png, png_of
from mtinv.figures._beachball import nodal_line, nodal_lines
from mtinv.figures._scene import Text
from mtinv.figures._source_scenes import ball
from mtinv.formats._words import REASONS_FILE, Words, _table
from mtinv.source import source_type_percents


def texts(scene):
    return [item.text for item in scene.items if isinstance(item, Text)]


@pytest.mark.parametrize("kind", ReasonCode)
def test_each_cause_has_a_word_and_its_spanish_with_the_same_figures(kind):
    word, spanish = _table(REASONS_FILE)["kinds"][kind.name.lower()]

    def fields(sentence):
        return {name for _, name, *_ in Formatter().parse(sentence) if name}

    assert fields(spanish) == fields(kind.value) and Words("es")[f"why_{word}"]


def test_a_scene_says_the_same_as_svg_and_as_a_figure(clean):
    for scene in (fits_sheet(clean, {}), depths_sheet(clean)):
        svg = etree.fromstring(str(scene.svg("a <label>")))
        assert [one.text or "" for one in svg.iter("text")] == texts(scene)
        assert [one.get_text() for one in figure_of(scene).axes[0].texts] == texts(scene)


def test_a_rejected_results_figures_say_why(mw_alone):
    for figure in (mw_alone.plot_fits(), mw_alone.plot_depths()):
        said = " ".join(one.get_text() for one in figure.axes[0].texts)
        assert mw_alone.solution.reasons[0] in said


def test_a_result_with_no_solution_shows_its_records(result):
    none = mtinv.rerun(result, settings=mtinv.load_settings(screening={"min_snr": 1e9}))
    said = [one.get_text() for one in none.plot_fits().axes[0].texts]
    assert none.solution.status == "no_solution"
    assert {station.id for station in result.solution.stations} <= set(said)


def test_many_tensors_at_once_give_what_each_gives_alone():
    matrices = np.random.default_rng(0).normal(size=(30, 3, 3))
    matrices += matrices.transpose(0, 2, 1)
    tensors = [mtinv.MomentTensor.from_matrix(matrix) for matrix in matrices]
    for name, shares in source_type_percents(matrices).items():
        assert shares == pytest.approx([t.percent[name] for t in tensors])
    for tensor, lines in zip(tensors, nodal_lines(list(matrices))):
        fine = np.vstack([nodal_line(plane) for plane in tensor.nodal_planes])
        gaps = np.linalg.norm(lines.reshape(-1, 1, 2) - fine, axis=2).min(axis=1)
        assert gaps.max() < 0.04


@pytest.mark.parametrize("eigenvalues", [(1, 0, -1), (-2, 1, 1), (2, -1, -1), (1, 1, 1)])
def test_pillow_draws_what_matplotlib_draws(eigenvalues):
    tensor = mtinv.MomentTensor.from_matrix(1e15 * np.diag(eigenvalues[::-1]))
    scene = ball(tensor, 400)
    ours, theirs = (
        np.asarray(Image.open(io.BytesIO(content)).convert("L").resize((40, 40)), float)
        for content in (png_of(scene), png(figure_of(scene)))
    )
    assert ours.min() < 150 and np.abs(ours - theirs).max() < 25
