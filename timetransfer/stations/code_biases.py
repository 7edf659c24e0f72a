"""Bringing every station's codes to the pair that clock products refer to.

A satellite delays each code differently, by up to a few nanoseconds. The differences come from a bias product
if one is given, and else from the network's own receivers that track both codes.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.constants import SPEED_OF_LIGHT
from timetransfer.notes import Notes
from timetransfer.robust import median
from timetransfer.signals import SignalPair
from timetransfer.stations.tracking import Tracking

Biases = dict[tuple[str, str], float]  # by satellite and code: that code less its band's reference, in m


def code_corrections(
    stations: Sequence[Tracking],
    product: xr.Dataset | None,
    pair: SignalPair,
    time: np.datetime64,
    notes: Notes,
) -> dict[str, NDArray]:
    """For each station, what to take off its codes (satellite, band), in m."""
    published = {} if product is None else _published(product, pair, time)
    measured = _measured(stations)
    sources = {
        "from the bias product": published,
        "measured by the receivers that track both codes": measured,
    }
    corrections = {}
    for station in stations:
        corrections[station.station] = values = np.zeros((len(station.satellites), len(pair.bands)))
        for column, (band, codes) in enumerate(zip(pair.bands, station.codes, strict=True)):
            for code in set(codes.used) - {band.reference_code}:
                rows = [row for row in np.unique(station.records.satellite) if codes.used[row] == code]
                keys = [(station.satellites[row], code) for row in rows]
                # One source for all satellites, since two sources differ by a constant.
                source = next(
                    (name for name, known in sources.items() if any(key in known for key in keys)), None
                )
                if source is not None:
                    values[rows, column] = [sources[source].get(key, 0.0) for key in keys]
                if rows:
                    notes.add(
                        f"satellite biases of {code} against {band.reference_code} {source or 'not known'}",
                        station.station,
                    )
    return corrections


def _published(product: xr.Dataset, pair: SignalPair, time: np.datetime64) -> Biases:
    current = ~(product["valid_from"].values > time) & ~(product["valid_until"].values <= time)
    chosen = current & (product["station"].values == "")
    columns = (
        product[name].values[chosen] for name in ("kind", "sv", "observable", "other_observable", "value")
    )
    references = {f"C{band.number}": band.reference_code for band in pair.bands}
    absolute: Biases = {}
    relative: Biases = {}
    for kind, sv, code, other, value in zip(*columns, strict=True):
        reference = references.get(code[:2])
        if reference is None or not np.isfinite(value):
            continue
        if kind == "OSB":
            absolute[sv, code] = SPEED_OF_LIGHT * value
        elif kind == "DSB" and other == reference:
            relative[sv, code] = SPEED_OF_LIGHT * value
        elif kind == "DSB" and code == reference and other[:2] == code[:2]:
            relative[sv, other] = -SPEED_OF_LIGHT * value
    for (sv, code), value in absolute.items():
        if (sv, references[code[:2]]) in absolute:
            relative[sv, code] = value - absolute[sv, references[code[:2]]]
    return relative


def _measured(stations: Sequence[Tracking]) -> Biases:
    """A median polish parts the satellites' biases from the receivers'. The former sum to zero."""
    names = sorted({sv for station in stations for sv in station.satellites})
    tables: dict[str, list[NDArray]] = {}
    for station in stations:
        for codes in station.codes:
            for code, values in codes.against_reference.items():
                row = np.full(len(names), np.nan)
                row[np.searchsorted(names, station.satellites)] = values
                tables.setdefault(code, []).append(row)
    biases: Biases = {}
    for code, rows in tables.items():
        table, satellites = np.array(rows), np.zeros(len(names))
        for _ in range(3):
            satellites = median((table - median(table - satellites)[:, None]).T)
        satellites -= np.nanmean(satellites)
        biases |= {
            (sv, code): value for sv, value in zip(names, satellites, strict=True) if np.isfinite(value)
        }
    return biases
