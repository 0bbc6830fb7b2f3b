"""The real ``mtinv serve`` in a process of its own."""

import io
import json
import re
import subprocess

from obspy import UTCDateTime

from mtinv.service._status import status
from mtinv.settings._load import load_settings
from mtinv.site._archive import Archive
from tests.support.helpers import MTINV, event_csv, run, wait_for


class RunningService:
    def __init__(self, folder, more="", **service):
        self.folder, self.process = folder, None
        self.config, self.output, self.log = (
            folder / "mtinv.toml",
            folder / "out",
            folder / "log.txt",
        )
        self.site = self.output / "site"
        values = {
            "output": "out",
            "preview_port": 0,
            "check_every_s": 0.1,
            "revise_every_s": 0.2,
        } | service
        lines = (f"{key} = {json.dumps(value, default=str)}" for key, value in values.items())
        self.config.write_text("\n".join(["[service]", *lines, more]))
        self.archive = Archive(self.output, load_settings(self.config))

    def start(self):
        with self.log.open("w") as log:
            self.process = subprocess.Popen([*MTINV, "serve", "--config", self.config], stderr=log)
        wait_for(lambda: "INFO ready" in self.log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.kill()

    @property
    def preview(self):
        return re.search(r"preview at (\S+)", self.log.read_text())[1]

    def trigger(self, *events):
        done = run("trigger", "-", "--config", self.config, input=event_csv(*events))
        assert done.returncode == 0, done.stderr
        return done.stdout

    def row(self, event_id):
        return next(
            (row for row in status(self.output, 1000)["events"] if row["id"] == event_id), {}
        )

    def wait_until(self, event_id, state, closed=True):
        wait_for(
            lambda: (
                (row := self.row(event_id)).get("state") == state and not (closed and row["open"])
            )
        )
        return self.row(event_id)

    def read(self, name):
        path = self.site / name
        return path.read_text("utf-8") if path.exists() else ""


def append_to_sds(root, stream, origin, start_s, end_s):
    """As an acquisition system does. It ends with half a record, unless the data are complete."""
    for trace in stream:
        part = trace.slice(
            UTCDateTime(origin) + start_s, UTCDateTime(origin) + end_s - trace.stats.delta
        )
        s = part.stats
        path = root / f"{s.starttime.year}/{s.network}/{s.station}/{s.channel}.D"
        path = path / f"{part.id}.D.{s.starttime.year}.{s.starttime.julday:03}"
        path.parent.mkdir(parents=True, exist_ok=True)
        buffer = io.BytesIO()
        part.write(buffer, format="MSEED", reclen=512)
        with path.open("ab") as file:
            file.truncate(file.tell() // 512 * 512)
            file.write(
                buffer.getvalue() + buffer.getvalue()[: 200 * (s.endtime < trace.stats.endtime)]
            )
