"""Runs every step once before the first trigger, so that no real event waits for a compiler."""

import logging
import time
from datetime import datetime

from obspy import Stream, Trace, UTCDateTime

from mtinv.api import invert
from mtinv.base import Event, destination_point
from mtinv.earth import GreensSource
from mtinv.inputs import Sources
from mtinv.settings import Settings
from mtinv.site import event_files
from mtinv.solution import Version
from mtinv.source import MomentTensor, moment_of

log = logging.getLogger("mtinv")

_EVENT = Event("warm-up", datetime(2000, 1, 1), 0, 0, 9, 4.5)
_PATHS = ((10, 20), (100, 60), (190, 80), (280, 100))  # azimuth, and distance in km


def warm_up(sources: Sources, settings: Settings) -> None:
    """Load the libraries, the responses and the compiled kernels."""
    for region in settings.regions:
        source = GreensSource.of(region.model, for_many_events=True)
        if problem := source.load(settings.selection.fine_depths_km):
            log.warning("%s", problem)
    epochs, problems = sources.stations.local_epochs()
    loaded = [epoch.response for epoch in epochs if epoch.end > time.time()]
    log.info("%d channels in the local metadata", len(loaded))
    for problem in problems:
        log.warning("%s", problem)

    model = settings.regions[0].model if settings.regions else "iberia"
    solution = invert(_EVENT, _records(GreensSource.of(model)), model=model, units="m").solution
    event_files(solution, [Version.following([], solution)], {}, settings)


def _records(earth: GreensSource) -> Stream:
    """Ground displacement of a made-up source."""
    tensor = MomentTensor.from_plane(30, 60, 40, moment_of(_EVENT.magnitude or 0))
    functions = earth.functions([distance for _, distance in _PATHS], [_EVENT.depth_km or 0])
    stream = Stream()
    for i, path in enumerate(_PATHS):
        header = {
            "station": f"S{i}",
            "starttime": UTCDateTime(_EVENT.time) + functions[i].start_s,
            "sac": dict(zip(("stla", "stlo"), destination_point(_EVENT.epicentre, *path))),
        }
        for name, metres in zip("ZRT", functions[i].seismograms(tensor.matrix, path[0])[0, 0]):
            stream.append(Trace(metres, header | {"channel": f"LH{name}"}))
    return stream
