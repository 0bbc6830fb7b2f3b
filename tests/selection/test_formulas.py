"""Each formula of the weights, against a value that was worked out apart from the code."""

import numpy as np
import pytest
from scipy import signal
from scipy.optimize import minimize

import greens
import mtinv
from mtinv.selection._classic import distance_weights
from mtinv.selection._multiband import _noise_rejections
from mtinv.selection._paths import shift_limits_s
from mtinv.selection._weights import (
    Energies,
    average_energies,
    down_weighting_factors,
    estimate_energies,
    model_errors,
    noise_energies,
    sediment_delay_s,
)
from tests.support.helpers import station
from tests.support.windows import window_set

SETTINGS = mtinv.load_settings()
RULES = SETTINGS.weighting


def test_the_sediment_delay_counts_only_layers_slower_than_the_basement():
    layers = [(1, 2.5, 1, 2, 99, 50), (3, 4.5, 2.5, 2.4, 99, 50), (9, 6.5, 3.7, 2.8, 99, 50)]
    model = greens.VelocityModel([*layers, (0, 8, 4.5, 3.3, 99, 50)])
    # 1 km takes 1 s and 3 km take 1.2 s, where 4 km of basement would take 8/7 s.
    assert sediment_delay_s(model, 3.5) == pytest.approx(2.2 - 8 / 7)


def test_the_error_of_the_model():
    windows = window_set({"band_hz": (0.025, 0.1), "distance_km": 200, "hypocentral_km": 200})
    total, correlated = model_errors(windows, np.array([0.5]), 1.5, RULES)
    # At 0.05 Hz: path 0.27, site 0.125, sediments 0.15708, duration 0.15 and response 0.06.
    assert correlated == pytest.approx([0.373228], abs=1e-6)
    # With the floor of 0.3, and 0.04 for the position.
    assert total == pytest.approx([0.480519], abs=1e-6)


def test_noise_that_cannot_be_measured_grows_from_the_next_shorter_band():
    def energies(signal_m):
        return noise_energies(
            window_set(
                {"band_hz": (0.01, 0.02), "noise_m": np.nan, "signal_m": signal_m},
                {"band_hz": (0.01, 0.02), "noise_m": np.nan, "component": "T"},
                {"band_hz": (0.04, 0.08), "noise_m": 0.1, "duration_s": 50},
            ),
            16,
        )

    # Two octaves give 256 times the energy of 0.5. T has no shorter band to follow.
    assert energies(9) == pytest.approx([128, 0, 0.5])
    assert energies(1) == pytest.approx([100, 0, 0.5])  # but no more than the window holds


def test_signal_and_noise_energies():
    short, long = (0.04, 0.08), (0.02, 0.04)
    # Energies of Z and T, each with a noise of 1. C has a disturbance at long periods.
    observed = {"A": (4, 16, 4, 16), "B": (10, 30, 10, 30), "C": (5000, 90, 70, 90)}
    windows = window_set(
        *(
            {"station_id": name, "band_hz": band, "component": letter, "noise_m": 0.1}
            | {"signal_m": np.sqrt(energy / 100)}
            for name, own in observed.items()
            for energy, band, letter in zip(own, (long, long, short, short), "ZTZT")
        )
    )
    found = estimate_energies(windows, np.ones((12, 3)), np.ones(12, bool), 3, RULES)
    # The median station, B, has 20 on each component. A has half that, and C four times as much.
    assert found.expected == pytest.approx(np.full(12, 20))
    assert found.gain[::4] == pytest.approx([0.5**0.5, 1, 2])
    # C could hold 3 x 5 x 4 x 20 = 1200. The rest of its 5000 is noise.
    assert found.noise == pytest.approx([*[1] * 8, 3800, 1, 1, 1])
    assert found.signal[::2] == pytest.approx([9, 9, 19, 19, (1200 + 89) / 2, 79])


def test_a_station_on_a_node_counts_as_a_quarter_of_the_average():
    windows = window_set(*({"station_id": n, "signal_m": m} for n, m in zip("ABC", (0.01, 2, 2))))
    found = estimate_energies(windows, np.ones((3, 3)), np.ones(3, bool), 3, RULES)
    assert found.signal == pytest.approx([100, 400, 400])


def test_the_average_energies_are_those_of_random_deviatoric_tensors():
    """By SciPy's filter, and by the seismograms of tensors of every orientation."""
    functions = greens.compute(mtinv.load_model("iberia"), [100], [10])
    windows = window_set({"band_hz": (0.03, 0.06), "start_s": 7, "duration_s": 90})
    (found,) = average_energies(windows, {"XX.A": functions}, np.array([10]), 0)
    random, total = np.random.default_rng(0), np.zeros(3)
    sections = signal.butter(4, (0.03, 0.06), "bandpass", fs=1, output="sos")
    for matrix in random.normal(size=(3000, 3, 3)):
        tensor = matrix + matrix.T - 2 / 3 * np.trace(matrix) * np.eye(3)
        zrt = signal.sosfilt(sections, functions.seismograms(1e21 * tensor, 0)[0, 0])
        total += np.sum(zrt[:, (functions.times_s >= 7) & (functions.times_s < 97)] ** 2, axis=1)
    assert found / found.sum() == pytest.approx(total / total.sum(), rel=0.05)


def test_a_quiet_nodal_trace_is_judged_by_its_stations_signal():
    windows = window_set(*[{"signal_m": 0.1}] * 3)  # each has an energy of 1
    signals, noise = np.array([3.1, 2.9, 0]), np.array([1, 1, 0.2])
    energies = Energies(signals, noise, noise, noise, noise)
    rejected = _noise_rejections(windows, energies, np.ones(3, bool), 2)
    assert {row: one.figures["ratio"] for row, one in rejected.items()} == {1: 3.9**0.5}


def test_the_down_weighting_of_two_windows():
    # 0.1 ((L - 0.2) 0.2 100 + (L - 0.5) 0.5 40) = 1 gives L = 0.6, and the factors 2/3 and 1/6.
    factors = down_weighting_factors(np.array([0.2, 0.5, 0.7]), np.array([100, 40, 10]), 0.1)
    assert factors == pytest.approx([1, 0.25, 0])


@pytest.mark.parametrize("seed", range(3))
def test_the_down_weighting_makes_the_variance_least(seed):
    random = np.random.default_rng(seed)
    errors, information = random.uniform(0.1, 1, 12), random.uniform(1, 30, 12)

    def variance(factors):
        weights = factors * information
        return (factors @ weights + 0.1 * (weights @ errors) ** 2) / weights.sum() ** 2

    least = minimize(variance, np.ones(12), bounds=[(0, 1)] * 12, tol=1e-14).fun
    found = down_weighting_factors(errors, information, 0.1)
    assert variance(found) == pytest.approx(least, rel=1e-4)


def test_a_stored_weight_is_the_inverse_of_the_variance(result):
    """With the model's error held at its floor, and from the stored figures alone."""
    terms = ("path_error_s_km", "site_error_s", "duration_error", "response_error_hz")
    rules = dict.fromkeys((*terms, "position_error_km", "shared_error", "trim_share"), 0)
    settings = mtinv.load_settings(weighting=rules | {"basement_km_s": 1})
    windows = station(mtinv.rerun(result, settings=settings).solution, "SYN2").windows
    own = [window for window in windows if window.band_hz == (0.028, 0.056)]
    noise = np.array([w.energy_m2 / w.signal_to_noise**2 for w in own])
    signal_m2 = np.mean([w.energy_m2 for w in own] - noise)
    assert [w.weight for w in own] == pytest.approx(1 / (noise + 0.09 * signal_m2), rel=0.02)


def test_dregers_weights():
    assert distance_weights(np.array([50, 100, 175])).tolist() == [1, 2, 3.5]


def test_the_limits_of_a_shift():
    distances_km = np.array([40, 400])
    assert shift_limits_s(distances_km, 0.5, 1, SETTINGS.inversion).tolist() == [[-4, 6], [-9, 11]]
    assert shift_limits_s(distances_km, 3, 0, SETTINGS.inversion)[:, 1].tolist() == [8, 13]
