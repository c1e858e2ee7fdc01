"""Bottom friction: a force per unit area of -C|u|u, where Manning's law has C = g n² / h^(1/3).

It slows the flow at the rate k = C|u|/h, which has no bound in thin water. Where k outruns the
step, the rate is that of an implicit Euler step, which has a closed form. Thin water then reaches
its balance at once, and every steady state is unchanged.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from ttswe.numerics import sphere, terms
from ttswe.numerics.limiters import clipped
from ttswe.numerics.model import Model
from ttswe.numerics.passes import Constants, Margin, Pass, Read, even_margin
from ttswe.numerics.stencils import GHOSTS, Value, length, total
from ttswe.numerics.terms import Cell, Field

MARGINS: dict[str, Margin] = {
    **terms.MARGINS,
    "state": even_margin(GHOSTS),
    "friction_field": even_margin(2),
    "braking": even_margin(1),
}
_NEIGHBOURS = ((-1, 0), (1, 0), (0, -1), (0, 1))


def friction_passes(model: Model) -> list[Pass]:
    """Over a resolved bed the force is found at the centres first, which gives fourth order."""
    if not (model.friction and model.bed == "resolved"):
        return []
    keys = ("nonlinear", "varying_depth", "friction")
    return [_braking_pass(Model(model.scheme, **{key: getattr(model, key) for key in keys}))]


def resistance(cell: Cell, h: Value, coefficient: Value = None) -> Value:
    """Return K such that friction's rate is -K|q|q, for the flow q in water of this thickness."""
    model, factor = cell.model, cell.constants.friction
    assert model.friction
    if model.friction.varying:
        factor = factor * (
            cell.read("friction_field", 0, 0, 0) if coefficient is None else coefficient
        )
    if not (model.nonlinear or model.varying_depth):
        return factor
    h = np.maximum(h, cell.constants.still)
    inertia = h * h if model.nonlinear else h
    return factor / (inertia * np.cbrt(h) if model.friction.manning else inertia)


def resistance_after(cell: Cell, mass_rate: Value) -> Value:
    """Return the `resistance` that holds at the end of a step in which h changes at this rate."""
    before = cell.thickness()
    if not cell.model.nonlinear:
        return resistance(cell, before)
    after = np.maximum(before + cell.constants.dt * mass_rate, cell.constants.still)
    # Gravity's force was found for the old thickness. Uncorrected, that lag raises roll waves.
    # The bounds are for a cell that wets or dries, whose force is not gravity's.
    return resistance(cell, after) * clipped(before / after, 0.5, 2.0)


def with_friction(cell: Cell, rates: Sequence[Value]) -> list[Value]:
    """Return the state's rates, given those of all the other terms."""
    dt, (mass, *others), flow = cell.constants.dt, rates, [cell.state(1), cell.state(2)]
    slowing = resistance(cell, cell.thickness()) * length(flow)
    if cell.model.bed == "resolved":  # the cell's own force is of second order, so correct it
        pairs = enumerate(zip(others, flow, strict=True))
        others = [rate + (slowing * q - _mean_force(cell, axis)) for axis, (rate, q) in pairs]
    unbraked = [q + dt * rate for q, rate in zip(flow, others, strict=True)]
    # The end of an implicit step is unbraked / (1 + k dt), and its own k solves a quadratic.
    pull = (4.0 * dt) * resistance_after(cell, mass) * length(unbraked)
    shrinking = 0.5 + 0.5 * np.sqrt(1.0 + pull)
    # A quadratic force damps a change at twice its rate. The fourth power keeps the order in time.
    stiffness = 2.0 * np.maximum(dt * slowing, shrinking - 1.0)
    squared = stiffness * stiffness
    explicit = 1.0 / (1.0 + squared * squared)
    kept, per_dt = 1.0 / shrinking, 1.0 / dt
    return [
        mass,
        *(
            explicit * (rate - slowing * q) + (1.0 - explicit) * ((kept * free - q) * per_dt)
            for rate, q, free in zip(others, flow, unbraked, strict=True)
        ),
    ]


def _mean_force(cell: Cell, axis: int) -> Value:
    centres = cell.field("braking", axis)
    mean = _corrected(centres, 1 / 24)
    if cell.model.reads_plain_means:
        return mean + sphere.area_excess(centres, cell.read, cell.constants)
    return mean


@cache
def _braking_pass(model: Model) -> Pass:
    return Pass("braking", 2, MARGINS, partial(_braking, model))


def _braking(model: Model, read: Read, constants: Constants) -> list[Value]:
    """Return the force against each flow, at the cell's centre."""

    def positive(average: Field) -> Value:
        return np.maximum(_corrected(average, -1 / 24), 0.5 * average(0, 0))  # a jump overshoots

    assert model.friction
    cell = Cell(model, read, constants)
    flow = [_corrected(cell.field("state", field), -1 / 24) for field in (1, 2)]
    coefficient = positive(cell.field("friction_field")) if model.friction.varying else None
    slowing = resistance(cell, positive(cell.thickness), coefficient) * length(flow)
    return [slowing * part for part in flow]


def _corrected(q: Callable[[int, int], Value], weight: float) -> Value:
    """A weight of 1/24 turns values at the centres into an average, and -1/24 turns them back."""
    return q(0, 0) + weight * (total(q(*at) for at in _NEIGHBOURS) - 4.0 * q(0, 0))
