"""Shows progress on standard error, once a job has proved slow."""

from __future__ import annotations

import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any


class ProgressLine:
    """One line that is redrawn on a terminal. In a log it is a new line every few seconds."""

    def __init__(self) -> None:
        self.live = sys.stderr.isatty()
        self.due = time.monotonic() + (0.5 if self.live else 6)
        self.levels: list[str] = []
        self.drawn = False

    def __call__(self, items: Iterable[Any], label: str, total: int | None) -> Iterator[Any]:
        depth = len(self.levels)
        try:
            self._show(depth, label, 0, total)
            for done, item in enumerate(items, 1):
                yield item
                self._show(depth, label, done, total)
        finally:
            del self.levels[depth:]
            self.clear()

    def _show(self, depth: int, label: str, done: int, total: int | None) -> None:
        self.levels[depth:] = [f"{label} {done:,}/{total:,}" if total else f"{label} {done:,}"]
        if time.monotonic() < self.due:
            return
        line = " > ".join(self.levels)
        if self.live:
            print(f"\r\x1b[K{line[: shutil.get_terminal_size().columns - 1]}", end="", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr, flush=True)
        self.drawn = self.live
        self.due = time.monotonic() + (0.1 if self.live else 5)

    def clear(self) -> None:
        if self.drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self.drawn = False
