"""Long jobs report their progress here. The command line shows it; a library call stays quiet."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

Display = Callable[[Iterable[Any], str, int | None], Iterator[Any]]
display: ContextVar[Display | None] = ContextVar("display", default=None)


def tracked(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    if (show := display.get()) is None:
        return iter(items)
    return show(items, label, len(items) if total is None and hasattr(items, "__len__") else total)  # type: ignore[arg-type]
