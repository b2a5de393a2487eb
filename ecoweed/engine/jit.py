"""How kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    # Sums may be reordered so that they vectorise. The order depends on the tile alone, never on the threads.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
    # Kernels allocate nothing. Without numba's reference counting, a row of an array costs no atomic operations.
    options["_nrt"] = False
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # There is nowhere to keep the machine code, so each process compiles its own.
        return numba.njit(**options)(function)
