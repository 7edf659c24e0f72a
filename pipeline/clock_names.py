"""What a clock's name tells."""

import re
from collections.abc import Iterable

SYSTEM_NAMES = {"E": "Galileo", "G": "GPS"}

_SATELLITE = re.compile(r"[CEGIJLRS]\d\d")


def system_of(name: str) -> str | None:
    """A satellite's system letter; None for any other clock."""
    return name[0] if _SATELLITE.fullmatch(name) else None


def in_order(names: Iterable[str]) -> list[str]:
    """Each name once: satellites, then stations."""
    return sorted(set(names), key=lambda name: (system_of(name) is None, name))
