"""What ecoweed says when input is wrong: where, what, and what would do."""

from __future__ import annotations

import difflib
import json
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from pathlib import Path
from types import ModuleType

Key = str | int


class InputError(ValueError):
    """Input that ecoweed cannot use. The message names the file, the key and the cause."""

    def __init__(self, problem: str, *keys: Key) -> None:
        super().__init__(problem)
        self.problem = problem
        self.keys = keys
        self.file: str | None = None

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.file, self.without_file)))

    @property
    def without_file(self) -> str:
        return ": ".join(filter(None, (dotted(self.keys), self.problem)))


class EcoweedWarning(UserWarning):
    """The run goes on, but the reader should know this."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    if (said := _collected.get()) is None:
        warnings.warn(message, EcoweedWarning, stacklevel=3)
    elif message not in said:
        said.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Inside, warnings go to a list. Unlike `catch_warnings`, this is safe on a worker's threads."""
    said: list[str] = []
    token = _collected.set(said)
    try:
        yield said
    finally:
        _collected.reset(token)


@contextmanager
def at(*keys: Key) -> Iterator[None]:
    """Put errors raised inside under these keys, unless they belong to another file."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.keys = (*keys, *error.keys)
        raise


@contextmanager
def in_file(path: str | Path | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.file is None and path is not None:
            error.file = str(path)
        raise


def dotted(keys: Iterable[Key]) -> str:
    """Keys as a TOML dotted key, quoted where a name needs it."""
    return ".".join(str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else shown(key) for key in keys)


def shown(value: object) -> str:
    """A value as the user typed it, cut short if it is long."""
    if isinstance(value, str):
        return json.dumps(value if len(value) <= 200 else value[:200] + "...", ensure_ascii=False)
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number of over 60 digits"
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."


def listed(names: Iterable[object], most: int = 30) -> str:
    items = [str(name) for name in names]
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more if items else "none"


def unknown(what: str, name: object, known: Iterable[str], *keys: Key) -> InputError:
    """An error for a name that does not exist, with the nearest one and the choices."""
    choices = list(dict.fromkeys(known))
    folded = {choice.casefold(): choice for choice in choices}
    # A long name may be typed by its first word alone.
    folded = {re.split(r"[- _]", key)[0]: folded[key] for key in reversed(folded)} | folded
    near = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    hint = f" Did you mean {shown(folded[near[0]])}?" if near else ""
    return InputError(f"unknown {what} {shown(name)}.{hint} Choices: {listed(choices)}.", *keys)


def need(module: str, extra: str) -> ModuleType:
    """Import a library that comes with an extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f'this needs {module}. In ecoweed\'s folder, run: pip install ".[{extra}]"') from None
