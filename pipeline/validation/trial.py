"""One run of the stages on a subject. Each stage is computed when a figure first needs it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from composite import CompositeSettings, combine
from navmsg import generate
from odts_ref import ReferenceSettings, refer
from pipeline.chain.naming import known_name
from pipeline.settings.model import Settings, with_shipped_presets
from pipeline.simulation.events import jumps, of_clock
from pipeline.validation.campaign import Variant
from pipeline.validation.consensus import common_series
from pipeline.validation.requirements import NotEvaluatedError
from pipeline.validation.subjects import Subject

INPUT = "input"


@dataclass(frozen=True)
class Method:
    """How the timescale is made, and what of it is judged."""

    variant: Variant
    composite: CompositeSettings | None
    reference: ReferenceSettings
    settings: Settings
    judges_composite: bool
    settle: float


def method_for(
    subject: Subject, settings: Settings, variant: Variant, timescale: str, settle: float
) -> Method:
    """A scenario's steered clocks and ensemble count where the settings name none."""
    reference = settings.reference.model_copy(update={"mode": variant.mode})
    if variant.is_bare:
        bare = reference.model_copy(update={"automatic": False, "schedule": (), "backup_masters": ()})
        return Method(variant, None, bare, settings, False, settle)
    chosen = settings.composite
    steered = chosen.steered if "steered" in chosen.model_fields_set else subject.steered
    ensemble = chosen.clocks or subject.ensemble
    changes = {
        "algorithm": variant.algorithm,
        "steered": tuple(known_name(name, subject.names, "steered") for name in steered),
        "clocks": ensemble and tuple(known_name(name, subject.names, "clocks") for name in ensemble),
    }
    composite = with_shipped_presets(chosen.model_copy(update=changes))
    judges_composite = timescale == "composite" and variant.mode == "composite"
    return Method(variant, composite, reference, settings, judges_composite, settle)


class Trial:
    """Arrays are on the subject's epochs and clocks."""

    def __init__(self, subject: Subject, method: Method) -> None:
        self.subject = subject
        self.method = method
        self.names = subject.names
        self.seconds = subject.seconds
        self.times = subject.measured["time"].values

    @cached_property
    def composite(self) -> xr.Dataset | None:
        settings = self.method.composite
        return None if settings is None else combine(self.subject.measured, settings)

    @cached_property
    def reference(self) -> xr.Dataset:
        return refer(self.subject.measured, self.composite, self.method.reference)

    @cached_property
    def messages(self) -> xr.Dataset:
        return generate(self.reference.drop_dims("event"), None, self.method.settings.navmsg)

    @cached_property
    def offsets(self) -> np.ndarray:
        """Each clock against the timescale that is judged."""
        if self.method.judges_composite and self.composite is not None:
            return self.table(self.composite["offset"])
        return np.where(self.has_source[:, None], self.table(self.reference["offset"]), np.nan)

    @property
    def has_source(self) -> np.ndarray:
        return np.isin(self.reference["mode"].values, ("composite", "master"))

    @cached_property
    def judged(self) -> np.ndarray:
        """The epochs after the settling time."""
        judged = self.seconds >= self.method.settle
        if judged.sum() < 2:
            raise NotEvaluatedError("the run ends before its settling time (`settle`) does")
        return judged

    @cached_property
    def truth(self) -> np.ndarray:
        if self.subject.truth is None:
            raise NotEvaluatedError("only a simulation knows the true clocks and UTC")
        return self.table(self.subject.truth["offset"])

    @cached_property
    def against_utc(self) -> np.ndarray:
        """The timescale less UTC."""
        return common_series(self.truth - self.offsets)

    @cached_property
    def against_input(self) -> np.ndarray:
        """The timescale less the reference that the clocks were measured against."""
        if "offset" not in self.subject.measured:
            raise NotEvaluatedError("pairwise differences have no reference of their own")
        return common_series(self.table(self.subject.measured["offset"]) - self.offsets)

    def against(self, name: str | None) -> np.ndarray:
        """The timescale less UTC, the input's reference, or a clock without its injected jumps."""
        if name is None and self.subject.truth is None:
            raise NotEvaluatedError(f'real clocks have no truth: set `against` to a clock or to "{INPUT}"')
        if name is None:
            return self.against_utc
        if name.casefold() == INPUT and name not in self.names:
            return self.against_input
        name = self.spelling(name)
        series = self.injected_jumps(name) - self.offsets[:, self.names.index(name)]
        for event in of_clock(self.subject.events, name):
            if event.kind in ("outlier", "bad_orbit"):
                series[event.covers(self.seconds)] = np.nan
        return series

    def injected_jumps(self, name: str) -> np.ndarray:
        return jumps(of_clock(self.subject.events, name), self.seconds)

    def spelling(self, name: str) -> str:
        """A requirement's clock as the input spells it."""
        return known_name(name, self.names, "requirement")

    def table(self, values: xr.DataArray) -> np.ndarray:
        aligned = np.array_equal(values["time"], self.times) and list(values["clock"].values) == self.names
        values = values if aligned else values.reindex(time=self.times, clock=self.names)
        return values.transpose("time", "clock").values

    def when(self, epoch: int | np.integer) -> str:
        return np.datetime_as_string(self.times[epoch], "s").replace("T", " ")
