"""Bottom friction: a force per unit area of -C|u|u, where Manning's law has C = g n² / h^(1/3).

It slows the flow at the rate k = C|u|/h, which has no bound in thin water. Where k outruns the
step, the whole acceleration is scaled down, as if the water were heavier. The flow then takes a
few steps to reach the balance that it should reach in one, and that balance is unchanged.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np

from ttswe.numerics.passes import Constants, Margin, Pass, Read, even_margin
from ttswe.numerics.stencils import GHOSTS, Value, total

MARGINS: dict[str, Margin] = {
    "state": even_margin(GHOSTS),
    "cell_depth": even_margin(2),
    "friction_field": even_margin(2),
    "braking": even_margin(1),
}
_FILM = 1e-10  # a thickness, which keeps the rate finite where there is no water
_NEIGHBOURS = ((-1, 0), (1, 0), (0, -1), (0, 1))


class Friction(NamedTuple):
    manning: bool  # else C is given
    varying: bool


class Bottom(NamedTuple):
    """What decides the terms of friction's kernels."""

    friction: Friction
    nonlinear: bool
    varying_depth: bool
    smooth: bool  # fourth order if so. Else second, from the cell's own averages alone


@cache
def friction_passes(bottom: Bottom) -> tuple[Pass, ...]:
    return (Pass("braking", 3, MARGINS, partial(_braking, bottom)),) if bottom.smooth else ()


def with_friction(
    bottom: Bottom, rates: Sequence[Value], read: Read, constants: Constants
) -> list[Value]:
    """The state's rates, from those of all the other terms."""
    if bottom.smooth:
        slowing = reduce(np.maximum, (read("braking", 0, *at) for at in ((0, 0), *_NEIGHBOURS)))
        forces = [_corrected(partial(read, "braking", field), 1 / 24) for field in (1, 2)]
    else:
        slowing, *forces = _braking(bottom, read, constants)
    stiffness = 2.0 * constants.dt * slowing  # a quadratic force damps a change at twice its rate
    squared = stiffness * stiffness
    share = 1.0 / np.sqrt(np.sqrt(1.0 + squared * squared))
    mass, *flow = rates
    flow = [share * (rate - force) for rate, force in zip(flow, forces, strict=True)]
    if bottom.nonlinear:
        # It is the velocity that is held back, so momentum still comes and goes with the water.
        growth = (1.0 - share) * mass / np.maximum(_thickness(bottom, read, 0, 0), _FILM)
        flow = [rate + growth * read("state", 1 + axis, 0, 0) for axis, rate in enumerate(flow)]
    return [mass, *flow]


def _braking(bottom: Bottom, read: Read, constants: Constants) -> list[Value]:
    """k, and k times each field of the flow, at the cell's centre."""

    def central(average: Callable[[int, int], Value]) -> Value:
        return _corrected(average, -1 / 24) if bottom.smooth else average(0, 0)

    def positive(average: Callable[[int, int], Value]) -> Value:
        return np.maximum(central(average), 0.5 * average(0, 0))  # a jump makes it overshoot

    flow = [central(partial(read, "state", field)) for field in (1, 2)]
    slowing = constants.friction * np.sqrt(flow[0] * flow[0] + flow[1] * flow[1])
    if bottom.friction.varying:
        slowing = slowing * positive(partial(read, "friction_field", 0))
    if bottom.nonlinear or bottom.varying_depth:
        h = np.maximum(positive(partial(_thickness, bottom, read)), _FILM)
        inertia = h * h if bottom.nonlinear else h
        slowing = slowing / (inertia * np.cbrt(h) if bottom.friction.manning else inertia)
    return [slowing, *(slowing * part for part in flow)]


def _thickness(bottom: Bottom, read: Read, di: int, dj: int) -> Value:
    depth = read("cell_depth", 0, di, dj) if bottom.varying_depth else 1.0
    return depth + read("state", 0, di, dj) if bottom.nonlinear else depth


def _corrected(q: Callable[[int, int], Value], weight: float) -> Value:
    """1/24 turns values at the centres into an average, and -1/24 turns them back."""
    return q(0, 0) + weight * (total(q(*at) for at in _NEIGHBOURS) - 4.0 * q(0, 0))
