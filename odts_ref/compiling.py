"""How the epoch loops are compiled."""

from numba import njit

compiled = njit(cache=True, error_model="numpy")
# For functions that only compiled code calls: without wrappers for Python they compile faster.
inner = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
