"""Broadcast group delays from code biases, or from a real navigation message with its ionosphere."""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

_FIRST_CARRIER = 1575.42e6
# Each group delay's second carrier in Hz, and the codes that stand for its two signals, the preferred first.
_PAIRS: dict[str, dict[str, tuple[float, tuple[str, ...], tuple[str, ...]]]] = {
    "E": {
        "bgd_e5a": (1176.45e6, ("C1C", "C1X"), ("C5Q", "C5X", "C5I")),
        "bgd_e5b": (1207.14e6, ("C1C", "C1X"), ("C7Q", "C7X", "C7I")),
    },
    "G": {"tgd": (1227.60e6, ("C1W", "C1P"), ("C2W", "C2P"))},
}


def from_broadcast(ephemerides: xr.Dataset, system: str) -> xr.Dataset | None:
    """The records' own group delays, each from its toc on."""
    names = list(_PAIRS[system])
    table = ephemerides[["toc", "sv", "accuracy", *names]].to_dataframe().rename(columns={"toc": "time"})
    table = table[table["sv"].str.startswith(system) & table["accuracy"].notna()]
    # Programs that do not know a group delay write zero for every satellite.
    known = [name for name in names if table[name].fillna(0).any()]
    return _as_dataset(table[["time", "sv", *known]], "the broadcast message") if known else None


def ionosphere_near(files: list[xr.Dataset], start: np.datetime64) -> dict[str, np.ndarray]:
    """The ionosphere attributes of the navigation files whose middle is nearest to noon of the first day."""
    noon = start.astype("datetime64[D]") + np.timedelta64(12, "h")

    def distance(file: xr.Dataset) -> np.timedelta64:
        return abs(np.sort(file["toc"].values)[file.sizes["record"] // 2] - noon)

    nearest_last = sorted(files, key=distance, reverse=True)
    return {
        name: value
        for file in nearest_last
        for name, value in file.attrs.items()
        if name.startswith("ionosphere_")
    }


def from_biases(
    biases: xr.Dataset, system: str, start: np.datetime64, end: np.datetime64
) -> xr.Dataset | None:
    """(bias of the first signal - bias of the second) / (1 - f1²/f2²), from the biases valid in the span."""
    table = biases.to_dataframe()
    table = table[table["sv"].str.startswith(system) & (table["station"] == "") & (table["kind"] != "ISB")]
    table = table[~(table["valid_until"] <= start) & ~(table["valid_from"] > end)]
    table = table.assign(valid_from=table["valid_from"].fillna(start).clip(lower=start))
    rows = []
    for sv, records in table.groupby("sv"):
        for time in records["valid_from"].unique():
            valid = records[(records["valid_from"] <= time) & ~(records["valid_until"] <= time)]
            other = valid["other_observable"].where(valid["kind"] == "DSB", "")
            differences = dict(zip(zip(valid["observable"], other, strict=True), valid["value"], strict=True))
            delays = {name: _group_delay(differences, *pair) for name, pair in _PAIRS[system].items()}
            if np.isfinite(list(delays.values())).any():
                rows.append({"time": time, "sv": sv} | delays)
    return _as_dataset(pd.DataFrame(rows), "code biases") if rows else None


def _group_delay(
    differences: dict[tuple[str, str], float],
    carrier: float,
    firsts: tuple[str, ...],
    seconds: tuple[str, ...],
) -> float:
    """A code's own bias is its difference from "". Two differences are joined by a code that they share."""
    both_ways = differences | {(b, a): -value for (a, b), value in differences.items()}
    for first, second in product(firsts, seconds):
        joined = (
            value + both_ways[via, second]
            for (a, via), value in both_ways.items()
            if a == first and (via, second) in both_ways
        )
        difference = both_ways.get((first, second), next(joined, np.nan))
        if np.isfinite(difference):
            return difference / (1 - (_FIRST_CARRIER / carrier) ** 2)
    return np.nan


def _as_dataset(table: pd.DataFrame, origin: str) -> xr.Dataset:
    delays = table.groupby(["time", "sv"]).first().to_xarray()
    return delays.assign_coords(sv=np.array(delays["sv"].values, dtype=str)).assign_attrs(origin=origin)
