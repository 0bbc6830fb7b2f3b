"""Raw files to screened displacement, beside ObsPy's read, remove_response and resample.

Three rules, which read only the metadata and the times, say where ObsPy is no reference.
"""

from collections import defaultdict
from pathlib import Path

import numpy as np
import obspy
from obspy.core.inventory import Response

import mtinv
from benchmarks.measuring import recorded, seconds, show
from mtinv.inputs._sources import Sources
from mtinv.records._displacement import Deconvolved
from mtinv.records._gather import gather
from mtinv.records._tilt import tilt_band
from mtinv.records._windows import arrivals_at

SETTINGS = mtinv.load_settings()
BAND = (0.02, 0.05)
_RINGING_S = 4 / BAND[0]  # in which the band-pass rings down to about 1%
Window = tuple[np.ndarray, np.ndarray]  # seconds after the origin, and metres


def our_windows(case: Path, event: mtinv.Event) -> dict[str, Window]:
    sources, found = Sources(case / "waveforms", case / "stations", SETTINGS), {}
    for station in gather(event, sources, SETTINGS).stations:
        for channel in station.channels:
            arrivals = arrivals_at(station.distance_km, event.depth_km, SETTINGS.selection)
            metres = Deconvolved(channel, arrivals, tilt_band(BAND)[0]).in_band(BAND)
            times_s, (start_s, end_s) = (
                np.arange(len(metres)) + channel.start_s,
                arrivals.window(BAND),
            )
            inside = (start_s <= times_s) & (times_s < end_s)
            name = f"{station.id}.{'.' * ('.' not in channel.code)}{channel.code}"
            found[name] = times_s[inside], metres[inside]
    return found


def read(case: Path, event: mtinv.Event, names: set[str]) -> obspy.Stream:
    """Only the time and the channels that we use, so that ObsPy does no more work than we do."""
    start = obspy.UTCDateTime(event.time) - SETTINGS.records.lead_s
    stream = obspy.read(str(case / "waveforms" / "*"), starttime=start, endtime=start + 750)
    return obspy.Stream([trace for trace in stream.merge() if trace.id in names])


def usual_way(case: Path, event: mtinv.Event, names: set[str]) -> obspy.Stream:
    inventory = obspy.read_inventory(str(case / "stations" / "*"))
    stream = read(case, event, names).remove_response(
        inventory, "DISP", None, (0.002, 0.004, 0.3, 0.4)
    )
    return stream.resample(1)


def _is_centre_first(response: Response) -> bool:
    """Half of a symmetric filter ends on its greatest tap. ObsPy misreads one that starts so."""
    return any(
        np.abs(stage.coefficients).argmax() == 0
        for stage in response.response_stages
        if getattr(stage, "symmetry", "NONE") != "NONE" and len(stage.coefficients) > 1
    )


def _passes_offset(response: Response) -> bool:
    """A digitiser's high-pass undoes the band-pass at 0 Hz, so each way has its own constant."""
    return any(
        1 in stage.zeros
        for stage in response.response_stages
        if "DIGITAL" in getattr(stage, "pz_transfer_function_type", "")
    )


def differences(
    case: Path, event: mtinv.Event, ours: dict[str, Window]
) -> dict[str, dict[str, float]]:
    """In percent, by rule and channel, from ObsPy's responses and filter at the recorded rate.

    Its usual taper and cut ends ring far into the window, so the record starts as ours does, from
    its own level over 30 s, and is padded with zeros.
    """
    inventory, found = obspy.read_inventory(str(case / "stations" / "*")), defaultdict(dict)
    for trace in read(case, event, set(ours)):
        minute = round(60 * trace.stats.sampling_rate)
        trace.data = trace.data - np.average(trace.data[:minute], weights=np.hanning(minute))
        trace.taper(None, max_length=30)
        start, end = trace.stats.starttime, trace.stats.endtime
        response = inventory.get_response(trace.id, start)
        trace.trim(start - 1500, end + 500, pad=True, fill_value=0).stats.response = response
        trace.remove_response(None, "DISP", None, (5e-4, 1e-3, 0.3, 0.4), False, False)
        trace.taper(None, max_length=400).filter("bandpass", freqmin=BAND[0], freqmax=BAND[1])
        times_s, metres = ours[trace.id]
        theirs = np.interp(times_s, trace.times(reftime=obspy.UTCDateTime(event.time)), trace.data)
        error = metres - theirs
        error -= error.mean() * _passes_offset(response)
        rings = times_s[0] - (start - obspy.UTCDateTime(event.time)) < _RINGING_S
        rule = "centre-first taps" if _is_centre_first(response) else "a short lead" * bool(rings)
        found[rule][trace.id] = 100 * np.linalg.norm(error) / np.linalg.norm(theirs)
    return found


def compare(name: str) -> None:
    case = recorded(name)
    event = mtinv.read_event(case / "event.xml")
    ours = our_windows(case, event)
    our_s = seconds(lambda: our_windows(case, event))
    their_s = seconds(lambda: usual_way(case, event, set(ours)), 3)
    percent = differences(case, event, ours)
    show(f"{name}, {len(ours)} channels, s", our_s)
    show("  times faster than ObsPy", their_s / our_s, least=10)
    for rule, own in sorted(percent.items()):
        if rule:
            show(f"  {len(own)} left out for {rule}: worst difference, %", max(own.values()))
        else:
            show(f"  {len(own)} compared: median difference, %", np.median([*own.values()]))
            show(f"  worst, at {max(own, key=own.__getitem__)}, %", max(own.values()), most=1)


def main() -> None:
    for name in ("granada-2021", "fiordland-2026", "galicia-2018", "byron-2019"):
        compare(name)
