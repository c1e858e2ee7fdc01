"""The water on a side, from the wave that leaves through it and the water that is given beyond.

States are (η, inward velocity, velocity along the side), in the units of `equations`.
"""

from typing import Literal, TypeAlias

import numpy as np

from ttswe.numerics.equations import State
from ttswe.numerics.limiters import clipped
from ttswe.numerics.stencils import Value

FILM = 1e-12  # a thickness that is safe to divide by

# What a side is told: the η of a wave that comes in, the η on the side itself, the state of the
# water beyond, the same with a transport for its inward velocity, or a transport alone.
Given: TypeAlias = Literal["wave", "level", "water", "stream", "discharge"]


def thickness(depth: Value, eta: Value) -> Value:
    return np.maximum(depth + eta, FILM)


def meeting(
    kind: Given, inside: State, given: State, depth: Value, deepest: Value, nonlinear: bool
) -> tuple[Value, Value]:
    """η and the inward velocity on a side whose greatest depth is `deepest`."""
    eta, speed = given[0], given[1]
    if not nonlinear:
        c = np.sqrt(thickness(depth, 0.0))
        if kind == "wave":
            speed = eta / c
        elif kind == "level":
            speed = inside[1] + (eta - inside[0]) / c
        elif kind == "stream":
            speed = speed / (c * c)
        leaving = ((inside[0] - eta) - c * (inside[1] - speed)) / 2
        return eta + leaving, speed - leaving / c

    if kind == "wave":
        eta, speed = _incident(eta, depth, deepest)
    elif kind == "level":
        # An inflow pays with its level for any speed beyond a wave's. Else a jet would feed itself.
        inflow, wave = np.maximum(inside[1], 0.0), 2 * _celerity_rise(deepest, 0.0, eta)
        eta = eta - clipped(0.5 * (inflow * inflow - wave * wave), 0.0, thickness(depth, eta) / 3)
    eta = np.maximum(eta, -depth)
    h = thickness(depth, eta)
    if kind == "level":  # a level alone cannot drive a supercritical flow
        rise = _celerity_rise(depth, inside[0], eta)
        speed = np.minimum(inside[1] + 2 * rise, np.sqrt(h))
    elif kind == "stream":
        speed = speed / h
    return nonlinear_meeting(inside, (eta, np.where(h > FILM, speed, 0.0)), depth)


def _celerity_rise(depth: Value, start: Value, end: Value) -> Value:
    """As η goes from `start` to `end`, in a form that keeps the digits of a small wave."""
    start, end = (np.maximum(eta, -depth) for eta in (start, end))
    return (end - start) / (np.sqrt(thickness(depth, start)) + np.sqrt(thickness(depth, end)))


def _incident(eta: Value, depth: Value, deepest: Value) -> tuple[Value, Value]:
    """η and the velocity of a wave that runs into still water, and is `eta` high where deepest.

    Elsewhere it is as high as makes a slow one stand level. A wave of one height all along would
    stand higher in the shallows, and that head would drive a current round through the side.
    """

    def after(rise: Value, depth: Value) -> Value:
        """The η at which the celerity is this much above the still water's."""
        still = np.sqrt(thickness(depth, 0.0))
        rise = np.maximum(rise, -still)
        return rise * (2 * still + rise) - np.minimum(depth, 0.0)

    standing = after(2 * _celerity_rise(deepest, 0.0, eta), deepest)
    speed = _celerity_rise(depth, 0.0, standing)
    return after(speed / 2, depth), speed


def nonlinear_meeting(inside: State, given: State, depth: Value) -> tuple[Value, Value]:
    """It has u + 2c of the given water, and u - 2c from inside."""
    c, c_given = (np.sqrt(thickness(depth, water[0])) for water in (inside, given))
    u, u_given = inside[1], given[1]
    leaving = 2 * (inside[0] - given[0]) / (c + c_given) - (u - u_given)
    # A flow that speeds up through the side is critical there, whichever way it goes.
    choked = np.maximum(u_given + 2 * c_given, 2 * c - u) / 3
    rise = np.maximum(leaving / 4, choked - c_given)
    celerity = c_given + rise
    speed = clipped(u_given - leaving / 2, -celerity, celerity)
    eta = given[0] + rise * (celerity + c_given)
    # No wave travels against a supercritical flow, unless it is a jump that is strong enough.
    for own_eta, own_speed, margins in (
        (inside[0], u, (-u - c, -speed - celerity)),
        (given[0], u_given, (u_given - c_given, speed - celerity)),
    ):
        sweeps = margins[0] + np.minimum(margins[1], 0.0) > 0
        eta, speed = np.where(sweeps, own_eta, eta), np.where(sweeps, own_speed, speed)
    return eta, speed


def inflow_share(transport: Value, h: Value) -> Value:
    """How much of the flow along a side is brought in: the inward Froude number, from 0 to 1.

    The flux damps a jump at the speed of the waves, and this scales that to the current's.
    """
    return clipped(transport / (h * np.sqrt(h)), 0.0, 1.0)
