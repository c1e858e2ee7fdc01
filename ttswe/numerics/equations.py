"""The shallow water equations, in units where gravity and the greatest rest depth are one.

A state is (η, u, v) for the linear equations and (η, hu, hv) for the nonlinear ones. Carrying
η, not h, keeps the digits of a small wave on deep water.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ttswe.numerics.stencils import Value

State: TypeAlias = Sequence[Value]


def flux(q: State, depth: Value, axis: int, nonlinear: bool) -> list[Value]:
    """The flux through a face normal to `axis`, where the rest depth is `depth`."""
    eta, normal, along = q[0], q[1 + axis], q[2 - axis]
    if nonlinear:
        velocity = normal * (1.0 / (depth + eta))
        mass, momentum = normal, [normal * velocity + eta * (depth + 0.5 * eta), along * velocity]
    else:
        mass, momentum = depth * normal, [eta, 0.0]
    return [mass, momentum[axis], momentum[1 - axis]]


def wave_speed(q: State, depth: Value, axis: int, nonlinear: bool) -> Value:
    if not nonlinear:
        return depth if isinstance(depth, float) and depth == 1.0 else np.sqrt(depth)
    thickness = depth + q[0]
    # With abs, drying shows as h ≤ 0 in a cell, which can be reported, and not as NaN.
    return abs(q[1 + axis] * (1.0 / thickness)) + np.sqrt(abs(thickness))


def face_speed(minus: State, plus: State, depth: Value, axis: int, nonlinear: bool) -> Value:
    speed = wave_speed(minus, depth, axis, nonlinear)
    return np.maximum(speed, wave_speed(plus, depth, axis, nonlinear)) if nonlinear else speed


def lax_friedrichs(
    minus: State, plus: State, speed: Value, depth: Value, axis: int, nonlinear: bool
) -> list[Value]:
    fluxes = flux(minus, depth, axis, nonlinear), flux(plus, depth, axis, nonlinear)
    return [
        0.5 * (speed * (q_minus - q_plus) + (f_minus + f_plus))
        for q_minus, q_plus, f_minus, f_plus in zip(minus, plus, *fluxes, strict=True)
    ]


def rotation(coriolis_x: Value, coriolis_y: Value) -> list[Value]:
    """The Coriolis force on the two momenta, given each times the Coriolis parameter."""
    return [coriolis_y, -coriolis_x]
