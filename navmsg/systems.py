"""What the Galileo and GPS interface documents fix: constants, and the width and step of each field."""

import re
from dataclasses import dataclass

import numpy as np

SPEED_OF_LIGHT = 299_792_458.0
EARTH_ROTATION = 7.2921151467e-5
WEEK = 604_800
GPS_EPOCH = np.datetime64("1980-01-06", "ns")
SECOND = np.timedelta64(1_000_000_000, "ns")


@dataclass(frozen=True)
class Field:
    """A broadcast number: a whole count of steps, in so many bits."""

    bits: int
    step: float = 1.0
    signed: bool = True

    @property
    def lowest(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def highest(self) -> int:
        return self.lowest + (1 << self.bits) - 1

    def rounded(self, value: np.ndarray) -> np.ndarray:
        """The nearest whole number of steps, in range or not. Adding zero turns -0.0 into 0.0."""
        return np.rint(value / self.step) * self.step + 0.0

    def holds(self, value: np.ndarray) -> np.ndarray:
        """Whether the value can be sent without wrapping round. NaN cannot."""
        steps = np.rint(value / self.step)
        return (steps >= self.lowest) & (steps <= self.highest)


ANGLE = Field(32, np.pi * 2.0**-31)

# The same in both systems. Angles are semicircles on air and radians here.
ELEMENTS = {
    "sqrt_a": Field(32, 2.0**-19, signed=False),
    "eccentricity": Field(32, 2.0**-33, signed=False),
    "m0": ANGLE,
    "omega": ANGLE,
    "omega0": ANGLE,
    "i0": ANGLE,
    "delta_n": Field(16, np.pi * 2.0**-43),
    "omega_dot": Field(24, np.pi * 2.0**-43),
    "i_dot": Field(14, np.pi * 2.0**-43),
    "cuc": Field(16, 2.0**-29),
    "cus": Field(16, 2.0**-29),
    "crc": Field(16, 2.0**-5),
    "crs": Field(16, 2.0**-5),
    "cic": Field(16, 2.0**-29),
    "cis": Field(16, 2.0**-29),
}


@dataclass(frozen=True)
class System:
    """One system's message."""

    letter: str
    gm: float
    revolution: float  # s
    toc_step: int  # s
    af0: Field
    af1: Field
    af2: Field
    group_delay: Field
    group_delay_names: tuple[str, ...]
    accuracies: tuple[float, ...]  # the SISA or URA that each index stands for, m


GALILEO = System(
    letter="E",
    gm=3.986004418e14,
    revolution=50_680.0,
    toc_step=60,
    af0=Field(31, 2.0**-34),
    af1=Field(21, 2.0**-46),
    af2=Field(6, 2.0**-59),
    group_delay=Field(10, 2.0**-32),
    group_delay_names=("bgd_e5a", "bgd_e5b"),
    accuracies=tuple(
        cm / 100 for cm in (*range(50), *range(50, 100, 2), *range(100, 200, 4), *range(200, 601, 16))
    ),
)

GPS = System(
    letter="G",
    gm=3.986005e14,
    revolution=43_080.0,
    toc_step=16,
    af0=Field(22, 2.0**-31),
    af1=Field(16, 2.0**-43),
    af2=Field(8, 2.0**-55),
    group_delay=Field(8, 2.0**-31),
    group_delay_names=("tgd",),
    accuracies=(2.0, 2.8, 4.0, 5.7, 8.0, 11.3, *(2.0**n for n in range(4, 13))),
)

SYSTEMS = {"E": GALILEO, "G": GPS}


def is_satellite(name: str) -> bool:
    """Whether a clock's name is that of a Galileo or GPS satellite."""
    return re.fullmatch(r"[EG](?!00)[0-9]{2}", name) is not None


def revolution(name: str) -> float:
    """A satellite's orbital period in s. E14 and E18 were launched into lower, eccentric orbits."""
    return 46_570.0 if name in ("E14", "E18") else SYSTEMS[name[0]].revolution


def to_seconds(times: np.ndarray) -> np.ndarray:
    """Seconds since the start of GPS week 0; whole seconds are exact."""
    whole, rest = np.divmod((times.astype("datetime64[ns]") - GPS_EPOCH).astype(np.int64), 1_000_000_000)
    return whole + rest * 1e-9


def to_times(seconds: np.ndarray) -> np.ndarray:
    """The inverse of `to_seconds`, for whole seconds."""
    return GPS_EPOCH + np.rint(seconds).astype(np.int64) * SECOND
