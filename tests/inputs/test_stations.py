from pathlib import Path

import numpy as np
import obspy
import pytest
from scipy import fft

import mtinv
from mtinv.demo._synthetic import COUNTS_PER_M_S, POLES, sensor
from mtinv.inputs.stations._formats import parse_stations
from mtinv.inputs.stations._stages import response_from_obspy
from tests.support.helpers import assert_close, assert_same, components, station

OBSPY = Path(obspy.__file__).parent


def solve(made, stream, stations):
    return mtinv.invert(made.event, stream, stations).solution


def regain(channel, factor):
    channel.response.response_stages[0].stage_gain *= factor
    channel.response.instrument_sensitivity.value *= factor


def sites_table(inventory, path):
    rows = [f"XX;{s.code};{s.latitude};{s.longitude}".replace(".", ",") for s in inventory[0]]
    path.write_text("\n".join(["Network;Station;Latitude;Longitude", *rows]))


def test_the_epoch_in_force_is_used(made, inventory, clean, tmp_path):
    for site in inventory[0]:
        for channel in list(site):
            old, later = channel.copy(), channel.copy()
            old.start_date, old.end_date = (
                obspy.UTCDateTime(2001, 1, 1),
                obspy.UTCDateTime(2020, 1, 1),
            )
            channel.start_date, channel.end_date = old.end_date, obspy.UTCDateTime(2222, 1, 1)
            later.start_date = obspy.UTCDateTime(2025, 1, 1)
            regain(old, 7)
            regain(later, 0.2)
            site.channels = [old, *site.channels, later]
    inventory.write(str(tmp_path / "s.xml"), format="STATIONXML")
    (tmp_path / "s.xml").write_bytes((tmp_path / "s.xml").read_text().encode("utf-16"))
    assert_same(solve(made, made.stream, tmp_path), clean)
    assert_same(solve(made, made.stream, inventory), clean)


def test_pole_zero_files_with_comments(made, clean, tmp_path):
    made.inventory.write(str(tmp_path / "all.pz"), format="SACPZ")
    assert_same(solve(made, made.stream, tmp_path), clean)


def test_bare_pole_zero_files_and_a_table_of_sites(made, clean, tmp_path):
    poles = "".join(f"{p.real} {p.imag}\n" for p in POLES)
    for s in (trace.stats for trace in made.stream):
        path = tmp_path / f"SAC_PZs_XX_{s.station}_{s.channel}__2020.001.00.00.00"
        path.write_text(f"ZEROS 3\nPOLES 2\n{poles}CONSTANT {COUNTS_PER_M_S}\n")
    with pytest.raises(mtinv.InputError, match="no station has coordinates"):
        solve(made, made.stream, tmp_path)
    sites_table(made.inventory, tmp_path / "sites.csv")
    assert_same(solve(made, made.stream, tmp_path), clean)


def test_resp_files(made, clean, tmp_path):
    roots = [f"B053F10-13 {i} 0 0 0 0" for i in (0, 1)]
    roots += [f"B053F15-18 {i} {p.real} {p.imag} 0 0" for i, p in enumerate(POLES)]
    for s in (trace.stats for trace in made.stream):
        lines = [
            f"B050F03 Station: {s.station}", "B050F16 Network: XX", "B052F03 Location: ??",
            f"B052F04 Channel: {s.channel}", "B052F22 Start date: 2020,001,00:00:00",
            "B052F23 End date: No Ending Time", "B053F03 Transfer function type: A",
            "B053F04 Stage sequence number: 1", "B053F05 Response in units lookup: M/S - Velocity",
            "B053F06 Response out units lookup: COUNTS - Counts",
            "B053F07 A0 normalization factor: 1",
            "B053F08 Normalization frequency: 1", "B053F09 Number of zeroes: 2",
            "B053F14 Number of poles: 2", *roots,
        ]  # fmt: skip
        for stage in (1, 0):
            lines += [
                "# +---+",
                f"B058F03 Stage sequence number: {stage}",
                f"B058F04 Gain: {COUNTS_PER_M_S}",
            ]
            lines += ["B058F05 Frequency of gain: 1 HZ", "B058F06 Number of calibrations: 0"]
        (tmp_path / f"RESP.XX.{s.station}..{s.channel}").write_text("\n".join(lines) + "\n")
    sites_table(made.inventory, tmp_path / "sites.csv")
    assert_same(solve(made, made.stream, tmp_path), clean)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        "io/xseed/tests/data/dataless.seed.BW_FURT",
        "io/xseed/tests/data/RESP.BW.FURT..EHZ",
        "core/data/BW_GR_misc.xml",
        "core/tests/data/IU_ANMO_BH.xml",
    ],
)
def test_responses_match_evalresp_on_obspys_sample_files(name):
    if not (path := OBSPY / name).exists():
        pytest.skip("this ObsPy was installed without its sample files")
    channels = [
        channel for network in obspy.read_inventory(path) for site in network for channel in site
    ]
    epochs = [one for one in parse_stations(path.read_bytes(), path) if one.id.count(".") == 3]
    assert len(epochs) == len(channels) > 0
    for epoch, channel in zip(epochs, channels):
        hertz = np.geomspace(0.005, min(0.2, channel.sample_rate / 10), 20)
        expected = channel.response.get_evalresp_response_for_frequencies(hertz, "DISP")
        # The anti-alias filters' ripple, which we leave out, reaches 2% in the oldest digitisers.
        assert np.abs(epoch.response(hertz) / expected - 1).max() < 0.025, epoch.id


def test_a_symmetric_filter_listed_centre_first_does_no_harm(inventory):
    response = inventory[0][0][0].response
    hertz = np.array([0.02, 0.1])
    before = response_from_obspy(response)(hertz)
    taps = np.hanning(201)[100:] / 100
    response.response_stages.append(
        obspy.core.inventory.FIRResponseStage(
            2,
            1,
            1,
            "COUNTS",
            "COUNTS",
            symmetry="ODD",
            coefficients=list(taps),
            decimation_input_sample_rate=100,
        )
    )
    assert response_from_obspy(response)(hertz) == pytest.approx(before)


@pytest.mark.parametrize(("azimuths", "codes"), [((238, 328), "NE"), ((17, 287), "12")])
def test_orientation_comes_from_the_metadata_after_the_gains(
    made, stream, inventory, clean, azimuths, codes
):
    for site in inventory[0]:
        vertical, *horizontals = stream.select(station=site.code)
        vertical.data, site[0].dip = -vertical.data, 90
        north, east = (trace.data.astype(float) for trace in horizontals)
        for trace, channel, azimuth, code, gain in zip(
            horizontals, site[1:], azimuths, codes, (1, 30)
        ):
            trace.data = gain * (
                north * np.cos(np.radians(azimuth)) + east * np.sin(np.radians(azimuth))
            )
            trace.stats.channel = channel.code = f"BH{code}"
            channel.azimuth = azimuth
            regain(channel, gain)
    assert_same(solve(made, stream, inventory), clean)


def test_units_in_any_spelling_and_accelerometers(made, stream, inventory, clean):
    for site, units, factor in zip(
        inventory[0], ("nm/s", "m/s", "CM/SEC", "M/S**2"), (1e-9, 1, 1e-2, 1)
    ):
        for channel in site:
            stage = channel.response.response_stages[0]
            stage.input_units = channel.response.instrument_sensitivity.input_units = units
            regain(channel, factor)
            if units == "M/S**2":
                stage.zeros = stage.poles = []
                trace = stream.select(station=site.code, channel=channel.code)[0]
                hertz = np.maximum(fft.rfftfreq(4 * len(trace), trace.stats.delta), 1e-9)
                shape = 2j * np.pi * hertz * COUNTS_PER_M_S / sensor(hertz) * (hertz > 1e-3)
                trace.data = fft.irfft(
                    fft.rfft(trace.data - trace.data[:1000].mean(), 4 * len(trace)) * shape
                )[: len(trace)]
    assert_same(solve(made, stream, inventory), clean)


def spoil(channel, how):
    response, stage = channel.response, channel.response.response_stages[0]
    match how:
        case "no response":
            channel.response = None
        case "gain of zero":
            regain(channel, 0)
        case "stated sensitivity":
            response.instrument_sensitivity.value *= 400
        case "not to ground motion":
            stage.input_units = "PA"
        case "unstable pole":
            stage.poles = [-pole for pole in POLES]
        case "no poles and zeros":
            response.response_stages = []
        case "no epoch":
            channel.end_date = obspy.UTCDateTime(2010, 1, 1)
        case "nearly the direction":
            channel.azimuth = 90


@pytest.mark.parametrize(
    "how",
    [
        "no response",
        "gain of zero",
        "stated sensitivity",
        "not to ground motion",
        "unstable pole",
        "no poles and zeros",
        "no epoch",
        "nearly the direction",
    ],
)
def test_a_channel_with_bad_metadata_is_set_aside(made, inventory, clean, how):
    spoil(inventory[0][1][1], how)
    solution = solve(made, made.stream, inventory)
    assert how in station(solution, "SYN2").left_out["BHN"]
    assert components(solution, "SYN2") == "ZE"
    assert_close(solution, clean, 3, 0.02)


def test_a_station_without_metadata_and_a_broken_file_are_reported(
    made, inventory, clean, tmp_path
):
    inventory.remove(station="SYN4").write(str(tmp_path / "most.xml"), format="STATIONXML")
    (tmp_path / "cut.xml").write_bytes((tmp_path / "most.xml").read_bytes()[:3000])
    solution = solve(made, made.stream, tmp_path)
    assert (
        "no metadata" in station(solution, "SYN4").reason
        and "cut.xml: broken XML" in solution.notes[0]
    )
    assert_close(solution, clean, 3, 0.03)
