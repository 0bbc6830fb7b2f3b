"""Each scale on a constructed record, against the value worked out from its formula."""

import json
import tomllib
from datetime import datetime
from math import hypot, log10, pi

import numpy as np
import obspy
import pytest
from obspy.signal.invsim import simulate_seismometer

import mtinv
from greens import VelocityModel
from mtinv.base._geodesy import destination_point
from mtinv.demo._synthetic import SyntheticStation, sensor, synthetic_inventory
from mtinv.magnitudes._duration import CUT_SHORT, duration_magnitude
from mtinv.magnitudes._measure import StationMagnitude, _network
from tests.support.helpers import run

CRUST = VelocityModel(((0, 6, 3.5, 2.7, 600, 300),))
ORIGIN = datetime(2020, 1, 1)
RATE = 100


def burst(start_s, length_s, hertz, amplitude, rise_s=2.0):
    def motion(t):
        edge = np.clip(np.minimum(t - start_s, start_s + length_s - t) / rise_s, 0, 1)
        return amplitude * np.sin(pi / 2 * edge) ** 2 * np.sin(2 * pi * hertz * t)

    return motion


def measure(scale, km, motion, depth_km=0, gains=(1,), end_s=300, change=None, **settings):
    """``motion`` is displacement in m, the same on three components, recorded by a seismometer."""
    times = np.arange(-150 * RATE, end_s * RATE) / RATE
    hertz = np.fft.rfftfreq(2 * len(times), 1 / RATE)
    counts = np.fft.irfft(
        np.fft.rfft(motion(times), 2 * len(times)) * 2j * pi * hertz * sensor(hertz)
    )[: len(times)]
    random, stream, sites = np.random.default_rng(0), obspy.Stream(), []
    for i, gain in enumerate(gains):
        sites.append(SyntheticStation("XX", f"S{i}", *destination_point((0, 0), 90 + i, km)))
        for letter in "ZNE":
            data = gain * counts + random.normal(0, 0.1, len(times))
            header = {
                "network": "XX",
                "station": f"S{i}",
                "channel": f"BH{letter}",
                "sampling_rate": RATE,
            }
            stream += obspy.Trace(
                change(data) if change else data,
                header | {"starttime": obspy.UTCDateTime(ORIGIN) - 150},
            )
    event = mtinv.Event("e", ORIGIN, 0, 0, depth_km)
    found = mtinv.measure_magnitudes(
        event,
        stream,
        synthetic_inventory(sites),
        scales=[scale],
        model=CRUST,
        settings=mtinv.load_settings(**settings),
    )
    return found.get(scale, found)


def test_mblg():
    r = hypot(200, 10)
    expected = log10(2 / 0.5) + 1.17 * log10(r) + 0.0012 * r + 0.67
    assert measure("mbLg", 200, burst(57, 12, 2, 2e-6), 10).value == pytest.approx(
        expected, abs=0.005
    )


@pytest.mark.parametrize("hertz", [0.8, 3])
def test_richters_millimetre_at_100_km_is_ml_3(hertz):
    # ObsPy's own simulation of a Wood-Anderson seismograph sets the size of the ground motion.
    poles = {
        "poles": [-5.49779 - 5.60886j, -5.49779 + 5.60886j],
        "zeros": [0j, 0j],
        "gain": 1,
        "sensitivity": 2080,
    }
    drawn = simulate_seismometer(
        burst(28, 20, hertz, 1, 5)(np.arange(8000) / RATE), RATE, paz_simulate=poles
    )
    assert measure(
        "ML", 100, burst(28, 20, hertz, 1e-3 / np.abs(drawn).max(), 5)
    ).value == pytest.approx(3, abs=0.01)


def test_mr_reads_p_and_not_s():
    def motion(t):
        return burst(84, 10, 3, 1e-7)(t) + burst(145, 20, 3, 1e-6)(t)

    expected = log10(2 * pi * 3 * 0.1) + 2.3 * log10(500) - 2.28
    assert measure("mR", 500, motion).value == pytest.approx(expected, abs=0.005)


def test_ms():
    km = 40 * 111.195
    found = measure("Ms", km, burst(1200, 300, 1 / 20, 10e-6, 80), 20, end_s=1900)
    assert found.value == pytest.approx(log10(10 / 20) + 1.66 * log10(40) + 3.3, abs=0.005)
    assert (
        "no wave of 18-22 s"
        in measure("Ms", km, burst(1000, 800, 1 / 12, 10e-6, 80), end_s=1900).reason
    )


def test_mb_with_the_users_table(tmp_path):
    (tmp_path / "q.csv").write_text(
        "distance_deg,depth_km,q\n30,0,3.4\n30,100,3.2\n50,0,3.6\n50,100,3.4\n"
    )
    table, motion = {"mb": {"table": str(tmp_path / "q.csv")}}, burst(450, 14, 1 / 1.25, 200e-9, 4)
    found = measure("mb", 40 * 111.195, motion, 25, end_s=600, magnitudes=table)
    assert found.value == pytest.approx(log10(200 / 1.25) + 3.45, abs=0.01)
    assert "range of 30-50 degrees" in measure("mb", 300, motion, magnitudes=table).reason
    assert "needs a correction table" in measure("mb", 300, motion).reason


def test_durations_with_each_calibration_even_when_clipped():
    def coda(t):
        """P at 10 s and S at 17.1 s. At 150 s the coda's velocity is the root of 3 times the
        noise's, so that the two together have twice its rms."""
        decay = np.exp((130 - np.abs(t - 20)) / 18)
        noise = 1e-9 * np.sin(2 * pi * 3 * t)
        return noise + decay * burst(10, 280, 4, 3**0.5 * 3 / 4 * 1e-9, 0.2)(t)

    t, sp = 140, 60 / 3.5 - 10
    expected = {
        "Md_iag": 2.99 * log10(t) - 3.25,
        "Md_roa": 2.24 * log10(t) - 1.44,
        "Md_california": 2 * log10(t) - 0.87 + 0.0035 * 60,
        "Md_brazil": 2.05 * log10(t) - 1.61,
        "Md_inpres": 2.43 + 0.33 * log10(t) ** 2 + 0.0006 * 60,
        "Md_ceredetec_s": 3.6872 + 0.0329 * (t - sp),
        "Md_ceredetec_p": 3.2657 + 0.04455 * t - 0.05028 * sp,
    }
    for change in (None, lambda counts: np.clip(counts, -9000, 9000)):
        found = measure("Md", 60, coda, change=change)
        assert found["Md_roa"].stations[0].reading["t_s"] == pytest.approx(t, abs=0.5)
        for name, value in expected.items():
            assert found[name].value == pytest.approx(value, abs=0.02)
    assert "clipped" in measure("mbLg", 60, coda, change=change).reason
    assert "record ends" in measure("Md_roa", 60, coda, end_s=100).reason
    assert "range" in measure("Md_iag", 60, burst(10, 50, 4, 1e-7)).reason
    assert (
        "another shock"
        in measure("Md_roa", 60, lambda t: coda(t) + burst(90, 10, 4, 1e-6)(t)).reason
    )


@pytest.mark.parametrize(
    ("name", "t", "sp", "expected"),
    [
        ("brazil", 20, 3, log10(20) - 0.02),
        ("ceredetec_s", 80, 30, 4.2 + 0.0329 * 50),
        ("ceredetec_p", 80, 30, 3.8 + 0.04455 * 80 - 0.05028 * 30),
        ("inpres", 100, 5, 2.43 + 1.32 + 0.03 + 0.04),
    ],
)
def test_the_other_pieces_of_the_calibrations(name, t, sp, expected):
    reading = {"t": t, "ts": t - sp, "sp": sp, "distance_km": 50, "depth_km": 100}
    assert duration_magnitude(
        reading, mtinv.load_settings().magnitudes.duration[name]
    ) == pytest.approx(expected)


def test_spectral_mw_of_a_brune_pulse():
    m0_nm, corner_hz, km = 10 ** (1.5 * 3.5 + 9.05), 2.5, 50
    level = m0_nm * 0.63 * 2 / (4 * pi * 2700 * 3500**3 * 1e3 * km) / np.sqrt(3)

    def pulse(t):
        hertz = np.fft.rfftfreq(len(t), 1 / RATE)
        spectrum = level / (1 + 1j * hertz / corner_hz) ** 2 * np.exp(-pi * hertz * km / 3.5 / 300)
        return RATE * np.fft.irfft(
            spectrum * np.exp(-2j * pi * hertz * (km / 3.5 + 0.5 - t[0])), len(t)
        )

    found = measure("Mw", km, pulse)
    assert found.value == pytest.approx(3.5, abs=0.02)
    assert found.stations[0].reading["corner_hz"] == pytest.approx(corner_hz, rel=0.1)


def test_the_network_value_is_robust_and_coefficients_are_settings():
    motion = burst(57, 12, 2, 2e-7)
    alone = measure("ML", 200, motion).value
    found = measure(
        "ML", 200, motion, gains=(0.8, 1, 1.25, 0.9, 100), magnitudes={"ML": {"constant": -1.09}}
    )
    assert found.value == pytest.approx(alone + 1, abs=0.001)
    assert found.count == 5 and 0.05 < found.spread < 0.2


def test_mblg_is_a_mean_without_an_eighth_of_the_stations_at_each_end():
    motion = burst(57, 12, 2, 2e-7)
    alone = measure("mbLg", 200, motion).value
    found = measure("mbLg", 200, motion, gains=(0.5, 1, 1, 1, 1, 1, 10, 100))
    assert found.value == pytest.approx(alone + 1 / 6, abs=0.001)
    found = measure("mbLg", 200, motion, gains=(1, 1, 1, 10))  # half a station at each end
    assert found.value == pytest.approx(alone + 1 / 6, abs=0.001)


def test_mblg_reads_the_larger_horizontal_through_three_poles():
    def scaled(**factors):
        letters = iter("ZNE")
        return lambda data: data * factors.get(next(letters), 1)

    motion = burst(57, 12, 2, 2e-7)
    alone = measure("mbLg", 200, motion).value
    assert measure("mbLg", 200, motion, change=scaled(Z=10, N=2)).value == pytest.approx(
        alone + log10(2), abs=0.001
    )
    vertical = {"magnitudes": {"mbLg": {"component": "vertical"}}}
    found = measure("mbLg", 200, motion, change=scaled(Z=10, N=2), **vertical)
    assert found.value == pytest.approx(alone + 1, abs=0.001)
    # At half the corner frequency, three poles pass 1 / sqrt(1 + 2^6) of the same velocity.
    slow = measure("mbLg", 200, burst(40, 60, 0.25, 8 * 2e-7, rise_s=20))
    assert slow.value == pytest.approx(alone - log10(65) / 2, abs=0.01)


@pytest.mark.parametrize("scale", ["mbLg", "ML", "mR"])
def test_a_local_scale_is_not_read_from_ten_samples_a_second(made, stream, scale):
    stream.decimate(2, no_filter=True)
    found = mtinv.measure_magnitudes(made.event, stream, made.inventory, scales=scale)[scale]
    assert found.value is None
    assert any("sampled at 10 Hz" in station.reason for station in found.stations)


@pytest.mark.parametrize(
    ("scale", "km", "depth_km"),
    [("ML", 800, 0), ("Ms", 300, 0), ("Ms", 3000, 100), ("mR", 100, 0), ("mbLg", 100, 90)],
)
def test_outside_its_range_a_scale_gives_no_number(scale, km, depth_km):
    found = measure(scale, km, burst(30, 10, 2, 1e-6), depth_km)
    assert found.value is None and "outside the scale's range" in found.reason


def test_noise_gives_no_number():
    assert all(
        measure(scale, 250, np.zeros_like).value is None
        for scale in ("mbLg", "ML", "mR", "Mw", "Md_roa")
    )


def test_fitting_a_duration_formula(tmp_path):
    random = np.random.default_rng(0)
    t, km = random.uniform(20, 300, 400), random.uniform(10, 200, 400)
    magnitudes = -0.9 + 2.1 * np.log10(t) + 0.003 * km + random.normal(0, 0.1, 400)
    path = tmp_path / "readings.csv"
    np.savetxt(
        path,
        np.c_[t, km, magnitudes],
        "%.3f",
        ";",
        header="Duration (s);Distance (km);Magnitude",
        comments="",
    )
    report = json.loads(run("fit-duration", path, "--terms", "log_t,distance_km", "--json").stdout)
    for name, true in (("constant", -0.9), ("log_t", 2.1), ("distance_km", 0.003)):
        assert abs(report["coefficients"][name] - true) < 3 * report["standard_errors"][name]
    assert (
        report["standard_deviation"] == pytest.approx(0.1, rel=0.1)
        and report["mean_deviation"] == 0
    )
    assert (
        "own"
        in mtinv.load_settings(
            **tomllib.loads(run("fit-duration", path).stdout)
        ).magnitudes.duration
    )
    assert "columns sp" in run("fit-duration", path, "--terms", "sp").stderr


def test_the_command_on_real_records(shared):
    case = shared / "data" / "events" / "granada-2021"
    done = run(
        "magnitude",
        case / "event.xml",
        "--waveforms",
        case / "waveforms",
        "--stations",
        case / "stations",
        "--json",
    )
    found = json.loads(done.stdout)
    assert found["Mw"]["value"] == pytest.approx(4.4, abs=0.3) and found["mbLg"]["count"] >= 10
    assert found["Ms"]["value"] is None


def test_a_coda_that_sinks_into_an_earlier_shocks_gives_a_reason():
    def swarm(t):
        return burst(10, 60, 4, 1e-5)(t) + burst(-25, 60, 4, 3e-7)(t)

    assert "raised" in measure("Md_roa", 60, swarm).reason


def test_a_network_whose_codas_are_mostly_cut_short_has_no_duration_magnitude():
    short = StationMagnitude("XX.A", 50, 3.1, None, {})
    cut = StationMagnitude("XX.B", 50, None, CUT_SHORT[0], {})
    assert _network([short, short, cut], None).value == 3.1
    assert "cut short at 2 of 3" in _network([short, cut, cut], None).reason
