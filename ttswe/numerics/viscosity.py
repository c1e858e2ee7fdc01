"""Viscosity, as the difference of the stresses on a cell's faces.

Over a smooth bed it is ν∇² of the flow, to sixth order. Over a rough bed or beside land, the flow
jumps with the depth, and smoothing it would make energy. There the stress is ν h ∇u, to second
order, and the thinner cell bears it.
"""

from collections.abc import Sequence

import numpy as np

from ttswe.numerics import sphere
from ttswe.numerics.model import AXES
from ttswe.numerics.passes import Constants, oriented
from ttswe.numerics.rough_bed import CROSSED, DEPTH
from ttswe.numerics.stencils import GHOSTS, Value, total, weighted
from ttswe.numerics.terms import Cell, summed
from ttswe.numerics.thin_water import TINY, velocity_factor

# By the length of a line: whole weights on the differences across a face, and their divisor.
_RISES = {3: ((1,), 1), 2 * GHOSTS + 1: ((245, -25, 2), 180)}


def diffusion(
    line: Sequence[Value], constants: Constants, axis: int, grips: Sequence[Value] = (1, 1)
) -> Value:
    """Return the rate in the middle of `line`. `grips` scale the stresses on its two faces."""
    (weights, divisor), middle = _RISES[len(line)], len(line) // 2
    low, high = (
        weighted(weights, [line[after + k] - line[after - 1 - k] for k in range(len(weights))])
        for after in (middle, middle + 1)
    )
    per_width = constants.per_width(axis)
    factor = constants.viscosity * per_width * per_width * (1 / divisor)
    return (grips[1] * high - grips[0] * low) * factor


def viscous_rates(cell: Cell, is_smooth: bool) -> list[Value]:
    along = _smooth if is_smooth else _rough
    forces = [total(along(cell, field, axis) for axis in AXES) for field in (1, 2)]
    if cell.model.spherical:
        forces = summed(forces, sphere.viscous_turning(cell.read, cell.constants, is_smooth))
    return [0.0, *forces]


def _smooth(cell: Cell, field: int, axis: int) -> Value:
    line = [cell.read("state", field, *oriented(axis, k, 0)) for k in range(-GHOSTS, GHOSTS + 1)]
    return diffusion(line, cell.constants, axis)


def _rough(cell: Cell, field: int, axis: int) -> Value:
    model, read, places = cell.model, cell.read, [oriented(axis, k, 0) for k in (-1, 0, 1)]
    h, line = (
        [read("bed", DEPTH, *at) for at in places],
        [read("state", field, *at) for at in places],
    )
    if model.nonlinear:
        h = [np.maximum(d + read("state", 0, *at), 0.0) for d, at in zip(h, places, strict=True)]
        line = [q * velocity_factor(k, cell.constants.still) for q, k in zip(line, h, strict=True)]
    # A wall's ghost decides its stress. An open or forced side has none.
    grips = [np.minimum(h[k], h[1]) * (1.0 - read("bed", CROSSED, *places[k])) for k in (0, 2)]
    if model.spherical and axis:
        grips = [grip * sphere.face_share(read, face) for face, grip in enumerate(grips)]
    force = diffusion(line, cell.constants, axis, grips)
    return force if model.nonlinear else force / np.maximum(h[1], TINY)
