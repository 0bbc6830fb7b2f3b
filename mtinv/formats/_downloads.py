"""The files that a solution is offered as. The text formats are in dyn cm."""

import math

from mtinv.base import safe_name
from mtinv.formats._ndk import ascii_place, ndk
from mtinv.formats._quakeml import QUAKEML_FILE, quakeml_document, quakeml_event
from mtinv.formats._review_words import review_lines
from mtinv.formats._words import Words
from mtinv.solution import SOLUTION_FILE, Solution
from mtinv.source import DYN_CM_PER_NM

DOWNLOAD_NAMES = {
    SOLUTION_FILE: "JSON",
    QUAKEML_FILE: "QuakeML",
    "CMTSOLUTION": "CMTSOLUTION",
    "solution.ndk": "NDK",
    "psmeca.txt": "psmeca",
    "bulletin.txt": "bulletin",
}
_SOURCES_ES = {"deviatoric": "desviatorio", "full": "completo", "dc": "doble par puro"}


def downloads(solution: Solution, agency: str = "") -> dict[str, str]:
    if solution.tensor_nm is None:
        return {SOLUTION_FILE: solution.to_json()}
    quakeml = "".join(quakeml_document([quakeml_event(solution, agency)]))
    contents = (
        solution.to_json(),
        quakeml,
        cmtsolution(solution),
        ndk(solution),
        psmeca(solution),
        bulletin(solution),
    )
    return dict(zip(DOWNLOAD_NAMES, contents))


def exponent_of(values: list[float]) -> int:
    return math.floor(math.log10(max(map(abs, values))))


def psmeca(s: Solution) -> str:
    """For GMT's ``meca -Sm``."""
    values = [DYN_CM_PER_NM * value for value in s.tensor.rtp.values()]
    exponent = exponent_of(values)
    place = f"{s.event.longitude:.4f} {s.event.latitude:.4f} {s.depth_km:g}"
    mantissas = " ".join(f"{value / 10.0**exponent:.4f}" for value in values)
    return f"{place} {mantissas} {exponent} 0 0 {safe_name(s.event.id)}\n"


def cmtsolution(s: Solution) -> str:
    assert s.centroid
    event, half_s = s.event, s.half_duration_s or 0
    time, size = event.time, s.mw if event.magnitude is None else event.magnitude
    depth_km = s.depth_km if event.depth_km is None else event.depth_km
    seconds = min(time.second + time.microsecond / 1e6, 59.99)
    rows = {
        "event name": safe_name(event.id),
        "time shift": f"{(s.centroid.time - time).total_seconds():.4f}",
        "half duration": f"{half_s:.4f}",
        "latitude": f"{s.centroid.latitude:.4f}",
        "longitude": f"{s.centroid.longitude:.4f}",
        "depth": f"{s.depth_km:.4f}",
    } | {name.capitalize(): f"{DYN_CM_PER_NM * value:.6e}" for name, value in s.tensor.rtp.items()}
    head = (
        f" PDE {time:%Y %m %d %H %M} {seconds:05.2f} {event.latitude:8.4f} {event.longitude:9.4f} "
        f"{depth_km:5.1f} {size:.1f} {size:.1f} {ascii_place(s)}\n"
    )
    return head + "".join(f"{name + ':':15} {value:>13}\n" for name, value in rows.items())


def bulletin(s: Solution) -> str:
    """With the fields of IGN's bulletins, in Spanish; x is north, y east and z down."""
    assert s.nodal_planes and s.percent and s.m0_nm
    parts = {
        n: DYN_CM_PER_NM * getattr(s.tensor, n) for n in ("mzz", "mxx", "myy", "mxz", "myz", "mxy")
    }
    exponent = exponent_of(list(parts.values())) - 1
    source = s.settings["manual"]["source"]
    state = "NO VÁLIDA" if s.status != "valid" else "revisada" if s.reviewed else "automática"
    lines = [
        f"Evento: {s.event.id}",
        f"Solución: {state}",
        f"FechaHora (UTC): {s.event.time:%Y-%m-%d %H:%M:%S}",
        f"Latitud: {s.event.latitude:.4f}",
        f"Longitud: {s.event.longitude:.4f}",
        f"Mw: {s.mw:.1f}",
        f"M0: {DYN_CM_PER_NM * s.m0_nm:.2E} din cm".replace("E+", "E"),
        f"Prof: {s.depth_km:g} km" + " (fijada)" * ("depth" in s.fixed),
        "",
        f"Tensor: {_SOURCES_ES[source]}",
        f"Elementos del TMS (10^{exponent} din cm)",
        *(f"{name}: {value / 10.0**exponent:.2f}" for name, value in parts.items()),
        "",
        f"Porcentaje doble par: {s.percent['dc']:.0f}",
        f"Porcentaje dipolo: {s.percent['clvd']:.0f}",
        *([f"Porcentaje isótropo: {s.percent['iso']:.0f}"] if source == "full" else []),
    ]
    for letter, plane in zip("AB", s.nodal_planes):
        angles = zip(("Azimut", "Buzamiento", "Deslizamiento"), dict(plane).values())
        lines += ["", f"Plano {letter}", *(f"{name}: {round(angle)}" for name, angle in angles)]
    lines += [
        "",
        f"Reducción de la varianza [0-100]: {s.variance_reduction:.0f}",
        *(
            []
            if s.score is None
            else [f"Puntuación de la validación cruzada [0-100]: {s.score:.0f}"]
        ),
        f"Estaciones: {len(s.used_stations)}",
        f"Calidad [A-D]: {s.grade}",
        *(f"Valor fijado, {line}" for line in review_lines(s, Words("es"))),
    ]
    return "\n".join(lines) + "\n"
