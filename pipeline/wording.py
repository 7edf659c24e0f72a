"""Words that the commands and the report share."""

from collections.abc import Sequence

KIND_NAMES = {
    "observations": "observation",
    "navigation": "navigation",
    "clock": "RINEX clock",
    "sp3": "SP3",
    "antex": "ANTEX",
    "sinex": "SINEX",
    "bias": "Bias-SINEX",
    "blq": "ocean loading",
    "table": "clock table",
    "cggtts": "CGGTTS",
    "result": "papertime result",
}


def counted_noun(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def some_of(names: Sequence[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
