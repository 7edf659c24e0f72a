"""Which satellites there are, and their nominal orbits."""

import re
from dataclasses import dataclass

import numpy as np

GM = 3.986004418e14

# Three planes of eight slots. The slots are near those of 2020, not a record of them.
_PLANES = (
    ("E31", "E01", "E21", "E27", "E30", "E02", "E25", "E24"),
    ("E36", "E13", "E15", "E33", "E11", "E12", "E34", "E26"),
    ("E05", "E09", "E04", "E19", "E10", "E07", "E08", "E03"),
)
_ECCENTRIC = ("E14", "E18")
IN_ORBIT_VALIDATION = ("E11", "E12", "E19", "E20")
GALILEO_2020 = tuple(sorted({*sum(_PLANES, ()), *_ECCENTRIC} - {"E10", "E34"}))


@dataclass(frozen=True)
class Elements:
    """Mean Keplerian elements at the start of 2020, in metres and radians."""

    semi_major_axis: float
    eccentricity: float
    inclination: float
    node: float
    perigee: float
    mean_anomaly: float

    @property
    def mean_motion(self) -> float:
        return float(np.sqrt(GM / self.semi_major_axis**3))


def is_satellite(name: str) -> bool:
    return re.fullmatch(r"[EG]\d\d", name) is not None


def elements_of(name: str) -> Elements:
    """A Galileo satellite's orbit. One that has no slot flies as a spare between two slots."""
    if name in _ECCENTRIC:
        return Elements(27_977_600.0, 0.166, *np.radians([50.6, 20.0, 95.0, 180.0 * _ECCENTRIC.index(name)]))
    number = int(name[1:])
    slots = {sv: (plane, float(slot)) for plane, row in enumerate(_PLANES) for slot, sv in enumerate(row)}
    plane, slot = slots.get(name, (number % 3, number // 3 % 8 + 0.3 + 0.1 * (number // 24)))
    perigee = 47.0 * number % 360
    latitude = 45.0 * slot + 15.0 * plane
    angles = np.radians([(56.6, 56.4, 54.8)[plane], 40.0 + 120.0 * plane, perigee, latitude - perigee])
    return Elements(29_600_300.0, 2e-4 + 5e-5 * (number % 7), *angles)


def revolution_period(name: str) -> float:
    """Seconds for one revolution; a GPS satellite's is half a sidereal day."""
    return 43_082.0 if name.startswith("G") else 2 * np.pi / elements_of(name).mean_motion
