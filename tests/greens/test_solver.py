import numpy as np
import obspy
import pytest
from scipy.signal import butter, sosfilt

import greens
from greens import NAMES, VelocityModel
from greens._wavenumbers import Wavenumbers, bessel_table
from mtinv import MomentTensor, load_model

BAND = butter(4, [0.02, 0.1], "bandpass", fs=1, output="sos")
ELASTIC = (1e7, 1e7)
HALF_SPACE = VelocityModel(((0, 6.0, 3.5, 2.7, *ELASTIC),))


def misfit(ours, theirs):
    length = min(ours.shape[-1], theirs.shape[-1])
    a, b = (sosfilt(BAND, x[..., :length].astype(float)) for x in (ours, theirs))
    size = np.linalg.norm(b, axis=-1)
    return (
        np.linalg.norm(a - b, axis=-1) / np.maximum(size, size.max(axis=-1, keepdims=True) / 10)
    ).max()


def test_an_explosion_leaves_mogis_static_displacement():
    distances, depth = np.array([5.0, 12, 30]), 10.0
    final = greens.compute(HALF_SPACE, distances, [depth]).data[:, 0, :, -10:].mean(axis=-1)
    mu, modulus = 2700 * 3500**2, 2700 * 6000**2
    poisson = (modulus - 2 * mu) / (2 * (modulus - mu))
    strength = (1 - poisson) / (np.pi * modulus) / (1e3 * np.hypot(distances, depth)) ** 3
    assert final[:, NAMES.index("ZEX")] / (strength * 1e3 * depth) == pytest.approx(1, rel=0.02)
    assert final[:, NAMES.index("REX")] / (strength * 1e3 * distances) == pytest.approx(1, rel=0.02)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("depth", [7, 26])
def test_seismograms_of_a_general_tensor_match_pyprop8(depth):
    import pyprop8

    layers = [[12, 5.8, 3.3, 2.6], [10, 6.6, 3.8, 2.9], [np.inf, 8.0, 4.5, 3.3]]
    tensor = MomentTensor(0.7, -1.1, 0.9, 0.5, -0.8, 0.4)
    distance, azimuth, count = 70, 57, 90
    to_east_north_up = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    source = pyprop8.PointSource(
        0, 0, depth, to_east_north_up @ tensor.matrix @ to_east_north_up, np.zeros((3, 1)), 0
    )
    sine, cosine = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    receiver = pyprop8.ListOfReceivers(
        np.array([distance * sine]), np.array([distance * cosine]), depth=0
    )

    def smoothing(omega):  # 12 s late, so that nothing comes before pyprop8's first sample
        return np.exp(-((2 * omega) ** 2) / 2 - 12j * omega)

    _, (east, north, up) = pyprop8.compute_seismograms(
        pyprop8.LayeredStructureModel(layers), source, receiver, count, 1.0,
        source_time_function=smoothing,
        show_progress=False, stencil_kwargs={"kmin": 0, "kmax": 1.5, "nk": 400},
    )  # fmt: skip
    theirs = 1e-15 * np.array([up, north * cosine + east * sine, east * cosine - north * sine])

    model = VelocityModel(tuple((min(h, 99), *rest, *ELASTIC) for h, *rest in layers))
    functions = greens.compute(model, [distance], [depth])
    ours = functions.seismograms(tensor.matrix, azimuth)[0, 0]
    # pyprop8 integrates velocity by the trapezoid rule, which this does to ours too.
    omega = 2 * np.pi * np.fft.rfftfreq(1024)[1:]
    shape = np.r_[1, smoothing(omega) * omega / 2 / np.tan(omega / 2)]
    ours = np.cumsum(np.fft.irfft(np.fft.rfft(np.diff(ours, prepend=0), 1024) * shape), axis=-1)
    assert misfit(ours[:, round(-functions.start_s) :], theirs) < 0.02


def test_the_surface_is_the_limit_of_shallow_sources():
    data = greens.compute(load_model("iberia"), [40, 200], [0, 0.01, 3]).data
    assert misfit(data[:, 0], data[:, 1]) < 0.02
    dip_slip = [NAMES.index(name) for name in ("ZDS", "RDS", "TDS")]
    in_band = np.abs(sosfilt(BAND, data.astype(float)))[:, :, dip_slip].max(axis=-1)
    assert (in_band[:, 0] < 1e-3 * in_band[:, 2]).all()


def test_a_source_on_an_interface_belongs_to_the_layer_below():
    above, on, below = greens.compute(load_model("iberia"), [100], [30.999, 31, 31.001]).data[0]
    assert misfit(on, below) < 0.002 < 0.1 < misfit(on, above)


def test_fifty_equal_layers_are_a_half_space():
    sliced = VelocityModel(((1.5, *HALF_SPACE.layers[0][1:]),) * 50)
    a, b = (greens.compute(model, [60], [2, 40, 100]).data for model in (sliced, HALF_SPACE))
    assert misfit(a, b) < 1e-3


@pytest.mark.parametrize(
    "layers",
    [
        [(8, 6.1, 3.5, 2.7, 600, 300), (6, 4.6, 2.5, 2.5, 200, 100), (0, 8, 4.5, 3.3, 600, 300)],
        [(0.05, 1.5, 0.2, 1.8, 40, 20), (30, 6.1, 3.5, 2.7, 600, 300), (0, 8, 4.5, 3.3, 600, 300)],
        [(400, 6.1, 3.5, 2.7, 200, 900), (0, 9, 5, 3.5, 300, 800)],
    ],
    ids=["slow layer", "thin soft top", "thick, with Qs above Qp"],
)
def test_awkward_models_are_causal_and_converged(layers):
    model = VelocityModel(layers)
    alone = greens.compute(model, [150], [0, 10])
    # Other distances change the wavenumber step, the taper and the length.
    among = greens.compute(model, [20, 150, 300], [0, 10])
    assert misfit(alone.data[0], among.data[1]) < 0.02
    in_band = np.abs(sosfilt(BAND, alone.data.astype(float)))
    assert in_band[..., alone.times_s < 10].max() < 2e-3 * in_band.max()


def test_attenuation_takes_what_q_says():
    lossy = VelocityModel(((0, 6.0, 3.5, 2.7, 200, 100),))
    spectra = [
        np.abs(
            np.fft.rfft(
                np.diff(greens.compute(model, [400], [5]).data[0, 0, NAMES.index("TSS")]), 1000
            )
        )[100]
        for model in (lossy, HALF_SPACE)
    ]
    assert spectra[0] / spectra[1] == pytest.approx(
        np.exp(-np.pi * 0.1 * 400 / 3.5 / 100), rel=0.05
    )


def test_order_and_threads_do_not_matter():
    one = greens.compute(HALF_SPACE, [50, 90], [3, 12], threads=1).data
    assert np.array_equal(
        one[::-1, ::-1], greens.compute(HALF_SPACE, [90, 50], [12, 3], threads=2).data
    )


@pytest.mark.parametrize(("distance", "depth"), [(0, 5), (5000, 5), (50, -1), (50, np.nan)])
def test_limits_are_named(distance, depth):
    with pytest.raises(greens.GreensError, match="km is outside"):
        greens.compute(HALF_SPACE, [distance], [depth])


def test_sac_files_are_in_cps_units(tmp_path):
    functions = greens.compute(HALF_SPACE, [85], [9])
    assert len(greens.export_sac(functions, tmp_path)) == 10
    trace = obspy.read(tmp_path / "9km_85km.TDS")[0]
    assert trace.stats.sac.b == functions.start_s
    assert trace.data == pytest.approx(functions.data[0, 0, 9] * 100 * 1e13, rel=1e-6)


@pytest.mark.parametrize("top", [[], [(1.5, 2.0, 0.8, 2.0, 100, 50)], [(3, 1.5, 0, 1.03, 1e4, 0)]])
def test_doubled_steps_give_what_the_finest_step_gives(top, monkeypatch):
    model = VelocityModel([*top, (20, 6, 3.5, 2.7, 600, 300), (0, 8, 4.5, 3.3, 600, 300)])
    grid = ([20, 90, 300], [4, 9, 40])
    quick = greens.compute(model, *grid).data
    monkeypatch.setattr(Wavenumbers, "strides", ())
    fine = greens.compute(model, *grid).data
    band = butter(4, (0.01, 0.2), "band", fs=1, output="sos")
    errors, sizes = (np.linalg.norm(sosfilt(band, 1e18 * x), axis=-1) for x in (quick - fine, fine))
    assert 0 < np.median(errors / sizes) < 1e-4 and np.max(errors / sizes) < 5e-3


def test_the_weights_integrate_a_static_field():
    """The integral of exp(-k h) J0(k r) k dk is h / (h^2 + r^2)^1.5."""
    sampling = Wavenumbers(nearest_km=5, farthest_km=20, fastest_km_s=8, duration_s=150)
    indices, weights = sampling.sample(omega=0.1, last_wave=0.06)
    assert len(indices) < sampling.count(0.06) / 4
    k = sampling.step * indices
    found = 2 * np.pi * (weights * np.exp(-3 * k)) @ bessel_table(k, np.array([5.0, 20.0]))[0]
    assert found == pytest.approx(3 / np.hypot(3, [5, 20]) ** 3, rel=1e-3)
