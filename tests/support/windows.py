"""Window sets of made-up rows, for tests of single formulas."""

from mtinv.inversion import WindowSet

AXES = {"Z": (1, 0, 0), "R": (0, 1, 0), "T": (0, 0, 1)}
USUAL = {
    "station_id": "XX.A",
    "component": "Z",
    "distance_km": 100.0,
    "hypocentral_km": 100.0,
    "azimuth": 0.0,
    "band_hz": (0.02, 0.04),
    "start_s": 0,
    "duration_s": 100,
    "record": None,
    "record_start_s": 0,
    "signal_m": 1.0,
    "noise_m": 0.0,
}


def window_set(*rows):
    full = [USUAL | row for row in rows]
    return WindowSet.from_rows([{"direction": AXES[row["component"]]} | row for row in full])
