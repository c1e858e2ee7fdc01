"""A scheme that wets and dries. It takes over where the water is thin or changes abruptly.

Limited slopes give second order. Each face sees only the water above the higher of its two beds
(Audusse et al., 2004), which keeps a lake at rest. Where the lower water stands below that bed, the
upper water gains the whole fall (Chen and Noelle, 2017), so a sheet feels a slope of any steepness.
No cell gives more water than it has (Bollermann, Noelle and Lukáčová-Medvid'ová, 2011), so an Euler
step of any length leaves h ≥ 0.
"""

from collections.abc import Sequence
from functools import cache, partial, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ttswe.numerics import rough_bed
from ttswe.numerics.limiters import clipped
from ttswe.numerics.passes import (
    Constants,
    Margin,
    Pass,
    Read,
    at_face,
    blend,
    even_margin,
    oriented,
)
from ttswe.numerics.rough_bed import CROSSED, DEPTH, FLUXES, INSIDE
from ttswe.numerics.stencils import GHOSTS, Value, length, total
from ttswe.numerics.thin_water import FILM, STILL, TINY, likeness, sheet_share, velocity_factor

UNLIMITED = ("unlimited0", "unlimited1")
MARGINS: dict[str, Margin] = {
    **rough_bed.MARGINS,
    "water": even_margin(GHOSTS),
    "calm": even_margin(GHOSTS - 1),
    "calm_along_x": ((0, 0), (GHOSTS - 1, GHOSTS - 1)),
    "result": even_margin(0),
    "open": even_margin(1),  # the share that the other schemes keep
    "affordable": even_margin(1),
    **{name: oriented(axis, (1, 2), (1, 1)) for axis, name in enumerate(UNLIMITED)},
}
STABLE_COURANT = 0.62  # SSP-RK3's, for the shortest wave, which has no slopes

_STEEPEST = 1.8  # slope, over the lesser rise. At 2 an edge beside dry land would have no water
# Changes from cell to cell, over the thickness. Up to the first the other schemes, which have no
# limiter, keep h well above 0 across their stencils. From the second on they have no share.
_CALM, _ABRUPT = 0.1, 0.2
CROSS = ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1))


class Column(NamedTuple):
    """The water in a cell or at its edge, or how much that changes from one cell to the next."""

    h: Value
    eta: Value
    u: Value
    v: Value


@cache
def flux_passes() -> tuple[Pass, ...]:
    """They blend their fluxes into those of `rough_bed`, whose passes must come first."""
    return (
        Pass("water", 4, MARGINS, _thickness_and_velocity),
        *(Pass(UNLIMITED[axis], 5, MARGINS, partial(_fluxes, axis)) for axis in (0, 1)),
        Pass("affordable", 1, MARGINS, _affordable),
        *(Pass(FLUXES[axis], 4, MARGINS, partial(_limited, axis)) for axis in (0, 1)),
    )


def _calm(read: Read, constants: Constants) -> list[Value]:
    """Return 1 where the water is much like its neighbours', and 0 at a shore or a strong bore."""
    own, *others = (column(read, *at) for at in CROSS)
    changes = [
        abs(other.eta - own.eta)
        + total((b - a) * (b - a) for a, b in zip(own[2:], other[2:], strict=True))
        for other in others
    ]
    least = reduce(np.minimum, (cell.h for cell in (own, *others)))
    film = constants.still * (FILM / STILL)  # is never calm
    change = (reduce(np.maximum, changes) + _ABRUPT * film) / np.maximum(least, TINY)
    return [clipped((_ABRUPT - change) * (1 / (_ABRUPT - _CALM)), read("bed", CROSSED, 0, 0), 1.0)]


def _thickness_and_velocity(read: Read, constants: Constants) -> list[Value]:
    """Return h, u, v and the speed."""
    h = np.maximum(read("bed", DEPTH, 0, 0) + read("state", 0, 0, 0), 0.0)
    factor = velocity_factor(h, constants.still)
    velocity = [factor * read("state", field, 0, 0) for field in (1, 2)]
    return [h, *velocity, length(velocity)]


def _least_along(axis: int, array: str, read: Read, constants: Constants) -> list[Value]:
    cells = range(1 - GHOSTS, GHOSTS)
    return [reduce(np.minimum, (read(array, 0, *oriented(axis, cell, 0)) for cell in cells))]


# Their result is "open". Open water is calm as far as the widest stencil reads.
CALM_PASSES = (
    Pass("water", 4, MARGINS, _thickness_and_velocity),
    Pass("calm", 1, MARGINS, _calm),
    Pass("calm_along_x", 1, MARGINS, partial(_least_along, 0, "calm")),
    Pass("result", 1, MARGINS, partial(_least_along, 1, "calm_along_x")),
)


def column(read: Read, di: int, dj: int) -> Column:
    h, u, v = (read("water", field, di, dj) for field in range(3))
    return Column(h, read("state", 0, di, dj), u, v)


def _rises(line: Sequence[Column], beyond: Sequence[Value]) -> tuple[Column, Column]:
    """Return the changes into and out of the middle of three cells, some of them `beyond` a side.

    A ghost cell does not know that a slope goes on, so a sheet takes its change from the inside.
    """
    back, on = ([b - a for a, b in zip(*pair, strict=True)] for pair in pairwise(line))
    from_ahead, from_behind = (abs(b - a) for a, b in pairwise(beyond))
    inner = (
        np.where(from_ahead > 0.5, line[2].h, line[0].h),
        np.where(from_ahead > 0.5, on[1], back[1]),
    )
    share = sheet_share(line[1].h, *inner)
    # It is the transport that goes on in a straight line, as under rain from the top of a slope.
    bend = (3.0 * line[2].h - line[1].h) / (line[2].h + line[1].h + TINY)
    continued = [*on[:2], *(bend * rise for rise in on[2:])]
    return (
        Column(*(b + (share * from_ahead) * (o - b) for b, o in zip(back, continued, strict=True))),
        Column(*(o - (share * from_behind) * (o - b) for b, o in zip(back, on, strict=True))),
    )


def _edge(line: Sequence[Column], back: Column, on: Column) -> Column:
    """Return the water at the face ahead of the middle cell, given that cell's `_rises`."""
    behind, own, ahead = line

    def rise(field: int, excess: Value = None) -> Value:
        """Return half of the limited slope, which tops the lesser change by `excess` at most."""
        first, second = back[field], on[field]
        up = np.maximum(np.minimum(first, second), 0.0)
        down = np.minimum(np.maximum(first, second), 0.0)
        central = clipped(0.25 * (first + second), _STEEPEST / 2 * down, _STEEPEST / 2 * up)
        if excess is None:
            return central
        return clipped(central, 0.5 * (down - excess), 0.5 * (up + excess))

    # A cell that drains through its slower edge leaves the rest ever faster.
    alike = likeness(behind.h, ahead.h)
    # Surfaces that are steeper than the lesser change overlap at a face, which would dam a sheet.
    room = 0.5 * np.maximum(own.h - np.minimum(abs(back.eta), abs(on.eta)), 0.0)
    rises = clipped(rise(0), -own.h, own.h), rise(1, excess=room), alike * rise(2), alike * rise(3)
    return Column(*(value + change for value, change in zip(own, rises, strict=True)))


def _fluxes(axis: int, read: Read, constants: Constants) -> list[Value]:
    """Return the fluxes of mass and momentum, then the force along -axis on each of two cells."""
    places = [oriented(axis, cell, 0) for cell in range(-2, 2)]
    line, inside = (
        [column(read, *at) for at in places],
        [read("bed", INSIDE, *at) for at in places],
    )
    beyond = [
        np.maximum(read("bed", CROSSED, *at), 1.0 - k) for at, k in zip(places, inside, strict=True)
    ]
    cells, rises = line[1:3], [_rises(line[:3], beyond[:3]), _rises(line[:0:-1], beyond[:0:-1])]
    edges = _edge(line[:3], *rises[0]), _edge(line[:0:-1], *rises[1])
    beds = [edge.eta - edge.h for edge in edges]
    sill = np.minimum(np.maximum(*beds), np.minimum(edges[0].eta, edges[1].eta))
    h, u = [np.minimum(edge.eta - sill, edge.h) for edge in edges], [e[2 + axis] for e in edges]

    # Waves spread water only within a backwater's length of the face. Where the surface falls by
    # more than the thickness, that is a part of the cell, and the rest just carries its flow.
    fall = np.maximum(*(-np.maximum(on.eta, 0.5 * (back.eta + on.eta)) for back, on in rises))
    thickest = np.maximum(*h) + TINY
    c = [np.sqrt(side) * (thickest / np.maximum(thickest, fall)) for side in h]

    # The flux of Harten, Lax and van Leer, as a weight for each side and a diffusion.
    back = np.minimum(np.minimum(u[0] - c[0], u[1] - c[1]), 0.0)
    on = np.maximum(np.maximum(u[0] + c[0], u[1] + c[1]), 0.0)
    share = (on + TINY) / (on - back + 2 * TINY)
    leaving = [h[0] * (share * (u[0] - back)), h[1] * ((1.0 - share) * (u[1] - on))]
    mass = inside[1] * inside[2] * total(leaving)
    carried = [leaving[0] * u[0] + leaving[1] * u[1]] * 2
    carried[1 - axis] = mass * np.where(mass > 0.0, *(edge[3 - axis] for edge in edges))

    jump, forces = 0.5 * (h[1] - h[0]) * (h[1] + h[0]), []
    for side, (cell, edge) in enumerate(zip(cells, edges, strict=True)):
        slope = 0.5 * (cell.h + edge.h) * (edge.eta - cell.eta)
        slope = slope - edge.h * np.maximum(beds[side] - sill, 0.0)
        # Water that runs against a bank is stopped by it. Else a puddle would keep its speed.
        bank = np.maximum(edge.h - 2.0 * thickest, 0.0) * np.sqrt(cell.h) * u[side]
        forces.append(share * jump - slope + bank if side else (1.0 - share) * jump + slope + bank)
    return [mass, *carried, *forces]


def _affordable(read: Read, constants: Constants) -> list[Value]:
    """Return the share of its outflow that a cell has the water for. A ghost cell has enough."""
    outflow = total(
        constants.per_width(axis)
        * (
            np.maximum(read(name, 0, *oriented(axis, 1, 0)), 0.0)
            - np.minimum(read(name, 0, 0, 0), 0.0)
        )
        for axis, name in enumerate(UNLIMITED)
    )
    spare = emptying_rate(read("water", 0, 0, 0), constants)
    share = np.where(outflow > spare, spare / np.maximum(outflow, TINY), 1.0)
    return [np.maximum(share, read("bed", CROSSED, 0, 0))]


def _limited(axis: int, read: Read, constants: Constants) -> list[Value]:
    *fluxes, before, after = (read(UNLIMITED[axis], field, 0, 0) for field in range(5))
    shares = (read("affordable", 0, *oriented(axis, cell, 0)) for cell in (-1, 0))
    share = np.where(fluxes[0] > 0.0, *shares)
    fluxes = [share * flux for flux in fluxes]
    fluxes[1 + axis] = fluxes[1 + axis] + 0.5 * (before - after)
    kept = at_face(partial(read, "open", 0), axis)
    return [
        blend(kept, read(FLUXES[axis], field, 0, 0), flux)
        for field, flux in enumerate([*fluxes, before + after])
    ]


def emptying_rate(h: Value, constants: Constants) -> Value:
    """Return the outflow, as a rate of h, that would leave only still water after one step."""
    return np.maximum(h - constants.still, 0.0) * (1.0 / constants.dt)
