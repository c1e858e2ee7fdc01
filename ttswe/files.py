"""Paths as typed, and atomic writes, of which a reader sees all or nothing."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def expanded(given: str | Path) -> Path:
    """The path, with a `~` that no shell has expanded, as in --out=~/run."""
    return Path(os.path.expanduser(given))  # noqa: PTH111 (pathlib's raises on ~name)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary sibling of `path`, which replaces it if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{uuid.uuid4().hex[:12]}-{path.name}")
    try:
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON, which has no NaN or infinity."""
    write_text(path, json.dumps(content, indent=1, allow_nan=False) + "\n")
