"""Paths as typed, and atomic writes, of which a reader sees all or nothing."""

import json
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from ttswe.errors import InputError

_guard: ContextVar[Callable[[], None]] = ContextVar("guard", default=lambda: None)


def expanded(given: str | Path) -> Path:
    """The path, with a `~` that no shell has expanded, as in --out=~/run."""
    return Path(os.path.expanduser(given))  # noqa: PTH111 (pathlib's raises on ~name)


@contextmanager
def writes_guarded_by(guard: Callable[[], None]) -> Iterator[None]:
    """In this thread, no atomic write takes effect unless `guard` returns."""
    token = _guard.set(guard)
    try:
        yield
    finally:
        _guard.reset(token)


def require_right_to_write() -> None:
    _guard.get()()


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary sibling of `path`, which replaces it if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{uuid.uuid4().hex[:12]}-{path.name}")
    try:
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        require_right_to_write()
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """`atomic_path` for a file that the user named, whose faults are theirs to mend."""
    try:
        with atomic_path(path) as partial:
            yield partial
    except (OSError, RuntimeError) as error:  # the NetCDF library raises both
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be written: {reason}") from error


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON, which has no NaN or infinity."""
    write_text(path, json.dumps(content, indent=1, allow_nan=False) + "\n")
