"""What separates the cells of a table's lines, and which lines are comments."""

import csv
import re
from collections.abc import Callable
from functools import partial

SPACES = " "
_DELIMITERS = (";", "\t", "|", ",")
# A spreadsheet's #N/A or #DIV/0! is a cell, and no comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z]+(/0)?[!?])|%|//|!|```)+")
# Between spaces, a time of day belongs to the date before it.
_SPACED_CELL = re.compile(
    r'"[^"]*"|[0-9]+[-/.]\w+[-/.][0-9]+,?\s+[0-9]{1,2}:[0-9]\S*(?:\s+[AaPp][Mm]\b)?'
    r"(?: (?:UTC|GMT)\b\S*)?"
    r"|\S+(?:(?<=:[0-9]{2})\s+[AaPp][Mm]\b)?"
)

Line = tuple[int, str]  # its number in the file, and its text
IsValue = Callable[[str], bool]  # of a cell: whether it shows its line to be a row


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def uncommented(line: str) -> str:
    return line[mark.end() :] if (mark := _COMMENT.match(line)) else line


def delimiter_of(sample: list[str], is_value: IsValue) -> str:
    """Return the delimiter that leaves the most values in these lines."""
    share = partial(share_of_values, is_value)
    rows = {mark: [split(line, mark) for line in sample] for mark in (*_DELIMITERS, SPACES)}
    scores = {mark: sum(share(row) for row in rows[mark] if len(row) > 1) for mark in rows}
    best = max(_DELIMITERS, key=scores.__getitem__)
    if best == "," and 2 * sum(bool(re.search(r"[0-9], +[-0-9]", line)) for line in sample) > len(
        sample
    ):
        return best  # no decimal comma has a space after it
    # Names with spaces and numbers in them, as in `Gauge 1`, flatter the spaces.
    if scores[best] <= scores[SPACES] / 2 or (best == "," and scores[best] < scores[SPACES]):
        return SPACES if scores[SPACES] else ";"  # a single column, which nothing splits
    if best == "\t":  # tabs that only align come in runs of any length
        tabs, spaces = ({len(row) for row in rows[m] if share(row) > 0.5} for m in (best, SPACES))
        return SPACES if len(tabs) > len(spaces) == 1 else best
    return best


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        if '"' not in line and ":" not in line:
            return line.split()
        return [" ".join(found.strip('"').split()) for found in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def share_of_values(is_value: IsValue, cells: list[str]) -> float:
    """Return the share of values among the cells that are not blank."""
    return sum(map(is_value, cells)) / max(1, sum(map(bool, cells)))
