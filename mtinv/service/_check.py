"""Tries a service's set-up before the first earthquake does. It publishes and queues nothing."""

import os
import shutil
import socket
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

import greens
from greens.compiling import kernel_cache_folder
from mtinv.base import Event, InputError, is_in_polygon, path_between, public_address
from mtinv.earth import GreensSource
from mtinv.inputs import Sources
from mtinv.inputs.events import query_events
from mtinv.inputs.stations import Position, Response, station_of
from mtinv.inputs.waveforms import Request
from mtinv.service._permissions import User
from mtinv.service._queue import Queue
from mtinv.service._reserve import Reserve
from mtinv.service._status import is_running
from mtinv.service._troubles import disk_trouble
from mtinv.settings import Region, Service, Settings, load_settings

_COMMANDS = ("event_command", "dispatch_command", "after_publish", "on_trouble")
_OLDEST_SQLITE = (3, 24)  # the first with INSERT ... ON CONFLICT
_POINTS_ALONG = 12  # each side of the grid on which a region's cover is sampled
_RECENT_S = (180, 60)  # the records that are asked for begin and end so long ago


class Finding(NamedTuple):
    level: Literal["ok", "note", "FAIL"]
    subject: str
    words: str
    cure: str = ""

    @property
    def has_failed(self) -> bool:
        return self.level == "FAIL"

    def __str__(self) -> str:
        cure = f" Cure: {self.cure}." if self.cure else ""
        return f"{self.level:5} {self.subject}: {self.words.rstrip('.')}.{cure}"


def _judged(subject: str, problem: str, cure: str, if_well: str) -> Finding:
    return Finding("FAIL", subject, problem, cure) if problem else Finding("ok", subject, if_well)


def settings_problems(rules: Service) -> list[str]:
    """Return the settings with which no service can start, each with its cure."""
    wrong = {
        "service.waveforms is empty: name an archive, a folder or a server": not rules.waveforms,
        "service.poll_events needs service.event_service": rules.poll_events
        and not rules.event_service,
        "service.dispatch_command needs service.event_command": rules.dispatch_command
        and not rules.event_command,
        "service.prefer_mw needs service.dispatch_command": rules.prefer_mw
        and not rules.dispatch_command,
    }
    return [words for words, is_so in wrong.items() if is_so]


def check_set_up(config: Path, trigger_user: str | None = None) -> Iterator[Finding]:
    """Yield a finding for each part of the set-up, as soon as it has been tried."""
    try:
        settings = load_settings(config)
        problems = settings_problems(settings.service)
    except InputError as error:
        yield Finding("FAIL", "settings", str(error), "mend the file; mtinv settings lists all")
        return
    rules = settings.service
    yield _judged("settings", "; ".join(problems), f"edit {config}", "they can be read")
    yield _sqlite()
    yield from _output(rules)
    yield _trigger_access(config, rules, trigger_user)
    yield from _caches(settings)
    yield from _commands(rules)
    yield from _locator(settings)
    if rules.preview:
        yield _port(rules)
    if rules.waveforms:
        yield from _sources(settings)


def _sqlite() -> Finding:
    problem = "it is too old" * (sqlite3.sqlite_version_info < _OLDEST_SQLITE)
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute("SELECT json_extract('{}', '$')")
    except sqlite3.Error:
        problem = "it was built without JSON"
    cure = "use a Python whose SQLite is 3.24 or later, with JSON"
    return _judged(f"SQLite {sqlite3.sqlite_version}", problem, cure, "it is recent enough")


def _nearest_existing(path: Path) -> Path:
    return next(one for one in (path, *path.absolute().parents) if os.path.lexists(one))


def _why_unwritable(folder: Path) -> str:
    """A folder that is not there yet must be one that can be made."""
    found = _nearest_existing(folder)
    can_write = found.is_dir() and os.access(found, os.W_OK | os.X_OK)
    return "" if can_write else f"this user cannot write in {found}"


def _trigger_files(output: str) -> list[Path]:
    return [path for path in (Queue(output).path, Reserve(output).path) if os.path.lexists(path)]


def _output(rules: Service) -> Iterator[Finding]:
    cure = "give the service's user that folder and its files"
    closed = (path for path in _trigger_files(rules.output) if not os.access(path, os.W_OK))
    problem = _why_unwritable(Path(rules.output)) or next(
        (f"this user cannot write {path}" for path in closed), ""
    )
    yield _judged("output", problem, cure, f"{rules.output} can be written")
    if rules.watch_folder:
        problem = _why_unwritable(Path(rules.watch_folder))
        yield _judged("watched folder", problem, cure, f"{rules.watch_folder} can be written")
    free_mb = shutil.disk_usage(_nearest_existing(Path(rules.output))).free / 1e6
    problem = "".join(one.message for one in disk_trouble(rules.output, rules.least_free_mb))
    cure = "free some space; an event takes 1-3 MB"
    yield _judged("free space", problem, cure, f"{free_mb:,.0f} MB")


def _trigger_access(config: Path, rules: Service, name: str | None) -> Finding:
    if name is None:
        cure = "if scalert runs as another user, add --trigger-user NAME"
        return Finding("note", "trigger's user", "it is taken to be this user", cure)
    try:
        user = User.named(name)
    except InputError as error:
        return Finding("FAIL", "trigger's user", str(error), "name the user that runs scalert")
    subject, output = f"trigger's user {name}", Path(rules.output)
    if closed := user.obstacle(config, os.R_OK):
        return Finding("FAIL", subject, f"it cannot read {closed}", "let its group read that")
    cure = f"put both users in one group, then: install -d -g GROUP -m 2775 {output}"
    if not output.exists():
        return Finding("FAIL", subject, f"{output} is not there yet", cure)
    if closed := user.obstacle(output, os.W_OK | os.X_OK):
        return Finding("FAIL", subject, f"{closed} is closed to it", cure)
    for path in _trigger_files(rules.output):
        if user.obstacle(path, os.R_OK | os.W_OK):
            cure = f"chgrp GROUP {path}; chmod g+w {path}"
            return Finding("FAIL", subject, f"it cannot write {path}", cure)
    return Finding("ok", subject, "it can read the settings and write the queue")


def _caches(settings: Settings) -> Iterator[Finding]:
    cure = "set MTINV_CACHE to a folder that this user can write, with 1 GB free"
    folder, kernels = greens.cache_folder(), kernel_cache_folder()
    yield _judged("cache", _why_unwritable(folder), cure, f"{folder} can be written")
    problem = "" if kernels else "no folder can keep them, so each start compiles them"
    yield _judged("compiled kernels", problem, cure, f"they are kept in {kernels}")
    for region in settings.regions:
        subject = f"library of {region.name}"
        try:
            source = GreensSource.of(region.model, for_many_events=True)
            problem = source.load(settings.selection.fine_depths_km)
            yield _judged(subject, problem, cure, "it is built, and passes its checksums")
        except InputError as error:
            yield Finding("FAIL", subject, str(error), "mend the region's model")


def _commands(rules: Service) -> Iterator[Finding]:
    """None is run, since it would page a person or send a result."""
    for name in _COMMANDS:
        if words := getattr(rules, name):
            cure = "give the full path of an executable file; no shell runs it"
            yield _judged(name, _why_unrunnable(words[0]), cure, f"{words[0]} can be run")
    if not rules.on_trouble:
        yield Finding(
            "note", "on_trouble", "no trouble will reach a person", "set it, or watch mtinv status"
        )


def _why_unrunnable(program: str) -> str:
    if not (path := shutil.which(program)):
        return f"{program} is {'not executable' if os.path.lexists(program) else 'not found'}"
    if not os.access(path, os.R_OK):
        return ""
    with Path(path).open("rb") as file:
        first = file.readline(256)
    if not first.startswith(b"#!"):
        return "" if b"\0" in first else f"{program} is a script with no #! line"
    words = os.fsdecode(first[2:]).strip(" \t\n").split(" ")
    by_name = [word for word in words[1:2] if words[0].endswith("/env") and word[:1] not in "-"]
    lacking = [word for word in (words[0], *by_name) if not shutil.which(word)]
    return f"{program} needs {lacking[0]!r}, which is not there" if lacking else ""


def _locator(settings: Settings) -> Iterator[Finding]:
    rules = settings.service
    if rules.event_service:
        try:
            query_events(rules.event_service, {"limit": "1"}, settings.fdsn)
            problem = ""
        except InputError as error:
            problem = str(error)
        subject = f"event service {public_address(rules.event_service)}"
        yield _judged(subject, problem, "mend the address, or start the server", "it answers")
    elif not rules.event_command:
        cure = "for scalert, set service.event_command"
        yield Finding("note", "locator", "a trigger must bring its own location", cure)


def _port(rules: Service) -> Finding:
    subject = f"port {rules.preview_port}"
    try:
        socket.create_server(("127.0.0.1", rules.preview_port)).close()
    except OSError as error:
        if is_running(rules.output):
            return Finding("ok", subject, "it is in use, and the service is running")
        return Finding(
            "FAIL", subject, os.strerror(error.errno or 0), "change service.preview_port"
        )
    return Finding("ok", subject, "it is free")


def _sources(settings: Settings) -> Iterator[Finding]:
    rules, cure = settings.service, "mend its address or permissions, or start what feeds it"
    try:
        sources = Sources(rules.waveforms, rules.stations, settings, growing=True)
    except InputError as error:
        yield Finding("FAIL", "sources", str(error), "mend service.waveforms and service.stations")
        return
    for name, why_dead in sources.checks().items():
        yield _judged(f"source {name}", why_dead(), cure, "it can be reached")
    channels: set[str] = set()
    for region in settings.regions:
        try:
            points = _points_in(region)
            sites, own = _usable_stations(sources, points, settings)
        except InputError as error:
            yield Finding("FAIL", f"metadata of {region.name}", str(error), cure)
            continue
        channels |= own
        yield _cover(region, points, sites, settings)
    if channels:
        yield from _recent_records(sources, channels, settings)


def _points_in(region: Region) -> list[Position]:
    corners = np.array(region.polygon)
    longitudes, latitudes = np.linspace(corners.min(axis=0), corners.max(axis=0), _POINTS_ALONG).T
    points = [(float(y), float(x)) for y in latitudes for x in longitudes]
    inside = [(y, x) for y, x in points if is_in_polygon(region.polygon, x, y)]
    return inside or [(y, x) for x, y in region.polygon]


def _usable_stations(
    sources: Sources, points: list[Position], settings: Settings
) -> tuple[list[Position], set[str]]:
    """Return the sites in range of any point that have a response today, and their channels."""
    order, farthest_km = settings.records.sensor_order, settings.selection.max_distance_km
    latitude, longitude = np.mean(points, axis=0)
    middle = Event("check", datetime.now(UTC), latitude, longitude)
    radius_km = farthest_km + max(path_between(middle.epicentre, p).distance_km for p in points)
    metadata, _ = sources.stations.at(middle, radius_km, order)
    near = {
        name: site
        for name, site in metadata.positions.items()
        if any(path_between(point, site).distance_km <= farthest_km for point in points)
    }
    channels = {
        name
        for name in metadata.channels
        if station_of(name) in near
        and name.split(".")[3][:2] in order
        and (settings.manual.units or isinstance(metadata.response(name).value, Response))
    }
    return [near[name] for name in set(map(station_of, channels))], channels


def _cover(
    region: Region, points: list[Position], sites: list[Position], settings: Settings
) -> Finding:
    least, farthest_km = settings.guards.min_stations, settings.selection.max_distance_km

    def is_covered(point: Position) -> bool:
        return sum(path_between(point, site).distance_km <= farthest_km for site in sites) >= least

    share = sum(map(is_covered, points)) / len(points)
    inside = sum(is_in_polygon(region.polygon, x, y) for y, x in sites)
    words = (
        f"{len(sites)} stations have a response today, and {share:.0%} of the region has "
        f"{least} within {farthest_km:g} km"
    )
    cure = "add their metadata to service.stations, or take the region out of the settings"
    # Much of a region may be open sea, and a small one may have all its stations around it.
    is_served = inside >= least or share >= 0.5
    return _judged(f"metadata of {region.name}", "" if is_served else words, cure, words)


def _recent_records(sources: Sources, channels: set[str], settings: Settings) -> Iterator[Finding]:
    """Each source is asked as it would be for an event, which tries its login too."""
    start, end = (time.time() - seconds for seconds in _RECENT_S)
    request = Request(start, end, settings.records.sensor_order)
    wanted = set(map(station_of, channels))
    for source in sources.waveforms.sources:
        subject = f"records from {source.name}"
        try:
            delivery = source.fetch(replace(request, channels=dict.fromkeys(channels, end)))
            problem = "; ".join(delivery.unavailable.values())
        except InputError as error:
            problem = str(error)
        if problem or (delivery.problems and (problem := source.check())):
            yield Finding("FAIL", subject, problem, "mend the server's settings, or the login")
            continue
        count = len(wanted & {station_of(segment.id) for segment in delivery.segments})
        words = f"{count} of {len(wanted)} stations have data from the last three minutes"
        cure = "" if count else "unless it is a past archive, compare its codes with the metadata's"
        yield Finding("ok" if count else "note", subject, words, cure)
