"""Time transfer: the clocks of satellites and stations from a network's code and carrier phase.

The orbits are held fixed. Every clock is free at every epoch. The orbit files' clocks only date the signals.

- `solve(observations, orbits)` gives the clocks of any span, continuous across midnight.
- `Day` and `join` are its two halves, for solving days in parallel and joining them afterwards.
  `Tracking` is a screened station on its way from `Day.screen` to `Day.solve`; its fields are private.
- `antenna_orbits(orbits, system=...)` gives the checked orbits that the solution uses.
- `observables(system)` names the observables that are worth reading.
- `TransferSettings` holds the settings, and `TransferError` says why there is no solution.

The Datasets are laid out in docs/datasets.md, and the method is in docs/time-transfer.md.
"""

from timetransfer.day import Day
from timetransfer.errors import TransferError
from timetransfer.joining import join
from timetransfer.orbits.antenna_orbits import antenna_orbits
from timetransfer.settings import TransferSettings
from timetransfer.signals import observables
from timetransfer.solution import solve
from timetransfer.stations.tracking import Tracking

__all__ = [
    "Day",
    "Tracking",
    "TransferError",
    "TransferSettings",
    "antenna_orbits",
    "join",
    "observables",
    "solve",
]
