"""What the stream remembers between pieces, and its form as a Dataset."""

import json
from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np
import xarray as xr

from odts_ref import composite_datum, flywheel
from odts_ref.errors import ReferencingError
from odts_ref.resampling import QUANTITIES, Latest
from odts_ref.steering import Steering
from odts_ref.switching import NO_SOURCE, Course

FORMAT_VERSION = 1


@dataclass
class Memory:
    """Clocks are kept in the order of their names, so that sums do not depend on when each appeared."""

    names: list[str] = field(default_factory=list)
    measured: list[str] = field(default_factory=list)  # those that have had a value in the ODTS solution
    biases: np.ndarray = field(default_factory=lambda: np.empty(0, composite_datum.TRACK))
    sources: np.ndarray = field(default_factory=lambda: np.full(1, flywheel.NEW_TRACK))  # composite last
    flywheel_datum: float = 0.0
    last_epoch: float = -np.inf
    latest: Latest = field(default_factory=Latest)
    course: Course = field(default_factory=Course)

    def admit(self, names: list[str]) -> None:
        """Make room for clocks not met before."""
        merged = sorted({*self.names, *names})
        place = {name: column for column, name in enumerate(merged)}
        clocks = [place[name] for name in self.names]
        sources = [*clocks, len(merged)]
        self.biases = _spread(self.biases, clocks, np.full(len(merged), composite_datum.NEW_TRACK))
        self.sources = _spread(self.sources, sources, np.full(len(merged) + 1, flywheel.NEW_TRACK))
        blank = np.full((len(merged), len(QUANTITIES)), np.nan)
        self.latest.values = _spread(self.latest.values, clocks, blank)
        if self.course.source != NO_SOURCE:
            self.course.source = sources[self.course.source]
        self.names = merged

    def to_dataset(self) -> xr.Dataset:
        latest = asdict(self.latest)
        variables = {
            "composite_epochs": ("recent", latest.pop("seconds")),
            "composite_values": (("clock", "quantity"), latest.pop("values")),
            **{f"bias_{name}": ("clock", self.biases[name].copy()) for name in _fields(self.biases)},
            **{f"source_{name}": ("source", self.sources[name].copy()) for name in _fields(self.sources)},
        }
        scalars = {
            "names": self.names,
            "measured": self.measured,
            "flywheel_datum": self.flywheel_datum,
            "last_epoch": self.last_epoch,
            "latest": latest,
            "course": asdict(self.course),
        }
        attrs = {"stage": "reference", "format_version": FORMAT_VERSION, "scalars": json.dumps(scalars)}
        return xr.Dataset(variables, attrs=attrs)

    @classmethod
    def from_dataset(cls, state: xr.Dataset) -> Self:
        if state.attrs.get("stage") != "reference":
            raise ReferencingError("this is not a saved state of the reference stage")
        if state.attrs["format_version"] > FORMAT_VERSION:
            raise ReferencingError(
                f"the saved state has format version {state.attrs['format_version']}, and this papertime "
                f"reads up to {FORMAT_VERSION}: upgrade papertime"
            )
        scalars = json.loads(state.attrs["scalars"])
        course = scalars.pop("course")
        epochs, values = state["composite_epochs"].values.copy(), state["composite_values"].values.copy()
        return cls(
            biases=_records(state, "bias", composite_datum.TRACK),
            sources=_records(state, "source", flywheel.TRACK),
            latest=Latest(epochs, values, **scalars.pop("latest")),
            course=Course(steering=Steering(**course.pop("steering")), **course),
            **scalars,
        )


def _spread(old: np.ndarray, places: list[int], new: np.ndarray) -> np.ndarray:
    new[places] = old
    return new


def _fields(records: np.ndarray) -> tuple[str, ...]:
    return records.dtype.names or ()


def _records(state: xr.Dataset, prefix: str, dtype: np.dtype) -> np.ndarray:
    records = np.empty(state[f"{prefix}_seen"].size, dtype)
    for name in _fields(records):
        records[name] = state[f"{prefix}_{name}"].values
    return records
