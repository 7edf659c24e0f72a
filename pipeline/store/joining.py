"""Pieces of a product, joined along time."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pipeline.notes import notes_of, with_notes


def join_in_time(pieces: Sequence[xr.Dataset]) -> xr.Dataset:
    """One Dataset from successive ones, whose clocks and optional variables may differ."""
    if len(pieces) == 1:
        return pieces[0]
    if "clock" in pieces[0].dims:
        clocks = clocks_of(pieces)
        pieces = [on_clocks(piece, clocks) for piece in pieces]
    joined = xr.concat(pieces, "time", data_vars="minimal", coords="minimal", compat="override", join="exact")
    return with_notes(joined, notes_of(*pieces))


def clocks_of(pieces: Sequence[xr.Dataset]) -> list[str]:
    """Every clock of the pieces, in the order of appearance."""
    return list(dict.fromkeys(str(name) for piece in pieces for name in piece["clock"].values))


def names_in(clocks: xr.Dataset) -> list[str]:
    """The clocks of wide or pairwise differences."""
    columns = [clocks[name].values for name in ("clock", "clock_a", "clock_b") if name in clocks.coords]
    return list(dict.fromkeys(str(name) for column in columns for name in column))


def on_clocks(product: xr.Dataset, clocks: Sequence[str]) -> xr.Dataset:
    """The product with exactly these columns. A new one is NaN, or for codes the one for no data."""
    if product["clock"].values.tolist() == list(clocks):
        return product
    fill = {name: _no_data(variable) for name, variable in product.data_vars.items()}
    return product.reindex(clock=list(clocks), fill_value=fill)


def _no_data(variable: xr.DataArray) -> object:
    if variable.dtype.kind in "iub" or "no_data" in variable.attrs:
        return variable.dtype.type(variable.attrs.get("no_data", 0))
    if variable.dtype.kind == "M":
        return np.datetime64("NaT", "ns")
    return np.nan if variable.dtype.kind == "f" else ""
