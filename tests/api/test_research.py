"""Figures for a paper, a given mechanism, and tests of alternatives."""

import io

import numpy as np
import obspy
import pytest
from matplotlib.figure import Figure

import mtinv
from mtinv.appraisal import chance_of_difference
from mtinv.formats import downloads
from tests.support.helpers import assert_same, perfect_records, run

PLOTS = [
    mtinv.plot_ball,
    mtinv.plot_map,
    mtinv.plot_fits,
    mtinv.plot_depths,
    mtinv.plot_source_type,
]


@pytest.mark.parametrize("plot", PLOTS)
def test_each_figure_is_legible_in_a_column_and_takes_axes(result, plot):
    figure = plot(result)
    texts = figure.axes[0].texts
    figure.savefig(io.BytesIO(), format="pdf")
    assert figure.get_figwidth() == pytest.approx(85 / 25.4)
    assert min(one.get_fontsize() for one in texts) >= 7
    own = Figure()
    left, right = own.subplots(1, 2)
    assert plot(result, right) is own and len(right.texts) == len(texts) and not left.texts


def test_the_depth_axis_keeps_to_the_depths_that_matter(result):
    ticks = [one.get_text() for one in mtinv.plot_depths(result).axes[0].texts]
    assert result.solution.depths[-1].depth_km == 150 and "150" not in ticks and "10" in ticks


def test_fits_in_a_chosen_band(result):
    said = " ".join(
        one.get_text() for one in mtinv.plot_fits(result, band_hz=(0.03, 0.07)).axes[0].texts
    )
    assert "0.03\u20130.07 Hz" in said and "XX.SYN8" in said
    with pytest.raises(mtinv.InputError, match="band_hz"):
        mtinv.plot_fits(result, band_hz=(1, 2))


def test_a_given_mechanism_fits_as_it_should(result, clean):
    own = mtinv.fit_mechanism(result, clean.tensor, keep_moment=True)
    assert own.variance_reduction == pytest.approx(clean.variance_reduction, abs=0.01)
    assert (own.depth_km, own.mw) == (clean.depth_km, pytest.approx(clean.mw))
    strike, dip, rake = clean.tensor.nodal_planes[0]
    assert mtinv.fit_mechanism(result, (strike, dip, rake)).mw == pytest.approx(clean.mw, abs=0.03)
    turned = mtinv.fit_mechanism(result, (strike + 35, dip, rake), depth_km=9)
    assert turned.depth_km == 9 and turned.variance_reduction < clean.variance_reduction - 20
    assert turned.p_value < 0.05 and "worse than ours; that is more than chance" in turned.summary()
    reverse = mtinv.fit_mechanism(result, (strike, dip, rake + 180))
    assert mtinv.kagan_angle(reverse.tensor, clean.tensor) > 80 and reverse.variance_reduction < 30
    with pytest.raises(mtinv.InputError, match="dip"):
        mtinv.fit_mechanism(result, (10, 120, 0))


def test_the_chance_of_a_difference():
    assert chance_of_difference([2, 3, 4, 5, 6, 7], [1] * 6) == pytest.approx(2 / 64)
    # Of the sums of +-1 +-2 +-4, those of 5 and 7 are as far from zero as -1 + 2 + 4.
    assert chance_of_difference([0, 2, 4], [1, 0, 0]) == pytest.approx(4 / 8)
    assert chance_of_difference([1, 2], [1, 2]) == 1


def test_only_a_source_that_needs_more_unknowns_is_predicted_better_with_them(result):
    clvd = mtinv.MomentTensor.from_matrix(1e16 * np.diag([2, -1, -1]))
    layout = [(45 * i, 70 + 20 * i) for i in range(8)]
    for own, is_needed in (
        (mtinv.invert(*perfect_records(clvd, 9, layout)), True),
        (result, False),
    ):
        plain, free = mtinv.compare_sources(own, ["dc", "deviatoric"]).table()
        assert (
            free["p_value"] < 0.05 and free["predicted_vr"] > plain["predicted_vr"]
        ) == is_needed


def test_a_comparison_keeps_trimmed_windows_and_faults_and_takes_a_figure(untidy):
    comparison = mtinv.compare_models(untidy, ["iberia", "canarias"])
    same = comparison.results["iberia"].solution
    assert_same(same, untidy.solution)
    assert same.score == pytest.approx(untidy.solution.score, abs=0.01)
    own = Figure()
    assert comparison.plot(own.subplots(1, 2)[1]) is own and len(own.axes) == 6


def test_ndk_is_read_back_by_obspy(clean):
    text = downloads(clean)["solution.ndk"]
    assert [len(line) for line in text.splitlines()] == [80] * 5
    (event,) = obspy.read_events(io.BytesIO(text.encode()), "NDK")
    mechanism, centroid = event.focal_mechanisms[0], event.preferred_origin()
    for name, value in clean.tensor_nm.items():
        assert mechanism.moment_tensor.tensor[f"m_{name[1:]}"] == pytest.approx(
            value, abs=1e-3 * clean.m0_nm
        )
    assert mechanism.moment_tensor.scalar_moment == pytest.approx(clean.m0_nm, rel=1e-3)
    assert mechanism.nodal_planes.nodal_plane_2.rake == round(clean.nodal_planes[1].rake)
    assert mechanism.principal_axes.p_axis.azimuth == round(clean.axes["p"].azimuth)
    assert centroid.depth == 1000 * clean.depth_km
    assert abs(centroid.time - obspy.UTCDateTime(clean.centroid.time)) <= 0.1
    assert centroid.latitude == pytest.approx(clean.centroid.latitude, abs=0.005)


def test_the_commands(result, tmp_path):
    result.save(tmp_path, figures=False)
    assert (
        run("figure", tmp_path, "ball", "fits", "--format", "svg", "--band", "0.03,0.07").returncode
        == 0
    )
    done = run("compare", tmp_path, "--mechanism", tmp_path / "solution.ndk", "--source", "dc,full")
    assert "differ by 0 degrees" in done.stdout and "full predicts" in done.stdout
    names = {path.name for path in (tmp_path / "figures").iterdir()}
    assert names == {"ball.svg", "fits-0.03-0.07Hz.svg", "mechanism.pdf", "sources.pdf"}
    assert "these are: ball" in run("figure", tmp_path, "bal").stderr
