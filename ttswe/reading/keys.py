"""The keys of a mapping, and the place that a message names."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ttswe.errors import InputError
from ttswe.reading.values import shown, suggestion


@contextmanager
def in_file(path: str | Path) -> Iterator[None]:
    """Put the file's name, once, before any InputError from the block."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise InputError(f"{path}: {error}") from error


def check_keys(
    mapping: Any, valid: Sequence[str], required: Iterable[str] = (), where: str = ""
) -> None:
    """Refuse unknown and missing keys. `where` is the key that holds `mapping`, if any."""
    if not isinstance(mapping, Mapping):
        raise InputError(
            f"{where or 'the file'}: must be a mapping with the keys {', '.join(valid)}, "
            f"not {shown(mapping)}"
        )
    for key in mapping:
        if key not in valid:
            raise InputError(f"{joined(where, key)}: unknown key. {suggestion(key, valid)}")
    for key in required:
        if mapping.get(key) is None:
            raise InputError(f"{joined(where, key)}: missing. This key needs a value")


def joined(where: str, key: str) -> str:
    return f"{where}.{key}" if where else key
