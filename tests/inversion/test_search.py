import numpy as np
import pytest

import mtinv
from mtinv import MomentTensor
from mtinv.inversion import search, tabulate, window_taper
from mtinv.inversion._synthetics import BasisSynthetics, delay_traces
from mtinv.records._filter import band_pass
from tests.support.helpers import guards_failed, perfect_records, station
from tests.support.plain_search import plain_search
from tests.support.windows import window_set


def perfect(tensor, depth_km, late_s=0, **choices):
    truth, stream, inventory = perfect_records(tensor, depth_km)
    for trace in stream.select(station="S2"):
        trace.stats.starttime += late_s
    return mtinv.invert(truth, stream, inventory, **choices).solution


@pytest.mark.parametrize("seed", range(4))
def test_the_fast_search_matches_the_plain_one(seed):
    random, rows, truth = np.random.default_rng(seed), [], np.array([1, -2, 0.5, 0.3, 1.5])
    for number, shift_s in enumerate(random.integers(-6, 7, 5) / 2):
        spectra = np.fft.rfft(random.normal(size=(3, 4, 6, 160))) * band_pass(
            np.fft.rfftfreq(160), (0.03, 0.1)
        )
        series = np.fft.irfft(spectra) * window_taper(136, 12)
        basis = series[:, :, :5].astype(np.float32, order="C")
        observed = delay_traces(truth @ basis[:, 2] + series[:, 0, 5], np.array([shift_s]))[:, 0]
        common = {"station_id": f"S{number}", "shift_limits_s": (-4, 4)}
        rows += [
            common | {"observed": d, "basis": BasisSynthetics(np.eye(5, dtype="f"), g)}
            for d, g in zip(observed, basis)
        ]
    windows = window_set(*rows)
    weights, tables = random.uniform(1, 3, 5), tabulate(windows)
    fits, plain = search(tables, weights, 1e-3), plain_search(windows, weights)
    # Where nothing fits, the two may end on different local optima: hold each to its own shifts.
    for i in fits.best_by_depth():
        shifts_s = tables.shifts_s[0, fits.shifts[i]][windows.station_index]
        fixed = windows.with_columns(shift_limits_s=np.c_[shifts_s, shifts_s])
        assert fits.variance_reduction[i] == pytest.approx(
            plain_search(fixed, weights)[fits.depth[i]][0], abs=1e-3
        )
    assert fits.depth[0] == 2
    assert fits.variance_reduction[0] == pytest.approx(plain[2][0], abs=1e-3)
    assert fits.coefficients[0] == pytest.approx(plain[2][1], rel=1e-4)
    assert tables.shifts_s[0, fits.shifts[0]] == pytest.approx(plain[2][2])


@pytest.mark.parametrize(("depth_km", "m0_nm"), [(3, 1e16), (24, 1e16), (90, 1e17), (12, 3e17)])
def test_perfect_records_give_back_their_source(depth_km, m0_nm):
    tensor = MomentTensor.from_plane(40, 55, -70, m0_nm)
    solution = perfect(tensor, depth_km, late_s=3)
    assert solution.depth_km == depth_km and solution.variance_reduction > 99.8
    assert solution.tensor.matrix / m0_nm == pytest.approx(tensor.matrix / m0_nm, abs=0.02)
    assert station(solution, "S2").shift_s == 3


def test_the_classic_variance_reduction_is_dregers_of_the_stored_traces(classic):
    clean = classic.solution
    used = clean.used_stations
    assert [s.weight for s in used] == pytest.approx(
        [s.distance_km / used[0].distance_km for s in used]
    )
    traces = [
        (s.weight, np.array(t.observed_m), np.array(t.synthetic_m)) for s in used for t in s.traces
    ]
    residual, energy = (sum(w * np.sum((d - k * s) ** 2) for w, d, s in traces) for k in (1, 0))
    assert clean.variance_reduction == pytest.approx(100 * (1 - residual / energy), abs=0.01)
    assert len(clean.depths) == 51
    assert clean.depth_km == max(clean.depths, key=lambda fit: fit.variance_reduction).depth_km


@pytest.mark.parametrize("source", ["deviatoric", "full", "dc"])
def test_depth_zero_is_well_posed_and_not_published(result, source):
    solution = mtinv.rerun(result, depths_km=[0], source=source).solution
    assert solution.mw < 5 and "depth" in solution.fixed
    assert "max_kagan_deg" in guards_failed(solution)


def test_each_kind_of_source():
    tensor = MomentTensor(*(1e16 * np.array([1.5, 0.1, 0.2, 0.6, -0.4, 0.3])))
    full, deviatoric, couple = (
        perfect(tensor, 12, source=kind) for kind in ("full", "deviatoric", "dc")
    )
    assert full.tensor.matrix / 1e16 == pytest.approx(tensor.matrix / 1e16, abs=0.03)
    assert tuple(full.lune.values()) == pytest.approx(tensor.lune, abs=2)
    assert deviatoric.percent["iso"] == pytest.approx(0, abs=1e-6)
    assert couple.percent["dc"] == pytest.approx(100)
    assert full.variance_reduction > deviatoric.variance_reduction >= couple.variance_reduction


def test_the_double_couple_search_finds_a_double_couple():
    tensor = MomentTensor.from_plane(203, 37, 111, 1e16)
    assert mtinv.kagan_angle(perfect(tensor, 15, source="dc").tensor, tensor) < 0.5
