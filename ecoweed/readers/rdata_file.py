"""An R workspace as plain lists and dicts, cached by its content."""

from __future__ import annotations

import gzip
import hashlib
import json
import os
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

import numpy as np

from ecoweed import limits
from ecoweed.errors import InputError, need, warn
from ecoweed.progress import tracked
from ecoweed.readers.text import read_bytes
from ecoweed.writing import write_whole

_MARKS = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"RDX", b"RDA", b"X\n")


def cache_folder() -> Path:
    usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(os.environ.get("ECOWEED_CACHE") or Path(usual) / "ecoweed")


def read_cached(path: Path, kind: str, extract: Callable[[Any], Any]) -> Any:
    """What `extract` takes from the workspace, which must be fit for JSON. `kind` names that form."""
    content = read_bytes(path, limits.TABLE_BYTES)
    if not content.startswith(_MARKS):
        raise InputError("this is not an RData file.")
    kept = cache_folder() / f"{kind}-{hashlib.sha256(content).hexdigest()}.json.gz"
    try:
        return json.loads(gzip.decompress(kept.read_bytes()))
    except (OSError, ValueError, EOFError, zlib.error):
        found = extract(_workspace(content, path.name))
    try:
        write_whole(kept, gzip.compress(json.dumps(found).encode(), 1))
    except InputError as error:
        warn(f"the next reading will be as slow, as the cache failed: {error} Set ECOWEED_CACHE to another folder.")
    return found


def _workspace(content: bytes, name: str) -> Any:
    parser, parsed = need("rdata.parser", "compadre"), Future[Any]()

    def parse() -> None:
        try:
            parsed.set_result(_plain(parser.parse_data(content).object))
        except BaseException as error:
            parsed.set_exception(error)

    def seconds() -> Iterator[None]:
        while not wait([parsed], 1).done:
            yield

    with warnings.catch_warnings():
        # rdata guesses at the file's suffix, and warns when its guess is wrong.
        warnings.simplefilter("ignore", UserWarning)
        # The parser is one long call, so it runs aside while the seconds are shown.
        threading.Thread(target=parse, daemon=True).start()
        list(tracked(seconds(), f"Reading {name}, which is slow only the first time; seconds:"))
    try:
        return parsed.result()
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"this RData file cannot be read: {type(error).__name__}: {error}") from None


def _plain(node: Any) -> Any:
    """rdata's own conversion builds an xarray for every matrix, which doubles the time."""
    node = node.referenced_object or node
    kind, value = node.info.type.name, node.value
    if kind == "CHAR":
        return None if value is None else _text(value)
    if kind == "SYM":
        return _plain(value)
    if kind == "LIST":
        pairs = {}
        while node.info.type.name == "LIST":
            pairs[node.tag and _plain(node.tag)], node = _plain(node.value[0]), node.value[1]
        return pairs
    about = _plain(node.attributes) if node.attributes else {}
    if kind == "S4":
        return about
    if kind in ("VEC", "STR"):
        items = [_plain(each) for each in value]
        return dict(zip(about["names"], items, strict=True)) if kind == "VEC" and "names" in about else items
    if kind not in ("REAL", "INT", "LGL"):
        return None
    # R's NA is a signalling NaN, which would raise a warning in every sum.
    numbers = np.ma.filled(value.astype(float), np.nan)
    numbers[np.isnan(numbers)] = np.nan
    if "levels" in about:
        return [None if np.isnan(code) else about["levels"][int(code) - 1] for code in numbers]
    return numbers.reshape([int(size) for size in about.get("dim", [-1])], order="F").tolist()


def _text(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", errors="replace")
