"""The sphere's measures of each row of cells, as `numerics.sphere` reads them."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ttswe.arrays import Array
from ttswe.backends.plan import NO_NUMBERS, Call, Phase, Sweep, turned
from ttswe.numerics.area_means import to_plain
from ttswe.numerics.axis import INTERIOR, POLE, Axis, cosine
from ttswe.numerics.passes import Pass, Read, pointwise
from ttswe.numerics.sphere import PLAIN_MEANS, REACH, plain_mean
from ttswe.numerics.stencils import GAUSS, GHOSTS, Value, shifts
from ttswe.problem.domain import EARTH_RADIUS

# The rows that are read for the plain means beside a pole or a side. With fewer, the error at a
# pole would outweigh all the rest on a fine grid.
_CELLS_AT_ENDS = 6
# An end row narrower than this share of the widest row gets `Rings`. It is a little above the
# widest row that is ever filtered, and a pole's own row has 0.5 at most.
_NARROW = 0.6


def metric(lat: Axis, order: int, length_unit: float) -> np.ndarray:
    """Return the measures of each row, as (field, padded row).

    The fields are cos(latitude) on the row's low face, one over its mean cosine, and its mean of
    tan(latitude) / radius. Each Gauss point's share of the area and of that mean follow.
    """
    rows = np.arange(lat.padded)
    # Faces go on smoothly beyond a side. Of the other measures, a ghost needs only finite ones.
    beyond = lat.width * np.arange(1, GHOSTS + 1)
    faces = cosine(np.r_[lat.start - beyond[::-1], lat.faces(), lat.stop + beyond[:-1]])
    inside = lat.nearest_inside(rows)
    shares, latitudes = lat.shares(order)[inside], lat.points(GAUSS[order][0])[inside]
    tangents = shares * np.sin(np.radians(latitudes)) / cosine(latitudes)
    tangents *= length_unit / EARTH_RADIUS
    at_points = np.stack([shares, tangents], axis=2).reshape(len(rows), -1)
    return np.array([faces, 1 / lat.areas()[inside], tangents.sum(axis=1), *at_points.T])


def near_pole_warnings(lat: Axis) -> list[str]:
    sides = [(lat.start, lat.low), (lat.stop, lat.high)] if lat.by_area else []
    return [
        f"domain.lat: the side at {latitude:g} is within half a cell of the pole, where waves can "
        "slowly grow. Take in the pole, with a full circle of longitude, or use a finer grid"
        for latitude, kind in sides
        # Just under a half, so that round-off does not warn of a side exactly half a cell away.
        if kind != POLE and 90 - abs(latitude) < 0.49 * lat.width
    ]


class PlainMeans:
    """Turns means by area into plain means over longitude and latitude. It reads no ghost."""

    def __init__(self, lat: Axis, xp: Any) -> None:
        rows, width = np.arange(lat.cells), min(_CELLS_AT_ENDS, lat.cells)
        inner = rows[REACH:-REACH]
        centred = to_plain(lat, inner, inner[:, None] + np.arange(-REACH, REACH + 1))
        self._weights = xp.asarray(np.delete(centred, REACH, axis=1).T.copy())
        ends = np.setdiff1d(rows, inner)
        cells = np.where(ends < REACH, 0, lat.cells - width)[:, None] + np.arange(width)
        self._at_ends = ends, cells, to_plain(lat, ends, cells)
        self._on_engine = list(map(xp.asarray, self._at_ends))

    def phases(self, means: Array, plain: Array) -> list[Phase]:
        """Return the phases that fill `plain`. Both arrays are (field, x, y), with no ghosts."""
        lines, calls = turned(means), []
        for end, cells, weights in zip(*self._at_ends, strict=True):
            arrays = {f"line{k}": lines[:, c : c + 1] for k, c in enumerate([*cells.tolist(), end])}
            out = turned(plain)[:, end : end + 1]
            calls.append(Call(_end_pass(len(cells)), out, arrays, weights))
        if means.shape[2] <= 2 * REACH:
            return [calls]
        arrays, out = (
            {"means": means, "to_plain": self._weights[:, None]},
            plain[:, :, REACH:-REACH],
        )
        return [calls, Sweep([(PLAIN_MEANS, NO_NUMBERS)], arrays, out, out.shape[1:])]

    def of_basis(self, basis: Array) -> Array:
        plain, (ends, cells, weights) = basis.copy(), self._on_engine
        line = shifts(basis, REACH)
        plain[REACH:-REACH] = plain_mean(line.pop(REACH), line, list(self._weights[:, :, None]))
        own = basis[ends]
        plain[ends] = own + ((basis[cells] - own[:, None]) * weights[:, :, None]).sum(axis=1)
        return plain


@cache
def _end_pass(count: int) -> Pass:
    def formula(read: Read, weights: tuple) -> list[Value]:
        lines = ([read(f"line{k}", field, 0, 0) for k in range(count + 1)] for field in range(3))
        return [plain_mean(own, others, weights) for *others, own in lines]

    return pointwise(3, formula, count)


class Rings(NamedTuple):
    """Patterns over the rows beside a pole, each of which moves along the rows at one speed.

    Farther from the pole a single row is nearly such a pattern. Here the plain means couple the
    rows too strongly for that, so the patterns are the eigenvectors of the coupling.
    """

    rows: np.ndarray
    cosines: (
        np.ndarray
    )  # the cos(latitude) that gives each pattern's speed, in the order of the rows
    patterns: np.ndarray  # (row, pattern)


def polar_rings(lat: Axis) -> list[Rings]:
    """Return the `Rings` at each pole, and at each side that comes near one."""
    count = min(_CELLS_AT_ENDS, lat.cells // 2)
    ends = np.arange(count), np.arange(lat.cells - 1, lat.cells - count - 1, -1)
    areas, rings = lat.areas()[INTERIOR], []
    for rows, kind in zip(ends, (lat.low, lat.high), strict=True):
        if areas[rows[0]] > _NARROW * areas.max():
            continue
        alone = np.zeros((lat.cells, count))
        alone[rows, np.arange(count)] = 1.0
        plain = PlainMeans(lat, np).of_basis(alone)[rows]
        secants, patterns = np.linalg.eig(plain / areas[rows, None])
        order = np.argsort(-secants)
        cosines = 1 / secants[order]
        if kind != POLE:  # a side's ghosts mix these rows, so a wave grows unless they slow alike
            cosines[:GHOSTS] = cosines[0]
        by_row = slice(None, None, 1 if rows[0] == 0 else -1)
        rings.append(Rings(rows[by_row], cosines[by_row], patterns[:, order][by_row, by_row]))
    return rings
