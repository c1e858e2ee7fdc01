"""The shallow water equations, in units where gravity and the greatest rest depth are one.

A state is (η, u, v) for the linear equations and (η, hu, hv) for the nonlinear ones. Carrying
η, not h, keeps the digits of a small wave on deep water.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ttswe.numerics.stencils import Value

State: TypeAlias = Sequence[Value]

_SPARED = 0.9  # the rest keeps still water damped


class Water(NamedTuple):
    """A state at a point, as a face normal to `axis` sees it."""

    q: State
    depth: Value  # at rest
    axis: int
    per_thickness: Value = None  # 1 / (depth + η), or None for the linear equations

    def flux(self) -> list[Value]:
        eta, normal, along = self.q[0], self.q[1 + self.axis], self.q[2 - self.axis]
        if self.per_thickness is None:
            mass, momentum = self.depth * normal, [eta, 0.0]
        else:
            velocity, pressure = self.velocity(1 + self.axis), eta * (self.depth + 0.5 * eta)
            mass, momentum = normal, [normal * velocity + pressure, along * velocity]
        return [mass, momentum[self.axis], momentum[1 - self.axis]]

    def velocity(self, field: int) -> Value:
        return self.q[field] * self.per_thickness

    def wave_speed(self) -> Value:
        depth = self.depth
        if self.per_thickness is None:
            return depth if isinstance(depth, float) and depth == 1.0 else np.sqrt(depth)
        # With abs, drying shows as h ≤ 0 in a cell, which can be reported, and not as NaN.
        return abs(self.velocity(1 + self.axis)) + np.sqrt(abs(depth + self.q[0]))


def both_sides(
    minus: State, plus: State, depth: Value, axis: int, nonlinear: bool
) -> tuple[Water, Water]:
    if not nonlinear:
        return Water(minus, depth, axis), Water(plus, depth, axis)
    before, after = depth + minus[0], depth + plus[0]
    shared = 1.0 / (before * after)  # divisions and square roots queue for one slow unit
    return Water(minus, depth, axis, after * shared), Water(plus, depth, axis, before * shared)


def face_speed(minus: Water, plus: Water) -> Value:
    speed = minus.wave_speed()
    return speed if minus.per_thickness is None else np.maximum(speed, plus.wave_speed())


def lax_friedrichs(minus: Water, plus: Water, speed: Value) -> list[Value]:
    """Twice the flux: the half goes into the quadrature weights."""
    parts = zip(minus.q, plus.q, minus.flux(), plus.flux(), strict=True)
    return [
        speed * (q_minus - q_plus) + (f_minus + f_plus)
        for q_minus, q_plus, f_minus, f_plus in parts
    ]


def spared_shear(speed: Value, current: Value, shear: Value) -> Value:
    """Return how much of the damping of `shear`, a jump in v times h, a jet can do without.

    A jump in that velocity moves with the current, so damping it at the waves' speed smears jets.
    """
    return _SPARED * (speed - abs(current)) * shear


def spared_between(minus: Water, plus: Water, speed: Value) -> Value:
    """Return the `spared_shear` of `lax_friedrichs`."""
    normal, along = 1 + minus.axis, 2 - minus.axis
    current = 0.5 * (minus.velocity(normal) + plus.velocity(normal))
    thickness = minus.depth + 0.5 * (minus.q[0] + plus.q[0])
    return spared_shear(speed, current, thickness * (minus.velocity(along) - plus.velocity(along)))


def rotation(coriolis_x: Value, coriolis_y: Value) -> list[Value]:
    """The Coriolis force on the two momenta, given each times the Coriolis parameter."""
    return [coriolis_y, -coriolis_x]
