"""What keeps thin water from running away: bounds on its speed, and on what forcing does to it."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ttswe.numerics import friction, shore
from ttswe.numerics.limiters import clipped
from ttswe.numerics.model import AXES
from ttswe.numerics.passes import Constants, Margin, Pass, Read, even_margin, oriented
from ttswe.numerics.rough_bed import DEPTH
from ttswe.numerics.shore import CROSS, column, emptying_rate
from ttswe.numerics.stencils import Value, is_zero, length
from ttswe.numerics.terms import Cell
from ttswe.numerics.thin_water import FILM, STILL, TINY

MARGINS: dict[str, Margin] = shore.MARGINS | {"fastest": even_margin(0)}
# The thinner neighbour over the thicker, from which on a cell is not in the wedge at a shore. Over
# an even slope, the first three cells lie below the first value and the sixth reaches the second.
_IN_WEDGE, _BEYOND_WEDGE = 0.5, 0.7


def _fastest(read: Read, constants: Constants) -> list[Value]:
    """Return the greatest velocity along each axis, and one over the greatest speed in a wedge.

    The first two are those of any Riemann problem at the cell's faces. A film's own velocity counts
    for less the thinner it is, so a film cannot gather speed.
    """
    cells, per_film = [column(read, *at) for at in CROSS], (STILL / FILM) / constants.still
    front = 2.0 * np.sqrt(reduce(np.maximum, (cell.h for cell in cells)))
    weighed = [(np.minimum(cell.h * per_film, 1.0), cell) for cell in cells]
    flows = [reduce(np.maximum, (w * abs(cell[2 + axis]) for w, cell in weighed)) for axis in AXES]
    return [
        *(front + flow for flow in flows),
        np.maximum(*(_in_wedge(read, axis) for axis in AXES)),
    ]


FASTEST = Pass("fastest", 3, MARGINS, _fastest)


def _in_wedge(read: Read, axis: int) -> Value:
    """Return one over the speed that a cell may reach where the water thins out over a slope.

    Such a cell is wet only in part, but spreads its water over its whole bed, so it feels the bed's
    slope instead of the surface's. It may keep its speed, or follow the deeper water's.
    """

    def along(array: str, field: int, cell: int) -> Value:
        return read(array, field, *oriented(axis, cell, 0))

    before, own, after = (along("water", 0, cell) for cell in (-1, 0, 1))
    thickening, thick = after - before, np.maximum(before, after)
    ratio = np.minimum(before, after) / (thick + TINY)
    share = clipped((_BEYOND_WEDGE - ratio) * (1 / (_BEYOND_WEDGE - _IN_WEDGE)), 0.0, 1.0)
    # Not at a bore or a front, where the bed makes under a quarter of the change in thickness.
    deepening = along("bed", DEPTH, 1) - along("bed", DEPTH, -1)
    share = share * clipped(4.0 * deepening * thickening / (thickening * thickening + TINY), 0, 1)
    # Nor where the cell is within a tenth of being the deepest itself, as in a gully.
    share = share * clipped(10.0 * (thick / (own + TINY) - 1.0), 0.0, 1.0)

    speeds: list[Value] = [
        np.where(after > before, along("water", 3, cell), along("water", 3, -cell))
        for cell in (1, 2, 3)
    ]
    first, second, third = speeds
    # Half of a steady rise towards the shore goes on. All of it would let errors add up.
    followed = first + 0.5 * np.maximum(np.minimum(first - second, second - third), 0.0)
    return share / np.maximum(np.maximum(followed, along("water", 3, 0)), np.sqrt(own) + TINY)


def with_bounded_speeds(result: Sequence[Value], read: Read, constants: Constants) -> list[Value]:
    """Return a stage's result, with no cell at a shore faster than `FASTEST` allows."""
    eta, *flow = result
    h = np.maximum(read("bed", DEPTH, 0, 0) + eta, 0.0)
    moving = h * np.minimum(h * (1.0 / constants.still), 1.0)
    limits = [moving * read("fastest", axis, 0, 0) for axis in AXES]
    bounded = [clipped(part, -most, most) for part, most in zip(flow, limits, strict=True)]
    kept = (h + TINY) / np.maximum(h + TINY, length(bounded) * read("fastest", 2, 0, 0))
    is_open = read("open", 0, 0, 0) > 0.0
    return [eta, *(np.where(is_open, a, kept * b) for a, b in zip(flow, bounded, strict=True))]


def with_source(cell: Cell, rates: Sequence[Value], source: Sequence[Value]) -> list[Value]:
    """Add a source to the rates. A sink takes only the water that is there."""
    mass, *flow = (rate + part for rate, part in zip(rates, source, strict=True))
    if not is_zero(source[0]):
        emptying = -emptying_rate(cell.thickness(), cell.constants)
        mass = np.maximum(mass, np.minimum(rates[0], emptying))
    return [mass, *flow]


def with_wind(cell: Cell, rates: Sequence[Value]) -> list[Value]:
    """Add as much of the wind's force as leaves the water no faster downwind than its own waves.

    The force is per unit area, so without this it would drive a thin layer to any speed.
    """
    (mass, *flow), dt = rates, cell.constants.dt
    wind = [cell.read("wind", field, 0, 0) for field in (1, 2)]
    strength, h = length(wind) + TINY, np.maximum(cell.thickness(), 0.0)
    calm = [cell.state(1 + axis) + dt * rate for axis, rate in enumerate(flow)]
    critical = h * np.sqrt(h)
    room = (critical - (calm[0] * wind[0] + calm[1] * wind[1]) / strength) * (1.0 / dt)
    if cell.model.friction:
        room = room + friction.resistance_after(cell, mass) * (critical * critical)
    grip = clipped(room / strength, 0.0, 1.0)
    return [mass, *(rate + grip * force for rate, force in zip(flow, wind, strict=True))]
