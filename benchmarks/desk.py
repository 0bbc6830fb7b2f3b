"""The review desk at 24 stations: from the request for a tick or a shift to its drawn reply."""

import tempfile
import threading
from itertools import count
from pathlib import Path
from typing import Any

import requests

import mtinv
from benchmarks.measuring import seconds, show
from mtinv.demo._scenario import ring, scenario
from mtinv.desk import Server


def main() -> None:
    made, numbers = scenario(layout=ring(24)), count()
    result = mtinv.invert(made.event, made.stream, made.inventory)
    names = [station.id for station in result.solution.used_stations]
    with tempfile.TemporaryDirectory() as folder, requests.Session() as session:
        result.save(folder, figures=False)
        server, session.trust_env = Server(Path(folder), None, 0), False
        threading.Thread(target=server.run, daemon=True).start()
        address, pin = (
            server.address.replace("/?", "/event/result/fit?"),
            server.store.review("result")[1],
        )

        def fit(**state: Any) -> None:
            session.post(address, json={"pin": pin, "state": state}, timeout=60).raise_for_status()

        def station() -> str:
            return names[next(numbers) % len(names)]

        show("stations in the solution", len(names))
        changes = {
            "a trace": lambda: fit(ticks={f"{station()}:T": False}),
            "a station": lambda: fit(
                ticks=dict.fromkeys(map(f"{station()}:{{}}".format, "ZRT"), False)
            ),
            "a shift": lambda: fit(shifts_s={station(): next(numbers) % 9 / 4}),
        }
        for name, change in changes.items():
            show(f"{name}, ms", 1e3 * seconds(change, 15), most=300)
        band_s = seconds(lambda: fit(choices={"band_hz": (0.02, 0.05 + next(numbers) / 1e4)}), 9)
        show("a new band, ms", 1e3 * band_s, most=600)
        server.stop()
