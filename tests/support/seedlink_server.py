"""A SeedLink server on loopback, of version 3 or 4, that replays records and misbehaves."""

import io
import json
import math
import random
import re
import socketserver
import struct
import threading
from fnmatch import fnmatch
from itertools import count

import numpy as np
import obspy
from pymseed import MS3Record, sourceid2nslc

from tests.support.serving import Serving


class SeedLinkServer(Serving):
    """It has the records up to ``now``, and streams the others as that rises.

    Of the packets that it sends for the first time, the share ``faults`` is dropped, as many are
    repeated and as many are late. It hangs up after each number of packets in ``cuts``.

    As ringserver does, it sends ``records`` in their order of arrival, closes a channel at the
    first one that starts after the end time, and hangs up when all that it has seen are closed.
    With no end time it stays connected. As SeisComP's server does, version 3 refuses a station that
    it does not carry, and refuses TIME without ``window_extraction``.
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
        self.closing, self.window_extraction = threading.Event(), True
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
            case "TIME" if not self.link.window_extraction:
                self.own["span"] = [math.inf, math.inf]
                return b"ERROR\r\n"
            case "TIME" | "DATA":
                self.own["span"] = [*(_time(one) for one in values if one != "ALL"), math.inf]
            case "INFO":
                return self.streams()
        return b"OK\r\n"

    def streams(self):
        ends = {codes: end for end, _, codes, _ in self.link.records if end <= self.link.now}
        times = [obspy.UTCDateTime(end) for end in ends.values()]
        if self.is_4:
            own = [{"end_time": str(time)} for time in times]
            text = json.dumps({"station": [{"stream": own}]}).encode()
            return b"SEJI" + struct.pack("<IQB", len(text), 0, 0) + text
        own = (f'<stream end_time="{one.strftime("%Y/%m/%d %H:%M:%S.0000")}"/>' for one in times)
        text = f"<seedlink><station>{''.join(own)}</station></seedlink>".encode()
        buffer = io.BytesIO()
        obspy.Trace(np.frombuffer(text, "S1")).write(buffer, "MSEED", reclen=512)
        *first, last = (buffer.getvalue()[at : at + 512] for at in range(0, buffer.tell(), 512))
        return b"".join(b"SLINFO *" + one for one in first) + b"SLINFO  " + last

    def choose(self, key):
        self.own = self.wanted[key] = {"selectors": []}
        return True

    def stream(self):
        link, late, numbers = self.link, [], count(1)
        most = link.cuts.pop(0) if link.cuts else float("inf")
        seen, closed = set(), set()
        for end, start, codes, record in link.records:
            own = self.wanted.get(codes[:2])
            if not own or end < own["span"][0]:
                continue
            if not any(fnmatch("".join(codes[2:]), one) for one in own["selectors"]):
                continue
            seen.add(codes)
            closed |= {codes} if start > own["span"][1] else set()
            if closed == seen:
                break
            if codes in closed:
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
        self.request.sendall(b"".join(self.framed(next(numbers), *one) for one in late))
        if any(own["span"][1] < math.inf for own in self.wanted.values()):
            self.request.sendall(b"END")
        else:
            self.request.recv(1)  # until the client hangs up

    def framed(self, number, codes, record):
        if not self.is_4:
            return b"SL%06X" % number + record
        station = "_".join(codes[:2]).encode()
        return b"SE2D" + struct.pack("<IQB", len(record), number, len(station)) + station + record
