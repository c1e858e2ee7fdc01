"""Several patches as one, in which a later patch wins where it has data."""

from collections.abc import Sequence

import numpy as np

from ttswe.arrays import row_blocks
from ttswe.errors import InputError
from ttswe.problem.datafiles.gridded import interpolated
from ttswe.problem.datafiles.patches import Patch
from ttswe.problem.domain import Domain
from ttswe.reading.surface import MAX_POINTS

_SAME = 1e-6  # of the finest patch's step: two files' names for one point
_BLOCK = 2**18  # points at a time, to keep the temporaries small


def layered(patches: Sequence[Patch], domain: Domain) -> Patch:
    """Return them on all of their points together, where each keeps its own interpolant."""
    x, y = (_all_points(patches, axis, name, domain) for axis, name in enumerate(domain))
    if x.size * y.size > MAX_POINTS:
        raise InputError(
            f"the files together have {x.size:,} × {y.size:,} points, above the limit of "
            f"{MAX_POINTS:,}. Coarsen the finest, or give a smaller `domain`"
        )
    values, beyond = np.full((x.size, y.size), np.nan), np.ones((x.size, y.size), bool)
    for patch in patches:
        (columns, rows) = (
            slice(points.searchsorted(low), points.searchsorted(high, side="right"))
            for points, (low, high) in zip((x, y), patch.box.values(), strict=True)
        )
        reach = np.where(patch.beyond, np.nan, 0.0) if patch.beyond is not None else None
        for block in row_blocks(x[columns].size, max(1, y[rows].size), _BLOCK):
            at = x[columns][block, None], y[rows]
            new = interpolated(patch.x, patch.y, patch.values, *at)
            np.copyto(values[columns, rows][block], new, where=~np.isnan(new))
            beyond[columns, rows][block] &= reach is not None and np.isnan(
                interpolated(patch.x, patch.y, reach, *at)
            )
    return Patch(x, y, values, domain, beyond)


def _all_points(patches: Sequence[Patch], axis: int, name: str, domain: Domain) -> np.ndarray:
    found, finest = [], np.inf
    for patch in patches:
        points, (low, high) = (patch.x, patch.y)[axis], patch.box[name]
        step = np.diff(points).min()
        # The join with what lies beyond a patch is made within one of its own steps.
        found += [points.clip(low, high), np.array([low - step / 2, low, high, high + step / 2])]
        finest = min(finest, step)
    low, high = domain[name]
    inner = np.unique(np.concatenate(found))
    inner = inner[(low + _SAME * finest < inner) & (inner < high - _SAME * finest)]
    return np.r_[low, inner[np.diff(inner, prepend=-np.inf) > _SAME * finest], high]
