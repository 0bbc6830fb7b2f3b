"""Why each station and component was left out."""

from collections import defaultdict
from dataclasses import dataclass, field


@dataclass
class Ledger:
    reasons: dict[str, str] = field(default_factory=dict)
    components: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    # Stations that disagree with the others as a broken one would.
    suspects: set[str] = field(default_factory=set)

    def accuse(self, station: str, reason: str) -> None:
        self.reasons[station] = reason
        self.suspects.add(station)
