"""A SeedLink server on loopback, of version 3 or 4, that replays records and misbehaves."""

import io
import random
import re
import socketserver
import struct
import threading
from fnmatch import fnmatch
from itertools import count

import obspy
from pymseed import MS3Record, sourceid2nslc

from tests.support.serving import Serving


class SeedLinkServer(Serving):
    """It has the records up to ``now``, and streams the others as that rises.

    Of the packets that it sends for the first time, the share ``faults`` is dropped, as many are
    repeated and as many are late. It hangs up after each number of packets in ``cuts``.
    """

    def __init__(self, stream, version=3, faults=0.0, cuts=()):
        buffer = io.BytesIO()
        stream.write(buffer, "MSEED", reclen=512)
        self.records = sorted(
            (one.endtime_seconds, one.starttime_seconds, sourceid2nslc(one.sourceid), one.record)
            for one in MS3Record.from_buffer(buffer.getvalue())
        )
        self.version, self.faults, self.cuts, self.now = version, faults, list(cuts), float("inf")
        self.sent, self.connections, self.chance = set(), 0, random.Random(0)
        self.closing = threading.Event()
        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Handler)
        self._server.daemon_threads, self._server.link = True, self
        self.port = self._server.server_address[1]
        self.url = f"seedlink://127.0.0.1:{self.port}"


def _time(text):
    parts = text.split(",")
    return (obspy.UTCDateTime(*map(int, parts)) if parts[1:] else obspy.UTCDateTime(text)).timestamp


class _Handler(socketserver.BaseRequestHandler):
    def handle(self):
        self.link, self.wanted, self.is_4 = self.server.link, {}, False
        self.link.connections += 1
        pending = b""
        try:
            while chunk := self.request.recv(4096):
                *lines, pending = re.split(rb"[\r\n]+", pending + chunk)
                for words in filter(None, (line.decode().split() for line in lines)):
                    if words == ["END"]:
                        self.stream()
                        return
                    self.request.sendall(self.answer(*words))
        except OSError:
            pass  # the client has hung up

    def answer(self, command, *values):
        match command:
            case "HELLO":
                newer = " SLPROTO:4.0" * (self.link.version == 4)
                return f"SeedLink v{self.link.version}.1 (test) ::{newer}\r\nTests\r\n".encode()
            case "SLPROTO":
                self.is_4 = True
            case "STATION":
                key = tuple(values[0].split("_")) if self.is_4 else values[::-1]
                if not any(codes[:2] == key for _, _, codes, _ in self.link.records):
                    return b"OK\r\n" if self.is_4 and self.choose(key) else b"ERROR\r\n"
                self.choose(key)
            case "SELECT":
                self.own["selectors"].append("*" + values[0].replace("_", "").lstrip("-*"))
            case "TIME" | "DATA":
                self.own["span"] = [_time(one) for one in values if one != "ALL"]
        return b"OK\r\n"

    def choose(self, key):
        self.own = self.wanted[key] = {"selectors": []}
        return True

    def stream(self):
        link, late, numbers = self.link, [], count(1)
        most = link.cuts.pop(0) if link.cuts else float("inf")
        for end, start, codes, record in link.records:
            own = self.wanted.get(codes[:2])
            if not own or end < own["span"][0] or start > own["span"][1]:
                continue
            if not any(fnmatch("".join(codes[2:]), one) for one in own["selectors"]):
                continue
            while end > link.now:
                if link.closing.wait(0.02):
                    return
            draw = 1 if record in link.sent else link.chance.random()
            link.sent.add(record)
            packets = [(codes, record)] * (
                1 if draw >= 3 * link.faults else int(draw / link.faults)
            )
            if link.faults <= draw < 2 * link.faults:
                packets, late = late, packets
            for packet in packets:
                if (number := next(numbers)) > most:
                    self.request.sendall(self.framed(number, *packet)[:100])
                    return
                self.request.sendall(self.framed(number, *packet))
        self.request.sendall(b"".join(self.framed(next(numbers), *one) for one in late) + b"END")

    def framed(self, number, codes, record):
        if not self.is_4:
            return b"SL%06X" % number + record
        station = "_".join(codes[:2]).encode()
        return b"SE2D" + struct.pack("<IQB", len(record), number, len(station)) + station + record
