"""The water on a side, from the wave that leaves through it and the water that is given beyond.

States are (η, inward flow, flow along the side), in the units of `equations`.
"""

import numpy as np

from ttswe.numerics.equations import State
from ttswe.numerics.stencils import Value

FILM = 1e-12  # a thickness that is safe to divide by


def thickness(depth: Value, eta: Value) -> Value:
    return np.maximum(depth + eta, FILM)


def incident_speed(depth: Value, eta: Value, nonlinear: bool) -> Value:
    """Of the water under a wave that runs into still water."""
    still = np.sqrt(thickness(depth, 0.0))
    if not nonlinear:
        return eta / still
    # 2 (c - c₀), in a form that keeps the digits of a small wave.
    return 2 * (eta + np.minimum(depth, 0.0)) / (np.sqrt(thickness(depth, eta)) + still)


def linear_meeting(inside: State, given: State, depth: Value) -> list[Value]:
    """It has the given water's incoming characteristic, and the others from inside."""
    celerity = thickness(depth, 0.0) ** 0.5
    leaving = ((inside[0] - given[0]) - celerity * (inside[1] - given[1])) / 2
    return [given[0] + leaving, given[1] - leaving / celerity, inside[2]]


def nonlinear_meeting(inside: State, given: State, depth: Value) -> list[Value]:
    """It has u + 2c of the given water, and u - 2c from inside. `given` holds velocities."""
    h, h_given = thickness(depth, inside[0]), thickness(depth, given[0])
    c, c_given = np.sqrt(h), np.sqrt(h_given)
    u, u_given = inside[1] / h, given[1]
    leaving = 2 * (inside[0] - given[0]) / (c + c_given) - (u - u_given)
    # A flow that speeds up through the side is critical there, whichever way it goes.
    choked = np.maximum(u_given + 2 * c_given, 2 * c - u) / 3
    rise = np.maximum(leaving / 4, choked - c_given)
    celerity = c_given + rise
    speed = np.minimum(np.maximum(u_given - leaving / 2, -celerity), celerity)
    eta = given[0] + rise * (celerity + c_given)
    # No wave travels against a supercritical flow, unless it is a jump that is strong enough.
    for own_eta, own_speed, margins in (
        (inside[0], u, (-u - c, -speed - celerity)),
        (given[0], u_given, (u_given - c_given, speed - celerity)),
    ):
        sweeps = margins[0] + np.minimum(margins[1], 0.0) > 0
        eta, speed = np.where(sweeps, own_eta, eta), np.where(sweeps, own_speed, speed)
    h_side = thickness(depth, eta)
    along = inside[2] / h
    along = along + inflow_share(h_side * speed, h_side) * (given[2] - along)
    return [eta, h_side * speed, h_side * along]


def inflow_share(transport: Value, h: Value) -> Value:
    """How much of the flow along a side is brought in: the inward Froude number, from 0 to 1.

    The flux damps a jump at the speed of the waves, and this scales that to the current's.
    """
    return np.minimum(np.maximum(transport / (h * np.sqrt(h)), 0.0), 1.0)
