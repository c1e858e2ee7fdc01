"""The ghost cells of the high-order scheme, from the water on the side.

A line is one field's values in the first cells, counted from the side inward. Ghosts are counted
outward. The fields are η, the inward flow and the flow along the side.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ttswe.numerics.equations import State
from ttswe.numerics.limiters import clipped
from ttswe.numerics.model import Model
from ttswe.numerics.stencils import GHOSTS, Value, weighted
from ttswe.problem.boundaries.kinds import FLOW, KINDS, Place

Line: TypeAlias = Sequence[Value]
CELLS = GHOSTS + 1  # in a line: as far in as the stencil of the first cell reaches

# Weights on the changes from cell to cell, for how much the parabola through the first three cells
# exceeds the first cell: on the side, and in each ghost.
_ON_SIDE = (-5 / 6, 1 / 3)
_PARABOLA = ((-2, 1), (-5, 3), (-9, 6))
# By the scheme's order, the share of the third difference that each ghost gains beyond a side that
# reflects. Both sides of the face still agree, so no mass leaks. With less, a mode along the side
# grows under the fifth-order scheme, and from 1.2 times as much a mode across it does.
_BENDS = {3: (0.0, 0.0, 0.0), 5: (0.0, 1.0, 5.0)}
# Weights on the first two cells, for the parabola that is zero on the side.
_STOPPED = ((-2.5, 0.5), (-10.5, 2.5), (-23.0, 6.0))
# Ghosts move by this many times the side's difference from the water inside. At 5/3 the upwind flux
# would see all of it, but the longest stable step would be a tenth shorter.
_PULL = 1.5


class Closure(NamedTuple):
    """What decides the formulas of a side."""

    kind: str
    nonlinear: bool
    order: int
    expects_jumps: bool  # whether a bore may come, across which no parabola holds
    viscous: bool


def slope_share(model: Model, turn: float, cells: int) -> float:
    """Return how much of their slope fields keep beyond a side that reflects. At 0 it is a mirror.

    `turn` is f Δx / c. A mirror conserves energy but kinks a slope. A parabola lets Kelvin waves
    grow as turn², and under the third-order scheme Poincaré waves as turn / cells. This much of the
    mirror outweighs both, by the spectra of channels and basins, and keeps the parabola's order.
    """
    if cells <= CELLS:
        return 0.0
    is_fifth_order = model.scheme.order == 5 and model.bed == "resolved"
    return max(0.0, 1 - 2 * turn * (turn + (0 if is_fifth_order else 3 / cells)))


def reflected(closure: Closure, lines: Sequence[Line], held: Value, share: Value) -> list[Line]:
    """Return the ghosts beyond a side that holds one field at the value `held`.

    That field is turned about the value. The others are mirror images, with a `share` of the slope
    that rotation, wind or a changing flow gives them, since the scheme would damp a kink.
    """
    ghosts: list[Line] = []
    for field, line in enumerate(lines):
        # A kink in the flow along the side brakes a current there, so it gets about half as much
        # of the mirror. With far less, waves grow along a wall on the sphere.
        kept = np.sqrt(share) if field == 2 else share
        mirror, own_share = line[:GHOSTS], kept * _smoothness(closure, line)
        if field == KINDS[closure.kind].holds:
            ghosts.append([2 * held - cell for cell in mirror])
            continue
        if field == 2 and closure.kind == "no-slip":
            mirror, curve = [-cell for cell in mirror], [weighted(w, line[:2]) for w in _STOPPED]
            own_share = share  # this flow jumps at the wall whether a bore has come or not
        elif field == 2 and closure.viscous:  # only a mirror image puts no stress on the side
            curve = list(mirror)
        else:
            third, bends = _third_difference(line), _BENDS[closure.order]
            curve = [_continued(line, w) + b * third for w, b in zip(_PARABOLA, bends, strict=True)]
        ghosts.append([a + own_share * (b - a) for a, b in zip(mirror, curve, strict=True)])
    return ghosts


def ghosts_and_flux(
    closure: Closure, lines: Sequence[Line], given: State, depths: Line, at: Place, share: Value
) -> tuple[list[Line], list[Value]]:
    """Return the ghosts, and the inward flux of mass if the side fixes that."""
    kind = KINDS[closure.kind]
    if kind.holds == FLOW and given is None:
        return reflected(closure, lines, 0.0, share), [0.0]
    if closure.kind == "open":  # no bore comes in, and flat ghosts would hold back one that leaves
        closure = closure._replace(expects_jumps=False)
    smoothness = [_smoothness(closure, line) for line in lines]
    inside = [_continued(line, _ON_SIDE, s) for line, s in zip(lines, smoothness, strict=True)]
    water = inside_water(closure, lines, at)
    side = [*kind.water(water, given, at), water[2]]
    h = at.thickness(side[0])
    transport = h * side[1]
    if at.nonlinear:
        # The flux damps a jump at the speed of the waves, but an inflow brings its own more slowly.
        froude = side[1] / np.sqrt(h)
        side[1:] = transport, h * (side[2] + clipped(froude, 0.0, 1.0) * (given[2] - side[2]))

    pulls = [_PULL * (a - b) for a, b in zip(side, inside, strict=True)]
    if kind.holds is None:
        ghosts: list[Line] = [
            [_continued(line, weights, s) + pull for weights in _PARABOLA]
            for line, s, pull in zip(lines, smoothness, pulls, strict=True)
        ]
    else:
        ghosts = reflected(closure, lines, side[kind.holds], share)
        ghosts[2] = [ghost + pulls[2] for ghost in ghosts[2]]
    if at.nonlinear:
        # Where a ghost's thickness is half off the side's they begin to be simply the water on the
        # side, and at three quarters they are. So too where a critical inflow decides everything.
        thicknesses = [(2 * at.depth - d) + eta for d, eta in zip(depths, ghosts[0], strict=True)]
        furthest = reduce(np.maximum, (abs(k - h) for k in (*thicknesses, depths[0] + lines[0][0])))
        kept = clipped(3.0 - 4.0 * furthest / h, 0.0, 1.0)
        if kind.holds is not None:
            kept = np.where(froude > 1 - 1e-6, 0.0, kept)
        ghosts = [
            [on + kept * (g - on) for g in line] for on, line in zip(side, ghosts, strict=True)
        ]
    return ghosts, [transport] * (kind.holds == FLOW)


def inside_water(closure: Closure, lines: Sequence[Line], at: Place) -> list[Value]:
    """Return η and the two velocities that the first cells give on the side."""
    water = [_continued(line, _ON_SIDE, _smoothness(closure, line)) for line in lines]
    if not at.nonlinear:
        return water
    first = [line[0] for line in lines]
    is_far = abs(water[0] - first[0]) > at.thickness(first[0]) / 2
    eta, *flows = (np.where(is_far, *pair) for pair in zip(first, water, strict=True))
    return [np.maximum(eta, -at.depth), *(flow / at.thickness(eta) for flow in flows)]


def _continued(line: Line, weights: Sequence[float], share: Value = 1.0) -> Value:
    return line[0] + share * weighted(weights, _changes(line)[:2])


def _changes(line: Line) -> list[Value]:
    return [after - before for before, after in pairwise(line)]


def _third_difference(line: Line) -> Value:
    return _changes(_changes(_changes(line)))[0]


def _smoothness(closure: Closure, line: Line) -> Value:
    """Return 1 for a wave of 12 cells or more, and 0 for a jump.

    The third difference is at most a quarter of the greatest change in the one, and all of it in
    the other.
    """
    if not closure.expects_jumps:
        return 1.0
    greatest = reduce(np.maximum, map(abs, _changes(line)))
    return clipped(2.0 - 4.0 * abs(_third_difference(line)) / (greatest + 1e-300), 0.0, 1.0)
