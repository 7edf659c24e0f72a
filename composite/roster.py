"""From the settings to the filter's records."""

import difflib
import re
from collections.abc import Collection, Sequence

import numpy as np

from composite.equations import CLOCK_STATES, PHASE
from composite.errors import CompositeError
from composite.robust.records import CLOCK, ENSEMBLE, TREND, Filter
from composite.settings import NOISE_TERMS, ClockOverride, CompositeSettings, Noise
from composite.table import places

ORBITAL_PERIODS = {"E14": 46584.0, "E18": 46584.0, "E": 50681.0, "G": 43082.0}  # s
SHARED_SETTINGS = (
    "threshold",
    "min_phase_jump",
    "min_frequency_jump",
    "max_weight",
    "recovery",
    "noise_memory",
    "steering_time",
    "steering_limit",
    "day_boundaries",
)


def suggestion(name: str, known: Collection[str]) -> str:
    """A hint at what a mistyped name may have meant."""
    by_upper_case = {other.upper(): other for other in known}
    close = difflib.get_close_matches(name.upper(), by_upper_case, n=1, cutoff=0.7)
    return f" (did you mean {by_upper_case[close[0]]}?)" if close else ""


def unknown_clocks(settings: CompositeSettings, known: Collection[str]) -> list[str]:
    """A message for each setting that names clocks which are not in the input."""
    messages = []
    for setting, names in settings.named_clocks().items():
        unknown = [name + suggestion(name, known) for name in dict.fromkeys(names) if name not in known]
        if unknown:
            messages.append(f"the setting `{setting}` names {', '.join(unknown)}, not found in the input")
    return messages


def check_presets(settings: CompositeSettings) -> None:
    """Every preset that an override names must exist."""
    for name, override in settings.overrides.items():
        if override.preset is not None and override.preset not in settings.presets:
            hint = suggestion(override.preset, settings.presets)
            known = ", ".join(settings.presets) or "none"
            raise CompositeError(f"{name} has the unknown preset {override.preset}{hint}; presets: {known}")


def _given_noise(settings: CompositeSettings, name: str) -> list[float]:
    override = settings.overrides.get(name, ClockOverride())
    preset = Noise() if override.preset is None else settings.presets[override.preset]
    choices = ((getattr(override, term), getattr(preset, term), np.nan) for term in NOISE_TERMS)
    return [next(value for value in choice if value is not None) for choice in choices]


def _period(settings: CompositeSettings, name: str) -> float:
    if name in settings.steered or settings.algorithm != "robust":
        return 0.0
    if name in settings.overrides and (period := settings.overrides[name].period):
        return period
    if settings.periodic and re.fullmatch(r"[EG]\d\d", name):
        return ORBITAL_PERIODS.get(name, ORBITAL_PERIODS[name[0]])
    return 0.0


def new_filter(count: int) -> Filter:
    """A filter that has seen nothing."""
    clocks, trends = np.zeros(count, CLOCK), np.zeros((count, 2), TREND)
    clocks["last_seen"] = clocks["spacing"] = clocks["anchor"] = np.nan
    clocks["last_anomaly"] = -np.inf
    for factor in ("health", "drift_say", "misfit", "excess", "core"):
        clocks[factor] = 1.0
    clocks["design"][:, PHASE] = 1.0
    clocks["size"] = CLOCK_STATES
    trends["power"] = trends["past_power"] = trends["oddness"] = 1.0
    return Filter(np.zeros(1, ENSEMBLE), clocks, trends)


def with_clocks(state: Filter, names: Sequence[str], wider: Sequence[str]) -> Filter:
    """The filter with room for more clocks."""
    grown, kept = new_filter(len(wider)), places(names, wider)
    grown.clocks[kept], grown.trends[kept] = state.clocks, state.trends
    return grown._replace(ensemble=state.ensemble)


def configure(state: Filter, names: Sequence[str], settings: CompositeSettings) -> None:
    """Write the settings into the records."""
    for setting in SHARED_SETTINGS:
        state.ensemble[setting] = getattr(settings, setting)
    state.ensemble["corrects"] = settings.strategy == "correct"
    state.ensemble["automatic"] = settings.clocks is None
    for clock, name in zip(state.clocks, names, strict=True):
        clock["listed"] = settings.clocks is None or name in settings.clocks
        clock["declared_steered"] = name in settings.steered
        clock["given"], clock["period"] = _given_noise(settings, name), _period(settings, name)
        own_period = name in settings.overrides and settings.overrides[name].period is not None
        clock["always_periodic"] = settings.periodic is True or own_period
        if not clock["started"]:
            clock["periodic"] = clock["period"] > 0


def maintenance_mask(settings: CompositeSettings, time: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """By (time, clock), whether the clock is taken out."""
    mask, time = np.zeros((len(time), len(names)), bool), time.astype("datetime64[us]")
    for span in settings.maintenance:
        if span.clock in names:
            ended = span.end is not None and time >= np.datetime64(span.end, "us")
            mask[(time >= np.datetime64(span.start, "us")) & ~np.asarray(ended), names.index(span.clock)] = (
                True
            )
    return mask
