"""The composite clock CC: a timescale from the differences of many clocks (Roldan et al. 2022, section 2).

- `combine(differences, settings)` gives CLK_i − CC for every clock, with weights and events.
- `CompositeClock(settings, state)` does the same piece by piece, down to single epochs, and can be saved.
- `CompositeSettings`, with `ClockOverride`, `Maintenance` and `Noise`, holds the settings.
- `CompositeError` says why input or settings allow no timescale.

Input is a wide or a pairwise clock Dataset. docs/composite.md describes the method and the result.
"""

from composite.errors import CompositeError
from composite.settings import ClockOverride, CompositeSettings, Maintenance, Noise
from composite.stream import CompositeClock, combine

__all__ = [
    "ClockOverride",
    "CompositeClock",
    "CompositeError",
    "CompositeSettings",
    "Maintenance",
    "Noise",
    "combine",
]
