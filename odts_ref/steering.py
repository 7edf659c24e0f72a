"""Steering the reference onto its source, within a frequency limit and a drift limit."""

from dataclasses import dataclass
from math import copysign, sqrt

from odts_ref.settings import ReferenceSettings

ARRIVED = 1e-18  # s: all that rounding leaves of the last step


@dataclass
class Steering:
    """ODTS_ref less its source, in phase (s) and frequency."""

    phase: float = 0.0
    frequency: float = 0.0
    active: bool = False

    def advance(self, step: float, settings: ReferenceSettings) -> None:
        """Go on by `step` seconds, on the quickest path that ends at zero with no frequency left."""
        if self.active:
            change = settings.drift_limit * step
            distance = abs(self.phase)
            if distance < ARRIVED and abs(self.frequency) <= change:
                self.phase, self.frequency, self.active = 0.0, 0.0, False
                return
            can_still_stop = sqrt(change**2 / 4 + 2 * settings.drift_limit * distance) - change / 2
            speed = min(settings.frequency_limit, max(can_still_stop, change), distance / step)
            wanted = -copysign(speed, self.phase)
            self.frequency += max(-change, min(change, wanted - self.frequency))
        self.phase += self.frequency * step

    def duration(self, settings: ReferenceSettings) -> float:
        """About how long the way to zero takes (s): first to stop, then to come back from there."""
        drift, limit = settings.drift_limit, settings.frequency_limit
        distance = abs(self.phase + self.frequency * abs(self.frequency) / (2 * drift))
        peak = min(limit, sqrt(distance * drift))
        return abs(self.frequency) / drift + (distance / peak + peak / drift if peak else 0.0)
