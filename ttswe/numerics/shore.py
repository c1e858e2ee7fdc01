"""A scheme that wets and dries. It takes over where the water is thin or changes abruptly.

Limited slopes give second order. Each face sees only the water above the higher of its two beds
(Audusse et al., 2004), which keeps a lake at rest. No cell gives more water than it has
(Bollermann, Noelle and Lukáčová-Medvid'ová, 2011), so an Euler step of any length leaves h ≥ 0.
"""

from collections.abc import Sequence
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np

from ttswe.numerics import rough_bed
from ttswe.numerics.characteristics import FILM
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
from ttswe.numerics.rough_bed import CROSSED, DEPTH, FLUXES, INSIDE, with_sides
from ttswe.numerics.stencils import GHOSTS, Value, total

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
    "fastest": even_margin(0),
}
STABLE_COURANT = 0.62  # SSP-RK3's, for the shortest wave, which has no slopes

_STILL = 1e-6  # a thickness, below which the flow fades out
_THIN = 1e-5  # and one that is never open water
_STEEPEST = 1.8  # slope, over the lesser rise. At 2 an edge beside dry land would have no water
_TILT = 4.0  # thicknesses in half a cell. A thinner film would gain speed faster than it falls
_CALM, _ABRUPT = 0.1, 0.2  # changes from cell to cell, over the thickness
_CROSS = ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1))


class _Column(NamedTuple):
    h: Value
    eta: Value
    u: Value
    v: Value


@cache
def flux_passes(viscous: bool) -> tuple[Pass, ...]:
    """They blend their fluxes into those of `rough_bed`, whose passes must come first."""
    return (
        Pass("water", 3, MARGINS, _thickness_and_velocity),
        *(Pass(UNLIMITED[axis], 5, MARGINS, partial(_fluxes, viscous, axis)) for axis in (0, 1)),
        Pass("affordable", 1, MARGINS, _affordable),
        *(Pass(FLUXES[axis], 4, MARGINS, partial(_limited, axis)) for axis in (0, 1)),
        Pass("fastest", 2, MARGINS, _fastest),
    )


def velocity_factor(h: Value) -> Value:
    """1 / h, but falling to 0 with the last of the water."""
    return h / np.maximum(h * h, _STILL**2)


def with_bounded_speeds(result: Sequence[Value], read: Read) -> list[Value]:
    """The state after a stage. What is left in a draining cell must not keep all its momentum."""
    eta, *flow = result
    h = np.maximum(read("bed", DEPTH, 0, 0) + eta, 0.0)
    moving = h * np.minimum(h * (1 / _STILL), 1.0)
    for axis, part in enumerate(flow):
        most = moving * read("fastest", axis, 0, 0)
        flow[axis] = np.where(read("open", 0, 0, 0) > 0.0, part, clipped(part, -most, most))
    return [eta, *flow]


def with_forcing(rates: Sequence[Value], read: Read, constants: Constants) -> list[Value]:
    """A sink takes only the water that is there, and the wind loses its grip on a film."""
    h = read("bed", DEPTH, 0, 0) + read("state", 0, 0, 0)
    mass, *flow = rates
    source, *forces = (read("forcing", field, 0, 0) for field in range(3))
    spare = np.maximum(mass + _spare_rate(h, constants), 0.0)
    grip = clipped(h * (1 / _THIN) - 1.0, 0.0, 1.0)
    flow = [rate + grip * force for rate, force in zip(flow, forces, strict=True)]
    return [mass + np.maximum(source, -spare), *flow]


def _calm(read: Read, constants: Constants) -> list[Value]:
    """1 in a cell whose water is much like its neighbours', and 0 at a shore or a strong bore."""
    own, *others = (_cell(read, *at) for at in _CROSS)
    changes = [
        abs(other.eta - own.eta)
        + total((b - a) * (b - a) for a, b in zip(own[2:], other[2:], strict=True))
        for other in others
    ]
    least = reduce(np.minimum, (cell.h for cell in (own, *others)))
    change = (reduce(np.maximum, changes) + _ABRUPT * _THIN) / np.maximum(least, FILM)
    return [clipped((_ABRUPT - change) * (1 / (_ABRUPT - _CALM)), read("bed", CROSSED, 0, 0), 1.0)]


def _thickness_and_velocity(read: Read, constants: Constants) -> list[Value]:
    h = np.maximum(read("bed", DEPTH, 0, 0) + read("state", 0, 0, 0), 0.0)
    factor = velocity_factor(h)
    return [h, *(factor * read("state", field, 0, 0) for field in (1, 2))]


def _least_along(axis: int, array: str, read: Read, constants: Constants) -> list[Value]:
    cells = range(1 - GHOSTS, GHOSTS)
    return [reduce(np.minimum, (read(array, 0, *oriented(axis, cell, 0)) for cell in cells))]


# Their result is "open". Open water is calm as far as the widest stencil reads.
CALM_PASSES = (
    Pass("water", 3, MARGINS, _thickness_and_velocity),
    Pass("calm", 1, MARGINS, _calm),
    Pass("calm_along_x", 1, MARGINS, partial(_least_along, 0, "calm")),
    Pass("result", 1, MARGINS, partial(_least_along, 1, "calm_along_x")),
)


def _cell(read: Read, di: int, dj: int) -> _Column:
    h, u, v = (read("water", field, di, dj) for field in range(3))
    return _Column(h, read("state", 0, di, dj), u, v)


def _edge(behind: _Column, own: _Column, ahead: _Column) -> _Column:
    """The water in `own`, at its face with `ahead`."""

    def rise(field: int, excess: Value = None) -> Value:
        """Half of the limited slope. It tops the lesser of the two rises by `excess` at most."""
        back, on = own[field] - behind[field], ahead[field] - own[field]
        up, down = np.maximum(np.minimum(back, on), 0.0), np.minimum(np.maximum(back, on), 0.0)
        central = clipped(0.25 * (back + on), _STEEPEST / 2 * down, _STEEPEST / 2 * up)
        if excess is None:
            return central
        return clipped(central, 0.5 * (down - excess), 0.5 * (up + excess))

    # Steeper surfaces would overlap by more than a film is thick, and dam it on a slope.
    surface = clipped(rise(1, excess=0.5 * own.h), -_TILT * own.h, _TILT * own.h)
    # A cell that drains through its slower edge leaves the rest ever faster.
    alike = np.minimum(
        2.0 * np.minimum(behind.h, ahead.h) / (np.maximum(behind.h, ahead.h) + FILM), 1.0
    )
    rises = rise(0), surface, alike * rise(2), alike * rise(3)
    return _Column(*(value + change for value, change in zip(own, rises, strict=True)))


def _fluxes(viscous: bool, axis: int, read: Read, constants: Constants) -> list[Value]:
    """Mass and the two momenta that go with it, then the force against each cell's own flow."""
    line = [_cell(read, *oriented(axis, cell, 0)) for cell in range(-2, 2)]
    cells, edges = line[1:3], (_edge(*line[:3]), _edge(*line[:0:-1]))
    bed = np.maximum(*(edge.eta - edge.h for edge in edges))
    h = [clipped(edge.eta - bed, 0.0, edge.h) for edge in edges]
    u, c = [edge[2 + axis] for edge in edges], [np.sqrt(side) for side in h]

    # The flux of Harten, Lax and van Leer, as a weight for each side and a diffusion.
    back = np.minimum(np.minimum(u[0] - c[0], u[1] - c[1]), 0.0)
    on = np.maximum(np.maximum(u[0] + c[0], u[1] + c[1]), 0.0)
    share = (on + FILM) / (on - back + 2 * FILM)
    leaving = [h[0] * (share * (u[0] - back)), h[1] * ((1.0 - share) * (u[1] - on))]
    inside = read("bed", INSIDE, 0, 0) * read("bed", INSIDE, *oriented(axis, -1, 0))
    mass = inside * total(leaving)
    carried = [leaving[0] * u[0] + leaving[1] * u[1]] * 2
    carried[1 - axis] = mass * np.where(mass > 0.0, *(edge[3 - axis] for edge in edges))
    if viscous:
        grip = constants.viscosity * constants.per_width(axis) * np.minimum(*h)
        carried = [carried[k] - grip * (cells[1][2 + k] - cells[0][2 + k]) for k in (0, 1)]

    jump, forces = 0.5 * (h[1] - h[0]) * (h[1] + h[0]), []
    for side, (cell, edge) in enumerate(zip(cells, edges, strict=True)):
        slope = 0.5 * (cell.h + edge.h) * (edge.eta - cell.eta)
        # Water that runs against a bank is stopped by it. Else a puddle would keep its speed.
        bank = np.maximum(edge.h - 2.0 * h[side], 0.0) * np.sqrt(cell.h) * u[side]
        forces.append(share * jump - slope + bank if side else (1.0 - share) * jump + slope + bank)
    return with_sides(axis, read, [mass, *carried, *forces])


def _affordable(read: Read, constants: Constants) -> list[Value]:
    """The share of its outflow that a cell has the water for. Beyond a side there is enough."""
    outflow = total(
        constants.per_width(axis)
        * (
            np.maximum(read(name, 0, *oriented(axis, 1, 0)), 0.0)
            - np.minimum(read(name, 0, 0, 0), 0.0)
        )
        for axis, name in enumerate(UNLIMITED)
    )
    spare = _spare_rate(read("water", 0, 0, 0), constants)
    return [np.maximum(np.where(outflow > spare, spare / outflow, 1.0), read("bed", CROSSED, 0, 0))]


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


def _fastest(read: Read, constants: Constants) -> list[Value]:
    """Along each axis, the greatest velocity in any Riemann problem at the cell's faces."""
    h, u, v = (
        reduce(np.maximum, (abs(read("water", field, *at)) for at in _CROSS)) for field in range(3)
    )
    return [speed + 2.0 * np.sqrt(h) for speed in (u, v)]


def _spare_rate(h: Value, constants: Constants) -> Value:
    """That would drain a cell in one step. A film stays, so round-off cannot take h below 0."""
    return np.maximum(h - FILM, 0.0) * (1.0 / constants.dt)
