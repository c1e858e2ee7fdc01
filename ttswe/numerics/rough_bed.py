"""A scheme whose energy cannot grow over any bed. It takes over where the bed is unresolved.

Each face has a thickness h and a transport h·u, from the means of its two cells. One symmetric
filter sharpens both the transport and the rise of η, so the work of the pressure cancels the flow
of potential energy exactly. Momentum rides on the mass flux, which moves kinetic energy and makes
none. The dissipation is a sum of squares. All this holds for any openness of the cells from 0 to 1:
at 1 small waves on a flat bed see the upwind scheme, and at 0 a first-order one.

Nothing crosses a face beside a cell of no depth, and a wall is closed in the same way. An open
or forced side puts its own flux in place of the scheme's.
"""

from collections.abc import Sequence
from functools import cache, partial
from itertools import pairwise
from operator import add, mul, sub
from typing import NamedTuple

import numpy as np

from ttswe.numerics.limiters import minmod
from ttswe.numerics.passes import Constants, Margin, Pass, Read, even_margin, oriented
from ttswe.numerics.reconstruction import Scheme
from ttswe.numerics.stencils import GHOSTS, Value, centred
from ttswe.numerics.thin_water import TINY

# The fields of the steady array "bed".
DEPTH = 0  # the cell's average
INSIDE = 1  # 0 in the ghosts that no stencil may read, as beyond a wall, else 1
CROSSED = 2  # 1 beyond an open or forced side, else 0

FLUXES = ("rough_flux0", "rough_flux1")  # by axis
MARGINS: dict[str, Margin] = {
    "state": even_margin(GHOSTS),
    "bed": even_margin(GHOSTS),
    **{name: oriented(axis, (0, 1), (0, 0)) for axis, name in enumerate(FLUXES)},
}
_FIRST_ORDER = 4 / 15  # damps the shortest wave as Upwind5 does, so the same step is stable
_FRONT = 0.25  # of the waves' amplitude: a second difference of η at which WENO5 half closes a cell
# From this step on, water slips along it freely. The thicknesses are then as 5 to 3, and friction
# alone makes the speeds on its two sides differ by a third.
_SLIPPING = 0.25


class _Face(NamedTuple):
    step: Value  # of the depth, over the sum of the two thicknesses
    openness: Value  # 1 on a flat bed, falling to 0 as the step nears 1
    thickness: Value
    speed: Value
    u: Value
    v: Value
    rise_u: Value  # less the part that only keeps a transport going across the step
    rise_v: Value


@cache
def flux_passes(scheme: Scheme, nonlinear: bool) -> tuple[Pass, ...]:
    passes, reach = [], scheme.order // 2
    for axis, name in enumerate(FLUXES):
        margins = MARGINS | {"faces": oriented(axis, (reach, reach + 1), (0, 0))}
        passes += [
            Pass("faces", len(_Face._fields), margins, partial(_face, nonlinear, axis)),
            Pass(name, 4, margins, partial(_fluxes, scheme, nonlinear, axis)),
        ]
    return tuple(passes)


def flux_rates(nonlinear: bool, read: Read, constants: Constants) -> list[Value]:
    """Return the rates of the three fields from the fluxes and pushes on the cell's faces."""
    by_axis = []
    for axis, name in enumerate(FLUXES):
        (*low, low_push), (*high, high_push) = (
            [read(name, field, *oriented(axis, face, 0)) for field in range(4)] for face in (0, 1)
        )
        gains = list(map(sub, low, high))
        gains[1 + axis] = gains[1 + axis] - 0.5 * (low_push + high_push)
        by_axis.append([gain * constants.per_width(axis) for gain in gains])
    mass, *forces = map(add, *by_axis)
    per_inertia = 1.0 if nonlinear else 1.0 / np.maximum(read("bed", DEPTH, 0, 0), TINY)
    return [mass, *(force * per_inertia for force in forces)]


def _face(nonlinear: bool, axis: int, read: Read, constants: Constants) -> _Face:
    def pair(array: str, field: int) -> list[Value]:
        return [read(array, field, *oriented(axis, cell, 0)) for cell in (-1, 0)]

    depths, inside = pair("bed", DEPTH), pair("bed", INSIDE)
    h, u, v = depths, pair("state", 1), pair("state", 2)
    if nonlinear:
        h = [np.maximum(d + eta, TINY) for d, eta in zip(depths, pair("state", 0), strict=True)]
        shared = 1.0 / (h[0] * h[1])
        u, v = ([q[0] * (h[1] * shared), q[1] * (h[0] * shared)] for q in (u, v))
    # At rest this gives the harmonic mean, with which a steady transport crosses a step unchanged.
    # A river whose surface falls with its bed meets no step.
    step = minmod(depths[1] - depths[0], h[1] - h[0]) if nonlinear else depths[1] - depths[0]
    step = step / np.maximum(h[0] + h[1], TINY)
    openness = np.maximum(1.0 - step * step, 0.0) * (inside[0] * inside[1])
    thickness = abs(openness * (0.5 * (h[0] + h[1])))  # a low-rank bed's zeros have round-off
    means = [0.5 * (q[0] + q[1]) for q in (u, v)]
    speed = np.sqrt(thickness) + (openness * abs(means[axis]) if nonlinear else 0.0)
    # The flow speeds up onto a shelf. Damping that would be a loss that no finer grid removes.
    rises = [q[1] - q[0] for q in (u, v)]
    rises[axis] = rises[axis] + 2.0 * step * means[axis]
    return _Face(step, openness * openness, thickness, speed, *means, *rises)


def _fluxes(
    scheme: Scheme,
    nonlinear: bool,
    axis: int,
    read: Read,
    constants: Constants,
) -> list[Value]:
    """The fluxes of mass and momentum, and the push that the two cells share."""
    places, middle = centred(scheme.order), scheme.order // 2
    faces = [
        _Face(*(read("faces", k, *oriented(axis, place, 0)) for k in range(len(_Face._fields))))
        for place in places
    ]
    own, cells = faces[middle], range(places.start - 1, places.stop)
    rises = _rises([read("state", 0, *oriented(axis, cell, 0)) for cell in cells])
    openness = [low.openness * high.openness for low, high in pairwise(faces)]
    high_order = own.openness
    if scheme.weno:
        calm = [_calm(bend, constants) for bend in _rises(rises)]
        openness = [a * b for a, b in zip(openness, calm, strict=True)]
        high_order = high_order * np.minimum(calm[middle - 1], calm[middle])
    first_order = _FIRST_ORDER * (1.0 - high_order)

    def damping(rises: Sequence[Value], weights: Sequence[Value]) -> Value:
        return first_order * weights[middle] * rises[middle] + _upwinding(rises, weights, openness)

    transports = [face.thickness * (face.u, face.v)[axis] for face in faces]
    mass = _sharpened(transports, openness) - damping(rises, [face.speed for face in faces])
    inertias = [face.thickness * face.speed for face in faces]
    shears = [face.rise_u for face in faces], [face.rise_v for face in faces]
    # A jump in the velocity along a step moves with the current, so only the current damps it.
    # The grip weighs both the rise and the stress, which keeps the sum of squares.
    grips, slips = [_grip(face.step) for face in faces], shears[1 - axis]
    along = grips[middle] * damping(list(map(mul, grips, slips)), inertias)
    if nonlinear:
        along = along + (0.5 - 0.5 * grips[middle]) * abs(mass) * slips[middle]
    stresses = oriented(axis, damping(shears[axis], inertias), along)
    carried = [mass * own.u, mass * own.v] if nonlinear else [0.0, 0.0]
    push = own.thickness * _sharpened(rises, openness) + 2.0 * own.step * stresses[axis]
    return [mass, *map(sub, carried, stresses), push]


def _grip(step: Value) -> Value:
    return np.maximum(1.0 - (step * step) * (1 / _SLIPPING**2), 0.0)


def _rises(line: Sequence[Value]) -> list[Value]:
    return [after - before for before, after in pairwise(line)]


def _bends(line: Sequence[Value], openness: Sequence[Value]) -> list[Value]:
    """Second differences at the inner faces of `line`. They are a symmetric operator."""
    spare = (len(openness) + 1 - len(line)) // 2
    return _rises([a * b for a, b in zip(openness[spare:], _rises(line), strict=False)])


def _sharpened(line: Sequence[Value], openness: Sequence[Value]) -> Value:
    """Return the middle of a line of two-cell means, corrected to high order where it is open."""
    bends = _bends(line, openness)
    value = line[len(line) // 2] - (1 / 6) * bends[len(bends) // 2]
    return value + (1 / 30) * _bends(bends, openness)[0] if len(bends) > 1 else value


def _upwinding(
    rises: Sequence[Value], weights: Sequence[Value], openness: Sequence[Value]
) -> Value:
    """The upwind scheme's diffusive flux. Weights in the middle make it a sum of squares."""
    if len(rises) == 3:
        in_cells = [a * np.minimum(*b) for a, b in zip(openness, pairwise(weights), strict=True)]
        return (-1 / 12) * _bends(rises, in_cells)[0]
    bends = [a * b for a, b in zip(weights[1:-1], _bends(rises, openness), strict=True)]
    return (1 / 60) * _bends(bends, openness)[0]


def _calm(bend: Value, constants: Constants) -> Value:
    """1 where η is smooth, and 0 at a front."""
    amplitude_squared = constants.epsilon_height * constants.per_dx * constants.per_dy
    size = (bend * bend) * (1.0 / (_FRONT**2 * amplitude_squared))
    return 1.0 / (1.0 + size * size)
