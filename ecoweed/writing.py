"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ecoweed.errors import InputError


@contextmanager
def failing_clearly(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from None


def write_whole(path: Path, content: str | bytes) -> None:
    with failing_clearly(path), staged({path: content}):
        pass


@contextmanager
def staged(files: dict[Path, str | bytes]) -> Iterator[None]:
    """Write every file under a spare name first, so that a full disk or Ctrl-C leaves the old ones as they were."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.parent / f".ecoweed-{uuid.uuid4().hex}.part"
            with drafts[path].open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        yield
        for path, draft in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def write_new(path: Path, content: str | bytes) -> None:
    """Write a file that the user will edit, and so must never replace another."""
    with failing_clearly(path):
        if path.exists():
            raise InputError(f"{path} exists already, and is left as it is. Give another name.")
    write_whole(path, content)
