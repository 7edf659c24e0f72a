"""Clock names in the settings, checked against the input before any work is done with them."""

from collections.abc import Sequence
from difflib import get_close_matches

from pipeline.errors import InputError


def known_name(name: str, clocks: Sequence[str], setting: str) -> str:
    """The input's spelling of the name."""
    if name in clocks:
        return name
    by_case = [clock for clock in clocks if clock.upper() == name.upper()]
    if len(by_case) == 1:
        return by_case[0]
    close = by_case or get_close_matches(name.upper(), clocks, n=3, cutoff=0.6)
    listed = ", ".join(clocks[:40]) + (", …" if len(clocks) > 40 else "")
    hint = f"did you mean {' or '.join(close)}?" if close else f"it has {listed}"
    raise InputError(f"{setting}: the input has no clock {name}; {hint}")
