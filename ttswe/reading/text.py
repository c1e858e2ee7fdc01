"""Text files in any Unicode encoding, and the numbers in them."""

import json
import re
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.values import shown

UNDECODABLE = "\N{REPLACEMENT CHARACTER}"

# What a paste from a web page or a word processor brings along.
_TYPOGRAPHY = str.maketrans("\u00a0\u202f“”‘’", "  \"\"''", "\u200b\ufeff")
_DASHES = str.maketrans("−–", "--")
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--")
_NUMBER = re.compile(r"[+\-−–]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([ed][+\-−]?[0-9]+)?", re.IGNORECASE)


def read_lines(path: Path, max_bytes: int, max_lines: int | None = None) -> list[str]:
    """`max_lines` counts those that have a letter or a digit."""
    try:
        with path.open("rb") as file:
            raw = file.read(min(max_bytes, path.stat().st_size or max_bytes) + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(f"is larger than the limit of {max_bytes:,} bytes")
    # JSON's marks for UTF-8, -16 and -32 are everybody's. A legacy code page is harmless in a
    # comment or a title. Elsewhere it is refused, since nothing says which page it is.
    text = raw.decode(json.detect_encoding(raw), errors="replace")
    if max_lines and any(islice(re.finditer(r"\w[^\r\n]*", text), max_lines, None)):
        raise InputError(f"has more lines than the limit of {max_lines:,}. Split it")
    return text.translate(_TYPOGRAPHY).rstrip("\x1a").splitlines()


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def plain_numbers(cells: Sequence[str]) -> np.ndarray | None:
    """The fast way, for cells that are all as a program writes them."""
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def numbers(cells: Sequence[str], place: Callable[[int], str], mark: str = ".") -> np.ndarray:
    """With NaN where missing. `place` names a cell by its index, and `mark` is the decimal one."""
    if (values := plain_numbers(cells)) is not None:
        return values
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        if is_number(cell):
            if "," in cell and mark != ",":
                raise _ambiguous(cell, place(index))
            values[index] = float(
                cell.translate(_DASHES).lower().replace(",", ".").replace("d", "e")
            )
        if not np.isfinite(values[index]) and not is_missing(cell):
            raise InputError(
                f"{place(index)}: {shown(cell)} is not a number. "
                "Write it as in 1500 or -1.5, with no unit or thousands separator"
            )
    return values


def decimal_mark(cells: Sequence[str], place: Callable[[int], str]) -> str:
    """The comma, if some number such as 0,5 shows it. 1,500 alone might be fifteen hundred."""
    commas = (cell for cell in cells if "," in cell and is_number(cell))
    if all(may_be_thousands(cell, ",") for cell in commas):
        return "."
    for index, cell in enumerate(cells):
        if "." in cell and is_number(cell):
            raise InputError(
                f"{place(index)}: {shown(cell)} has a point, and other numbers have a decimal "
                "comma. Use one decimal mark, and no thousands separator"
            )
    return ","


def may_be_thousands(cell: str, mark: str) -> bool:
    return re.fullmatch(rf"[+\-−–]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}", cell) is not None


def _ambiguous(cell: str, place: str) -> InputError:
    return InputError(
        f"{place}: the comma in {shown(cell)} is ambiguous. "
        "Write a decimal point and no thousands separator, as in 1.5 or 1500"
    )
