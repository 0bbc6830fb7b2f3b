"""The words and numbers of pages and figures, in Spanish or English."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from mtinv.base import Reason
from mtinv.solution import StationFit

LANGUAGES = ("es", "en")
WORDS_FILE = Path(__file__).with_name("words.toml")
REASONS_FILE = Path(__file__).with_name("reasons.toml")


@cache
def _table(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text("utf-8"))


@dataclass(frozen=True)
class Words:
    """For the ``public``, a reason names no setting, flag or file."""

    language: str = "en"
    public: bool = False

    def table(self, path: Path = WORDS_FILE) -> dict[str, str]:
        column = LANGUAGES.index(self.language)
        return {key: pair[column] for key, pair in _table(path).items()}

    def __getitem__(self, key: str) -> str:
        return str(_table(WORDS_FILE)[key][LANGUAGES.index(self.language)])

    def number(self, value: float, decimals: int = 0) -> str:
        text = f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "\u2212")
        return text.replace(".", ",") if self.language == "es" else text

    def short(self, value: float) -> str:
        """To three figures, with no zeros at the end."""
        return _short(value, self.language)

    def band(self, hertz: tuple[float, float]) -> str:
        return f"{self.short(hertz[0])}\u2013{self.short(hertz[1])} Hz"

    def position(self, latitude: float, longitude: float) -> str:
        north, east = (self.number(abs(degrees), 2) for degrees in (latitude, longitude))
        sides = ("N" if latitude >= 0 else "S", "E" if longitude >= 0 else self["west"])
        return f"{north}\u00b0{sides[0]} {east}\u00b0{sides[1]}"

    def cause(self, reason: Reason) -> str:
        if self.public and (own := _table(REASONS_FILE)["public"].get(reason.kind.name.lower())):
            return str(own[LANGUAGES.index(self.language)])
        sentence = self._sentence(reason)
        return re.sub(r" \(guards\..*\)", "", sentence) if self.public else sentence

    def _sentence(self, reason: Reason) -> str:
        if self.language == "en":
            return str(reason)
        spanish = _table(REASONS_FILE)
        figures = {
            name: spanish["parts"].get(value, value) if isinstance(value, str) else _Comma(value)
            for name, value in reason.shown_figures.items()
        }
        return str(spanish["kinds"][reason.kind.name.lower()][1].format(**figures))

    def causes(self, reasons: tuple[Reason, ...]) -> str:
        return "; ".join(map(self.cause, reasons))

    def blank(self, reason: Reason | None) -> str:
        """One word for why there is no trace."""
        kinds = _table(REASONS_FILE)["kinds"]
        return self["why_" + (kinds[reason.kind.name.lower()][0] if reason else "absent")]


class _Comma(float):
    def __format__(self, form: str) -> str:
        return re.sub(r"\.", ",", format(float(self), form))


def reason_for_blank(station: StationFit, component: str) -> Reason | None:
    """Its own, else that of a channel which it needs."""
    own = station.left_out_causes
    channels = [
        reason
        for code, reason in own.items()
        if len(code) > 1 and code.endswith("Z") == (component == "Z")
    ]
    channels.sort(key=lambda reason: reason.kind.name == "OTHER_SENSOR")
    return own.get(component) or next(iter(channels), None)


@lru_cache(maxsize=1024)  # the same ticks and bands recur on every page
def _short(value: float, language: str) -> str:
    plain = f"{float(f'{value:.3g}'):f}".rstrip("0")
    return Words(language).number(float(plain), len(plain.partition(".")[2]))
