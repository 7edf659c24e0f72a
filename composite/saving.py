"""The saved state: a Dataset with a variable for each field of the filter's records."""

import json
from typing import Any

import numpy as np
import xarray as xr

from composite import roster
from composite.coupled.driver import CoupledFilter
from composite.coupled.records import COMMON, MEMBER, Coupled
from composite.engine import Engine
from composite.errors import CompositeError
from composite.links import LINK, Network
from composite.robust.records import CLOCK, ENSEMBLE, TREND, Filter
from composite.settings import CompositeSettings
from composite.table import Table

STATE_VERSION = 1


def _structure(settings: CompositeSettings) -> dict[str, Any]:
    """The settings that shape the state, and so cannot change in mid-run."""
    periods = {name: override.period for name, override in settings.overrides.items() if override.period}
    steered = sorted(set(settings.steered))
    return {
        "algorithm": settings.algorithm,
        "steered": steered,
        "periodic": settings.periodic,
        "period": periods,
    }


def _variables(name: str, array: np.ndarray) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    """A plain array as one variable, a structured one as one for each field. Dimensions are named by size."""
    if array.size == 0:
        return {}
    fields = {f"{name}_{field}": array[field] for field in array.dtype.names or ()} or {name: array}
    return {
        key: (tuple(f"axis{axis}_{size}" for axis, size in enumerate(values.shape)), values.copy())
        for key, values in fields.items()
    }


def _array(state: xr.Dataset, name: str, shape: tuple[int, ...], dtype: Any = float) -> np.ndarray:
    array = np.zeros(shape, dtype)
    if array.size > 0:
        for field in array.dtype.names or ():
            array[field] = state.variables[f"{name}_{field}"].values
        if array.dtype.names is None:
            array[...] = state.variables[name].values
    return array


def _nanoseconds(time: np.datetime64 | None) -> int | None:
    return None if time is None else int(time.astype("datetime64[ns]").astype(np.int64))


def _time(nanoseconds: int | None) -> np.datetime64 | None:
    return None if nanoseconds is None else np.datetime64(nanoseconds, "ns")


def save(engine: Engine) -> xr.Dataset:
    """The engine as a Dataset that shares no memory with it."""
    held = engine.held
    arrays = {
        **engine.robust._asdict(),
        **{f"coupled_{name}": array for name, array in engine.coupled.records._asdict().items()},
        "links": engine.network.links,
        "held_time": held.time.astype(np.int64),
        "held_value": held.value,
        "held_sigma": held.sigma,
        "held_group": held.group,
    }
    contents = {
        "structure": _structure(engine.settings),
        "origin": _nanoseconds(engine.origin),
        "last_time": _nanoseconds(engine.last_time),
        "pairwise": engine.pairwise,
        "signals": engine.signals,
        "names": engine.names,
        "coupled_names": engine.coupled.names,
        "pairs": engine.network.pairs,
        "held_names": held.names,
        "held_epochs": len(held.time),
    }
    variables = {
        key: value for name, array in arrays.items() for key, value in _variables(name, array).items()
    }
    return xr.Dataset(
        variables, attrs={"composite_state_version": STATE_VERSION, "contents": json.dumps(contents)}
    )


def _rebuild(state: xr.Dataset, contents: dict[str, Any], settings: CompositeSettings) -> Engine:
    names, members, pairs = contents["names"], contents["coupled_names"], contents["pairs"]
    robust = Filter(
        _array(state, "ensemble", (1,), ENSEMBLE),
        _array(state, "clocks", (len(names),), CLOCK),
        _array(state, "trends", (len(names), 2), TREND),
    )
    roster.configure(robust, names, settings)
    size = len(Coupled.new(len(members)).state)
    coupled = Coupled(
        _array(state, "coupled_common", (1,), COMMON),
        _array(state, "coupled_members", (len(members),), MEMBER),
        _array(state, "coupled_state", (size,)),
        _array(state, "coupled_covariance", (size, size)),
    )
    shape = contents["held_epochs"], len(contents["held_names"])
    held = Table(
        _array(state, "held_time", shape[:1], np.int64).astype("datetime64[ns]"),
        tuple(contents["held_names"]),
        _array(state, "held_value", shape),
        _array(state, "held_sigma", shape),
        _array(state, "held_group", shape, np.int16),
    )
    return Engine(
        settings,
        origin=_time(contents["origin"]),
        last_time=_time(contents["last_time"]),
        pairwise=contents["pairwise"],
        signals=contents["signals"],
        names=names,
        robust=robust,
        coupled=CoupledFilter(members, coupled),
        network=Network([(a, b) for a, b in pairs], _array(state, "links", (len(pairs),), LINK)),
        held=held,
    )


def restore(state: xr.Dataset, settings: CompositeSettings) -> Engine:
    """The engine that `save` was given, under these settings."""
    version = state.attrs.get("composite_state_version")
    if version is None:
        raise CompositeError("this Dataset is not the saved state of a composite clock")
    if version > STATE_VERSION:
        raise CompositeError(
            f"the saved state has format version {version}, newer than the {STATE_VERSION} that this "
            "papertime reads; upgrade papertime"
        )
    try:
        contents = json.loads(state.attrs["contents"])
        changed = [key for key, value in _structure(settings).items() if contents["structure"][key] != value]
        engine = _rebuild(state, contents, settings)
    except (KeyError, ValueError) as error:
        raise CompositeError(f"the saved state is damaged: {error}") from error
    if changed:
        raise CompositeError(
            f"the state was saved with another `{changed[0]}`, which cannot change in mid-run"
        )
    return engine
