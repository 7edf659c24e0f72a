"""What a clock's name tells."""

from collections.abc import Iterable

from pipeline.formats.signals import SATELLITE

SYSTEM_NAMES = {"E": "Galileo", "G": "GPS"}


def system_of(name: str) -> str | None:
    """A satellite's system letter; None for any other clock."""
    return name[0] if SATELLITE.fullmatch(name) else None


def in_order(names: Iterable[str]) -> list[str]:
    """Each name once: satellites, then stations."""
    return sorted(set(names), key=lambda name: (system_of(name) is None, name))
