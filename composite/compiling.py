"""How the stage's functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# One element of a structured array. Compiled code passes it by reference and reads its fields by name.
Record = Any


def compiled(function: Function) -> Function:
    """Compile a step of a loop. There is no fastmath: pieces must give the one-shot result to the bit."""
    return numba.njit(error_model="numpy", no_cfunc_wrapper=True)(function)


def compiled_loop(function: Function) -> Function:
    """Compile a loop that Python calls, and cache it on disk with all its steps."""
    return numba.njit(error_model="numpy", no_cfunc_wrapper=True, cache=True, nogil=True)(function)
