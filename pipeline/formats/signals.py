"""The signal pairs that clocks refer to, as the `signals` attribute names them."""

import re
from collections.abc import Iterable

UNKNOWN = "unknown"
SATELLITE = re.compile(r"[GRECJISL][0-9]{2}")
_IGS_PAIRS = {"E": "E1/E5a", "G": "L1/L2"}
_BANDS = {
    "E": {"1": "E1", "5": "E5a", "7": "E5b", "8": "E5", "6": "E6"},
    "G": {"1": "L1", "2": "L2", "5": "L5"},
}


def conventional_signals(clocks: Iterable[str], declared: dict[str, str] | None = None) -> str:
    """The pairs of the systems among these clocks: those declared, else the ones that IGS products use."""
    systems = {name[0] for name in clocks if SATELLITE.fullmatch(name)}
    pairs = _IGS_PAIRS | (declared or {})
    return ", ".join(pair for system, pair in pairs.items() if system in systems) or UNKNOWN


def pair_of_observables(system: str, observables: Iterable[str]) -> str | None:
    """The pair that RINEX observables such as C1C and L5Q belong to, or None if they are not on two bands."""
    names, bands = _BANDS.get(system, {}), sorted({observable[1:2] for observable in observables})
    return "/".join(names[band] for band in bands) if len(bands) == 2 and set(bands) <= set(names) else None


def signals_of_system(signals: str, system: str) -> str:
    """What remains of a multi-system product's `signals` once one system is chosen."""
    pairs = signals.split(", ")
    own = [pair for pair in pairs if pair.startswith("E" if system == "E" else "L")]
    return own[0] if len(pairs) > 1 and own else signals
