"""The [network] table of a scenario: stations, the errors of their observations, and the orbit files."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from pydantic import Field

from pipeline.simulation.clock_types import ClockGroup
from pipeline.simulation.constellation import is_satellite
from pipeline.simulation.quantities import DAY, Seconds, Table

MOST_STATIONS = 999


class Errors(Table):
    """What the observations hold beyond the models of an estimator."""

    code_noise: float = Field(default=0.075, ge=0, description="white, on each code at the zenith (m)")
    phase_noise: float = Field(default=0.0007, ge=0, description="white, on each phase at the zenith (m)")
    code_multipath: float = Field(default=0.065, ge=0, description="on each code at the zenith (m)")
    phase_multipath: float = Field(default=0.0011, ge=0, description="on each phase at the zenith (m)")
    wet_delay: float = Field(default=0.03, ge=0, description="scatter of the zenith wet delay (m)")
    gradient: float = Field(default=0.0005, ge=0, description="scatter of each tropospheric gradient (m)")
    turbulence: float = Field(
        default=0.002, ge=0, description="delay that differs by direction, at the zenith (m)"
    )
    slips: float = Field(default=10.0, ge=0, le=10_000, description="cycle slips for each station and day")
    coordinates: float = Field(
        default=0.003, ge=0, description="error of each coordinate in the SINEX file (m)"
    )


class Orbits(Table):
    """The orbit files that the estimator gets."""

    kind: Literal["true", "predicted"] = Field(
        default="predicted", description="the true orbits, or predictions"
    )
    update: Seconds = Field(default=6 * 3600.0, ge=3600, le=DAY, description="between predictions (s)")
    radial: float = Field(default=0.02, ge=0, description="RMS error in the first 6 h of a prediction (m)")
    along: float = Field(default=0.06, ge=0, description="likewise along the track (m)")
    across: float = Field(default=0.03, ge=0, description="likewise across the track (m)")


class Network(Table):
    """Stations that observe the scenario's Galileo satellites on E1, E5a and E5b."""

    stations: int = Field(
        default=16, ge=1, le=MOST_STATIONS, description="how many, with those in [[clocks]]"
    )
    interval: Seconds = Field(default=30.0, ge=1, description="between observations (s)")
    elevation_mask: float = Field(
        default=5.0, ge=2, le=60, description="the lowest satellite tracked (degrees)"
    )
    compress: bool = Field(default=False, description="write .crx.gz in place of plain RINEX")
    errors: Errors = Errors()
    orbits: Orbits = Orbits()

    def check(self, clocks: Sequence[str], start: datetime, clock_interval: float) -> None:
        """Refuse a scenario that this network cannot observe."""
        named = [name for name in clocks if not is_satellite(name)]
        if len(named) == len(clocks) or any(is_satellite(name) and name[0] != "E" for name in clocks):
            raise ValueError("a network observes Galileo satellites: [[clocks]] needs some, and no others")
        if len(named) > self.stations:
            raise ValueError(f"[[clocks]] names {len(named)} stations, but the network has {self.stations}")
        for name in named:
            if not re.fullmatch(r"[A-Z0-9]{4}", name):
                raise ValueError(f'a station\'s name is four capitals or digits, which "{name}" is not')
        if self.interval % 1 or clock_interval % self.interval or DAY % clock_interval:
            raise ValueError(
                "the network's interval must be whole seconds and divide the scenario's, and that a day"
            )
        if (start - datetime(start.year, start.month, start.day)).total_seconds() % clock_interval:
            raise ValueError("a network's scenario must start a whole number of intervals after midnight")
        if DAY % self.orbits.update or self.orbits.update % 3600:
            raise ValueError("the orbits' update must be whole hours and divide a day")

    def other_clocks(self, clocks: Sequence[str]) -> tuple[ClockGroup, ...]:
        """The clocks of the stations that [[clocks]] does not name: rubidium and caesium by turns."""
        named = sum(not is_satellite(name) for name in clocks)
        numbers = (*range(named + 1, MOST_STATIONS + 1), *range(1, named + 1))
        free = [number for number in numbers if f"S{number:03}" not in clocks][: self.stations - named]
        return tuple(
            ClockGroup.model_validate(
                {
                    "names": f"S{number:03}",
                    "type": "rubidium" if number % 2 else "caesium",
                    "offset_spread": 1e-4,
                }
            )
            for number in free
        )
