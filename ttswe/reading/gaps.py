"""The numbers that mark a gap in a series, such as -999."""

import re
from typing import Any

import numpy as np

from ttswe.reading.surface import HUGE
from ttswe.reading.tables import Table
from ttswe.reading.values import number

_MARK = re.compile(r"9{2,}(\.9+)?|9\.9{2,}|8{4,}|[67]9{3}|7{3,}|3276[78]|65535|214748364[78]")
_FILL = r"(-[0-9]+(?:\.[0-9]+)?|[0-9]{3,}(?:\.[0-9]+)?)(?![\w/-]|\.[0-9])"
_GAP = r"(?:missing|no[ _]?data|fill[ _]?value|gaps?\b|invalid)"
_DECLARED = re.compile(
    rf"{_GAP}(?:\W|values?|data|are|is|as|by|marked|flag|code)*?(?<!\w){_FILL}"
    rf"|(?<![\w.-]){_FILL}\s*(?:=|:|is|means|marks|denotes|indicates|for)\s*(?:a )?{_GAP}",
    re.IGNORECASE,
)
# A reading that happens to be 99 or 999 is reached by steps like the others. A mark lies this many
# such steps from its neighbours, and this share of its own size.
_STEPS_AWAY, _SHARE_AWAY = 3, 0.25
_TIMES_LARGER = 5  # than every reading, which no coarse sampling explains


def without_marks(values: np.ndarray, table: Table, missing: Any) -> np.ndarray:
    """Return the values with NaN for each mark. `missing` is the user's mark, `none`, or None."""
    if missing is not None:
        is_none = str(missing).strip().lower() == "none"
        return values if is_none else np.where(values == number(missing, "missing"), np.nan, values)
    declared = [
        float(after or before)
        for _, remark in table.remarks
        for after, before in _DECLARED.findall(remark)
    ]
    values = np.where(np.isin(values, declared) | (np.abs(values) > HUGE), np.nan, values)
    distinct = np.unique(values[np.abs(values) > 9])
    marks = [
        value
        for value in distinct.tolist()
        if _MARK.fullmatch(f"{abs(value):.8g}" if value % 1 else f"{abs(value):.0f}")
    ]
    readings = np.where(np.isin(values, marks), np.nan, values)
    for mark in marks:
        if _stands_apart(mark, np.flatnonzero(values == mark), readings):
            values = np.where(values == mark, np.nan, values)
    return values


def _stands_apart(mark: float, rows: np.ndarray, readings: np.ndarray) -> bool:
    """Whether the number `mark` in these rows is out of keeping with the other readings."""
    read = np.flatnonzero(~np.isnan(readings))
    known = readings[read]
    if not known.any():  # a flow that is switched on, or a constant one
        return mark <= -999
    if abs(mark) > _TIMES_LARGER * np.abs(known).max() or mark < 0 <= known.min():
        return True
    if known.size < 2:
        return False
    steps = np.abs(np.diff(known))
    steps = steps[np.diff(read) == 1] if np.any(np.diff(read) == 1) else steps
    usual = steps.max() if known.min() <= mark <= known.max() else np.median(steps)
    after = np.searchsorted(read, rows)
    neighbours = known[np.clip([after - 1, after], 0, known.size - 1)]
    jump = np.abs(neighbours - mark).min(axis=0).max()
    return bool(jump > max(_STEPS_AWAY * usual, _SHARE_AWAY * abs(mark)))
