"""Where the Sun and the Moon are."""

from dataclasses import dataclass

import erfa
import numpy as np
from numpy.typing import NDArray

from timetransfer.constants import DAY, EARTH_ROTATION, seconds_since
from timetransfer.vectors import turned

J2000 = np.datetime64("2000-01-01T12:00", "ns")
TT_AHEAD = 51.184  # of system time, in s
TAI_AHEAD = 19.0
NODE_SPACING = 3600.0


@dataclass(frozen=True)
class Sky:
    """The Sun and the Moon at some epochs, Earth-fixed, with the angles that the tides depend on."""

    sun: NDArray
    moon: NDArray
    sidereal_time: NDArray  # Greenwich mean, in radians
    centuries: NDArray  # of TT since J2000

    @classmethod
    def at(cls, origin: np.datetime64, seconds: NDArray) -> "Sky":
        """UTC stands in for UT1 and the pole is not moved, which costs a tide under 0.1 mm."""
        nodes = NODE_SPACING * np.arange(seconds.min() // NODE_SPACING, seconds.max() // NODE_SPACING + 2)
        since_j2000 = float(seconds_since(J2000, origin))
        days_tt = (since_j2000 + TT_AHEAD + nodes) / DAY
        days_ut = (since_j2000 - _leap_seconds(origin) + nodes) / DAY
        to_earth = erfa.c2t00b(erfa.DJ00, days_tt, erfa.DJ00, days_ut, 0.0, 0.0)

        def earth_fixed(celestial: NDArray) -> NDArray:
            # Interpolated with the Earth's turning taken out, where the bodies move slowly.
            slow = turned(erfa.rxp(to_earth, celestial * erfa.DAU), EARTH_ROTATION * nodes)
            between = np.stack([np.interp(seconds, nodes, axis) for axis in slow.T], axis=-1)
            return turned(between, -EARTH_ROTATION * seconds)

        heliocentric_earth, _ = erfa.epv00(erfa.DJ00, days_tt)
        sidereal = np.unwrap(erfa.gmst00(erfa.DJ00, days_ut, erfa.DJ00, days_tt))
        return cls(
            sun=earth_fixed(-heliocentric_earth["p"]),
            moon=earth_fixed(erfa.moon98(erfa.DJ00, days_tt)["p"]),
            sidereal_time=np.interp(seconds, nodes, sidereal),
            centuries=(since_j2000 + TT_AHEAD + seconds) / DAY / erfa.DJC,
        )


def _leap_seconds(time: np.datetime64) -> float:
    """System time less UTC. erfa.dat would warn about dates after its table."""
    table = erfa.leap_seconds.get()
    month = time.astype("datetime64[M]").astype(int)
    passed = (table["year"] - 1970) * 12 + table["month"] - 1 <= month
    return float(table["tai_utc"][passed][-1]) - TAI_AHEAD
