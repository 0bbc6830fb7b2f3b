"""Makes mtinv/publish/static/land.npz from Natural Earth's land polygons (public domain).

    python tools/make_coastlines.py FOLDER

FOLDER is the unpacked npm package world-atlas 2.0.2, which has them as TopoJSON.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mtinv.publish._map import DETAILED_BOX, LAND, UNITS_PER_DEGREE, clipped


def rings(path: Path) -> Iterator[np.ndarray]:
    topology = json.loads(path.read_text())
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    for geometry in topology["objects"]["land"]["geometries"]:
        for polygon in geometry["arcs"]:
            for indices in polygon:
                ring = np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in indices])
                ring[:, 0] = np.unwrap(ring[:, 0], period=360)
                if abs(ring[0, 0] - ring[-1, 0]) < 180:  # Antarctica never closes
                    yield ring


def packed(parts: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Steps between points, which compress well, and where each ring ends."""
    points = np.round(np.vstack(parts) * UNITS_PER_DEGREE).astype(np.int32)
    return np.diff(points, axis=0, prepend=0).T.astype(np.int32), np.cumsum([len(p) for p in parts])


def main() -> None:
    folder = Path(sys.argv[1])
    world = packed(list(rings(folder / "land-50m.json")))
    near = [
        r + np.array([turn, 0]) for r in rings(folder / "land-10m.json") for turn in (-360, 0, 360)
    ]
    detail = packed([part for ring in near if len(part := clipped(ring, DETAILED_BOX)) > 3])
    np.savez_compressed(
        LAND, world=world[0], world_ends=world[1], detail=detail[0], detail_ends=detail[1]
    )


if __name__ == "__main__":
    main()
