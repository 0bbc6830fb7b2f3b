"""The XML elements that QuakeML and SeisComP XML have in common."""

from typing import Any

from lxml import etree
from lxml.builder import E

from mtinv.base import Event, iso_time, plain_text
from mtinv.formats._review_words import review_lines
from mtinv.formats._words import Words
from mtinv.solution import Centroid, Solution


def text(tag: str, value: Any) -> etree._Element:
    return E(tag, f"{value:.8g}" if isinstance(value, float) else str(value))


def quantity(tag: str, value: Any, limits: tuple[float, float] | None = None) -> etree._Element:
    element = E(tag, text("value", value))
    if limits:
        element.append(text("lowerUncertainty", value - limits[0]))
        element.append(text("upperUncertainty", limits[1] - value))
        element.append(text("confidenceLevel", 90))
    return element


def place(point: Event | Centroid) -> list[etree._Element]:
    values = {
        "time": iso_time(point.time),
        "latitude": point.latitude,
        "longitude": point.longitude,
    }
    return [quantity(*one) for one in values.items()]


def centroid_depth(s: Solution, per_km: float) -> list[etree._Element]:
    """A depth that was given has no range."""
    assert s.uncertainty and s.depth_km is not None
    if "depth" in s.fixed:
        return [quantity("depth", per_km * s.depth_km), E.depthType("operator assigned")]
    low, high = (per_km * km for km in s.uncertainty.depth_km)
    depth = quantity("depth", per_km * s.depth_km, (low, high))
    return [depth, E.depthType("from moment tensor inversion")]


def fixed_comments(s: Solution) -> list[etree._Element]:
    return [E.comment(E.text(plain_text(f"fixed {line}"))) for line in review_lines(s, Words())]


def geometry(s: Solution) -> list[etree._Element]:
    """The planes, axes and gap of a focal mechanism."""
    assert s.nodal_planes and s.axes and s.uncertainty
    ranges = [dict(one) for one in s.uncertainty.nodal_planes] or [{}, {}]
    planes = (
        E(f"nodalPlane{i}", *(quantity(name, angle, own.get(name)) for name, angle in plane))
        for i, (plane, own) in enumerate(zip(s.nodal_planes, ranges), 1)
    )
    axes = (
        E(tag, *map(quantity, ("azimuth", "plunge", "length"), dict(s.axes[name]).values()))
        for tag, name in (("tAxis", "t"), ("pAxis", "p"), ("nAxis", "b"))
    )
    gap = text("azimuthalGap", s.uncertainty.azimuthal_gap_deg)
    return [E.nodalPlanes(*planes), E.principalAxes(*axes), gap]


def score_comments(s: Solution) -> list[etree._Element]:
    """Neither format has an element for the score of the cross-validation."""
    return [] if s.score is None else [E.comment(E.text(f"cross-validation score {s.score:.0f}"))]


def size_and_fit(s: Solution) -> list[etree._Element]:
    """Of a moment tensor, in N m."""
    assert s.tensor_nm and s.percent
    shares = (("doubleCouple", "dc"), ("clvd", "clvd"), ("iso", "iso"))
    return [
        quantity("scalarMoment", s.m0_nm),
        E.tensor(*(quantity(name.capitalize(), value) for name, value in s.tensor_nm.items())),
        text("varianceReduction", s.variance_reduction),
        *(text(tag, s.percent[name] / 100) for tag, name in shares),
    ]
