"""Grid sizes as people type them."""

import re
from typing import Any

from ttswe.errors import InputError
from ttswe.reading.values import whole_number

MIN_CELLS = 1
MAX_CELLS = 10_000_000


def cell_counts(grid: Any) -> tuple[int, ...]:
    """(N,) or (NX, NY) from 160, "160", "160x80" or (160, 80)."""
    parts = grid if isinstance(grid, tuple | list) else re.split("[xX×]", str(grid))
    if len(parts) not in (1, 2):
        raise InputError(f"grid: must be N or NXxNY, such as 160 or 160x80, not {grid!r}")
    counts = tuple(whole_number(part, "grid") for part in parts)
    if min(counts) < MIN_CELLS:
        raise InputError(f"grid: {grid} has no cells. Use {MIN_CELLS} or more each way")
    if max(counts) > MAX_CELLS:
        raise InputError(f"grid: {grid} is above the limit of {MAX_CELLS:,} cells a side")
    return counts
