"""A solution in words, for the terminal and for figures."""

from collections import defaultdict

from mtinv.base import value_for
from mtinv.formats._review_words import review_lines
from mtinv.formats._words import Words
from mtinv.solution import Solution, StationFit


def headline(solution: Solution) -> str:
    event, verdict = solution.event, solution.status.replace("_", " ")
    grade = f", grade {solution.grade}" if solution.status == "valid" else ""
    grade += "; its Mw alone is valid" * solution.mw_alone
    return f"{event.id}  {event.time:%Y-%m-%d %H:%M:%S} UTC  {verdict}{grade}"


def source_lines(s: Solution) -> list[str]:
    if not (s.uncertainty and s.nodal_planes and s.axes and s.percent and s.band_hz and s.lune):
        return []
    u = s.uncertainty
    turn_deg = u.mechanism_deg or u.kagan_deg
    planes = " and ".join(f"{p.strike:.0f}/{p.dip:.0f}/{p.rake:.0f}" for p in s.nodal_planes)
    axes = "  ".join(f"{name.upper()} {a.azimuth:.0f}/{a.plunge:.0f}" for name, a in s.axes.items())
    shares = "  ".join(
        f"{name.upper()} {share:.0f}%{_range_words(u.percent.get(name))}"
        for name, share in s.percent.items()
    )
    if s.settings["manual"]["source"] == "full":
        shares += f"  lune {s.lune['longitude']:.0f}, {s.lune['latitude']:.0f}"
    if u.volume_change_significant is not None:
        shares += (
            f"; the change of volume is {'' if u.volume_change_significant else 'not '}significant"
        )
    edge = ", at the edge of those searched" if u.depth_at_edge else ""
    depths = f" (90%: {u.depth_km[0]:.0f} to {u.depth_km[1]:.0f}){edge}"
    lines = [
        f"Mw      {s.mw:.2f} (90%: {u.mw[0]:.2f} to {u.mw[1]:.2f}), M0 {s.m0_nm:.3g} N m",
        f"Depth   {s.depth_km:g} km{', fixed' if 'depth' in s.fixed else depths}",
        f"Planes  {planes}, within {turn_deg:.0f} degrees (90%); {s.faulting}",
        *(
            "        90%: "
            + ", ".join(f"{angle} {low:.0f} to {high:.0f}" for angle, (low, high) in one)
            for one in u.nodal_planes
        ),
        f"Axes    {axes}",
        f"Source  {shares}",
        f"Fit     VR {s.variance_reduction:.1f}% at {len(s.used_stations)} stations, gap "
        f"{u.azimuthal_gap_deg:.0f}, {band_words(s.band_hz)}, model {s.model.name}",
    ]
    windows = [window for station in s.stations for window in station.windows]
    if poor := sum(not window.used for window in windows):
        lines.append(
            f"        VR {s.untrimmed_variance_reduction:.1f}% before the worst {poor} of "
            f"{len(windows)} windows were left out"
        )
    if s.cross_validation:
        lines.append(
            f"Score   {s.cross_validation.score:.0f} of 100: predicted from the others, a station "
            f"has a mean VR of {s.cross_validation.variance_reduction:.0f}%"
        )
    if (c := s.centroid) and not (c.position_fixed and c.time_fixed):
        lines.append(
            f"Offset  centroid {c.north_km:+.1f} km north, {c.east_km:+.1f} km east and "
            f"{c.delay_s:+.1f} s from the origin"
        )
    event = s.event
    given = [f"{event.latitude:.3f}, {event.longitude:.3f}"]
    given += [] if event.depth_km is None else [f"{event.depth_km:g} km"]
    given += (
        [] if event.magnitude is None else [f"{event.magnitude_type or 'M'} {event.magnitude:g}"]
    )
    lines.append(f"Locator {'; '.join(given)}")
    lines += [f"Fixed   {line}" for line in review_lines(s, Words())]
    if s.first_motions:
        share, count = s.first_motions.share_explained, len(s.first_motions.readings)
        lines.append(f"Check   it explains {share:.0%} of {count} P first motions")
    return lines


def _range_words(limits: tuple[float, float] | None) -> str:
    """Return nothing for a share that cannot vary."""
    return (
        f" (90%: {limits[0]:.0f} to {limits[1]:.0f})"
        if limits and limits[1] - limits[0] > 0.5
        else ""
    )


def summary(solution: Solution) -> str:
    """The result, and the reason for everything that was left out. Ranges are 90%."""
    lines = [headline(solution), *solution.reasons, *source_lines(solution), *solution.notes]
    whole = defaultdict(list)
    parts = []
    for station in solution.stations:
        if not station.used:
            whole[station.reason].append(station.id)
            continue
        by_reason = defaultdict(list)
        for code, reason in station.left_out.items():
            by_reason[reason].append(code)
        parts += [f"  {station.id} {' '.join(codes)}: {why}" for why, codes in by_reason.items()]
    if whole or parts:
        lines += [
            "Left out:",
            *(f"  {', '.join(ids)}: {why}" for why, ids in whole.items()),
            *parts,
        ]
    poor = {
        station.id: [
            f"{w.component} {band_words(w.band_hz)}" for w in station.windows if not w.used
        ]
        for station in solution.stations
    }
    if any(poor.values()):
        lines.append("Windows left out for poor fit:")
        lines += [f"  {name}: {', '.join(own)}" for name, own in poor.items() if own]
    return "\n".join(lines)


def band_words(band_hz: tuple[float, float]) -> str:
    return f"{band_hz[0]:g}-{band_hz[1]:g} Hz"


def is_shift_fixed(s: Solution, station: StationFit) -> bool:
    """Return whether the analyst has fixed the shift of the station, or of any of its traces."""
    return value_for(s.settings["manual"].get("shifts_s", {}), station.id) is not None
