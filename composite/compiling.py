"""How the stage's functions are compiled. No fastmath: pieces must give the one-shot result exactly."""

import hashlib
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# One element of a structured array. Compiled code passes it by reference and reads its fields by name.
Record = Any

# Compiled code allocates nothing, so it can do without numba's reference counting (_nrt).
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
    "_nrt": False,
}
_steps = hashlib.sha256()


def compiled(function: Function) -> Function:
    """A step of a loop, compiled with it. From Python it runs as it is written."""
    code = function.__code__
    constants = [*code.co_consts, *(function.__globals__.get(name) for name in code.co_names)]
    numbers = [value for value in constants if isinstance(value, int | float | tuple)]
    _steps.update(code.co_code + repr((code.co_names, numbers)).encode())
    return register_jitable(**_OPTIONS)(function)


def compiled_loop(function: Function) -> Function:
    """A loop that Python calls, cached on disk with its steps."""
    # numba's cache notices changes in the loop's own file only, so the steps' digest goes into its name.
    function.__qualname__ += "_" + _steps.hexdigest()[:8]
    return numba.njit(cache=True, **_OPTIONS)(function)
