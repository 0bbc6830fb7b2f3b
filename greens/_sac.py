"""Green's functions as SAC files, in the signs and unit of Computer Programs in Seismology."""

from pathlib import Path

import numpy as np
from obspy.io.sac import SACTrace

from greens._functions import NAMES, Greens

_CM_PER_1E20_DYN_CM = 1e15


def export_sac(greens: Greens, folder: str | Path) -> list[Path]:
    """Write each function as a SAC file, in cm for a step of 1e20 dyn cm.

    Parameters
    ----------
    greens : Greens
    folder : str or path
        It gets files such as ``9km_85km.ZSS``, whose time 0 is the origin.

    Returns
    -------
    list of pathlib.Path
    """
    Path(folder).mkdir(parents=True, exist_ok=True)
    paths = []
    for i, j, k in np.ndindex(greens.data.shape[:3]):
        distance, depth = greens.distances_km[i], greens.depths_km[j]
        paths.append(Path(folder, f"{depth:g}km_{distance:g}km.{NAMES[k]}"))
        SACTrace(
            data=(greens.data[i, j, k] * _CM_PER_1E20_DYN_CM).astype(np.float32),
            delta=greens.delta_s,
            b=greens.start_s,
            o=0.0,
            iztype="io",
            dist=distance,
            evdp=depth,
            kcmpnm=NAMES[k],
        ).write(str(paths[-1]))
    return paths
