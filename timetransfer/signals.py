"""The signal pair of each system, and its linear combinations."""

from dataclasses import dataclass

from numpy.typing import NDArray

from timetransfer.constants import SPEED_OF_LIGHT
from timetransfer.errors import TransferError
from timetransfer.settings import TransferSettings


@dataclass(frozen=True)
class Band:
    """One carrier."""

    number: int  # as RINEX counts it
    frequency: float
    tracking: str  # the RINEX 3 tracking codes of the band
    reference_code: str  # the code that clock products refer to
    rinex2_codes: dict[str, str]  # each with its RINEX 3 name
    antex: tuple[str, ...]  # the calibration to use, and its stand-ins

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    def codes(self, preference: str) -> list[str]:
        """Names of the code observables, the preferred first."""
        modern = self._names("C", preference)
        renamed = [old for name in modern for old, new in self.rinex2_codes.items() if new == name]
        return modern + renamed

    def phases(self, preference: str) -> list[str]:
        """Names of the phase observables, the preferred first."""
        return [*self._names("L", preference), f"L{self.number}"]

    def _names(self, kind: str, preference: str) -> list[str]:
        return [f"{kind}{self.number}{letter}" for letter in preference if letter in self.tracking]


@dataclass(frozen=True)
class SignalPair:
    """The two carriers that a system's clocks refer to."""

    system: str
    system_name: str
    name: str
    first: Band
    second: Band

    @property
    def bands(self) -> tuple[Band, Band]:
        return self.first, self.second

    @property
    def wide_lane(self) -> float:
        """Wavelength of the difference of the carriers, in m."""
        return SPEED_OF_LIGHT / (self.first.frequency - self.second.frequency)

    @property
    def narrow_lane(self) -> float:
        """What one cycle on both carriers adds to the ionosphere-free phase, in m."""
        return SPEED_OF_LIGHT / (self.first.frequency + self.second.frequency)

    @property
    def wide_lane_share(self) -> float:
        """What one wide-lane cycle adds to the ionosphere-free phase, the first carrier's being held."""
        return self.wide_lane * self.second.frequency / (self.first.frequency + self.second.frequency)

    def ionosphere_free(self, first: NDArray, second: NDArray) -> NDArray:
        """(f1² x1 − f2² x2) / (f1² − f2²)."""
        ratio = (self.first.frequency / self.second.frequency) ** 2
        return first + (first - second) / (ratio - 1)

    def narrow_lane_code(self, first: NDArray, second: NDArray) -> NDArray:
        """(f1 P1 + f2 P2) / (f1 + f2) in wide-lane cycles: the code's part in Melbourne-Wübbena."""
        return (first / self.first.wavelength + second / self.second.wavelength) * (
            self.narrow_lane / self.wide_lane
        )

    def preference(self, settings: TransferSettings) -> str:
        return settings.galileo_tracking if self.system == "E" else settings.gps_tracking


PAIRS = {
    "E": SignalPair(
        "E",
        "Galileo",
        "E1/E5a",
        Band(1, 1575.42e6, "CXBZA", "C1C", {"C1": "C1C"}, ("E01", "G01")),
        Band(5, 1176.45e6, "QXI", "C5Q", {"C5": "C5Q"}, ("E05", "G05", "G02")),
    ),
    "G": SignalPair(
        "G",
        "GPS",
        "L1/L2",
        Band(1, 1575.42e6, "WPYCLXS", "C1W", {"P1": "C1W", "C1": "C1C"}, ("G01",)),
        Band(2, 1227.60e6, "WPYCDLXS", "C2W", {"P2": "C2W", "C2": "C2X"}, ("G02",)),
    ),
}


def signal_pair(system: str) -> SignalPair:
    if system not in PAIRS:
        raise TransferError(f"the system must be E (Galileo) or G (GPS), not {system!r}")
    return PAIRS[system]


def observables(system: str) -> tuple[str, ...]:
    """The RINEX 2 and 3 names of all observables that the solution for a system (`E`, `G`) can use."""
    bands = signal_pair(system).bands
    return tuple(name for band in bands for name in band.codes(band.tracking) + band.phases(band.tracking))
