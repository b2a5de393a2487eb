"""How kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Sums may be reordered so that they vectorise. The order depends on the data's layout, never on the threads.
    "fastmath": {"contract", "reassoc", "nsz"},
    # Kernels allocate nothing. Without numba's reference counting, a row of an array costs no atomic operations.
    "_nrt": False,
}


def kernel(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        # There is nowhere to keep the machine code, so each process compiles its own.
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A part of a kernel, which Python never calls."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def called(function: Callable[..., Any]) -> Any:
    """The same for a part that is seldom reached, and so is kept out of line."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
