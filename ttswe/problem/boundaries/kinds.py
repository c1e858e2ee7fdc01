"""Each kind of side, as one formula: the water on the side, from the water inside and the data.

Every scheme, engine and format takes its sides from `KINDS`. Water is (η, inward velocity,
velocity along the side), in the units of `numerics.equations`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ttswe.numerics.equations import State
from ttswe.numerics.limiters import clipped
from ttswe.numerics.stencils import Value
from ttswe.numerics.thin_water import TINY

LEVEL, FLOW = 0, 1  # the fields that a side can hold


class Place(NamedTuple):
    """What a formula knows of a place on the side."""

    nonlinear: bool
    depth: Value
    deepest: Value  # along the whole side

    def thickness(self, eta: Value) -> Value:
        return np.maximum(self.depth + eta if self.nonlinear else self.depth, TINY)


class Kind(NamedTuple):
    # From the water inside and the given values, it returns η and the inward velocity on the side.
    water: Callable[[State, State, Place], tuple[Value, Value]]
    holds: int | None = None  # a field that it fixes, which reflects waves. Else they leave


def _beyond(inside: State, given: State, at: Place) -> tuple[Value, Value]:
    """The given water stands beyond the side, and only its incoming characteristic enters."""
    eta, speed = given[0], given[1]
    if not at.nonlinear:
        c = np.sqrt(at.thickness(0.0))
        leaving = ((inside[0] - eta) - c * (inside[1] - speed)) / 2
        return eta + leaving, speed - leaving / c
    is_wet = at.depth + eta > 0.0
    beyond = np.maximum(eta, -at.depth), np.where(is_wet, speed, 0.0)
    return nonlinear_meeting(inside, beyond, at.depth)


def _stream(inside: State, given: State, at: Place) -> tuple[Value, Value]:
    """The water beyond is given by its η and its transport."""
    return _beyond(inside, (given[0], given[1] / at.thickness(given[0])), at)


def _wave(inside: State, given: State, at: Place) -> tuple[Value, Value]:
    """A wave runs in over water at the datum, and has the given η where the side is deepest.

    Elsewhere it is as high as makes a slow one stand level. A wave of one height all along would
    stand higher in the shallows, and that head would drive a current round through the side.
    """
    if not at.nonlinear:
        return _beyond(inside, (given[0], given[0] / np.sqrt(at.thickness(0.0))), at)

    def after(rise: Value, depth: Value) -> Value:
        """Return the η at which the celerity is this much above the still water's."""
        still = _celerity(depth, 0.0)
        rise = np.maximum(rise, -still)
        return rise * (2 * still + rise) - np.minimum(depth, 0.0)

    standing = after(2 * _celerity_rise(at.deepest, 0.0, given[0]), at.deepest)
    speed = _celerity_rise(at.depth, 0.0, standing)
    return _beyond(inside, (after(speed / 2, at.depth), speed), at)


def _level(inside: State, given: State, at: Place) -> tuple[Value, Value]:
    """The side has the given η, and its flow follows from the wave that leaves.

    The second given value is the η from which the height of a wave on the side is measured.
    """
    eta = given[0]
    if not at.nonlinear:
        return eta, inside[1] + (eta - inside[0]) / np.sqrt(at.thickness(0.0))
    # An inflow pays with its level for any speed beyond a wave's. Else a jet would feed itself.
    inflow, wave = np.maximum(inside[1], 0.0), 2 * _celerity_rise(at.deepest, given[1], eta)
    # Critical flow from a lake stands a third lower than the lake.
    eta = eta - clipped(0.5 * (inflow * inflow - wave * wave), 0.0, at.thickness(eta) / 3)
    speed = inside[1] + 2 * _celerity_rise(at.depth, inside[0], eta)
    # A level alone cannot drive a supercritical flow.
    return _beyond(inside, (eta, np.minimum(speed, _celerity(at.depth, eta))), at)


def _discharge(inside: State, given: State, at: Place) -> tuple[Value, Value]:
    """The side passes the given transport, and η answers to the wave which that sends in."""
    transport, h = given[1], at.thickness(inside[0])
    if not at.nonlinear:
        return inside[0] + (transport - h * inside[1]) / np.sqrt(h), transport / h
    # No more can leave than a critical flow carries, whose celerity is this.
    choked = np.maximum(2 * np.sqrt(h) - inside[1], 0.0) / 3
    transport = np.maximum(transport, -choked * choked * choked)
    # Into water that is too thin to take it, a river comes at its critical depth.
    critical = np.cbrt(np.maximum(transport, 0.0) * transport + TINY)
    rise = (transport - h * inside[1]) / np.sqrt(np.maximum(h, critical))
    rise = np.maximum(rise, np.maximum(critical - h, -(5 / 9) * h))  # a broken dam keeps 4/9
    return inside[0] + rise, transport / (h + rise)


def _wall(inside: State, given: State, at: Place) -> tuple[Value, Value]:
    return inside[0], 0.0


KINDS = {
    "open": Kind(_beyond),
    "water": Kind(_beyond),  # {eta, u, v}
    "stream": Kind(_stream),  # {eta, discharge}
    "wave": Kind(_wave),  # {eta}
    "level": Kind(_level, holds=LEVEL),
    "discharge": Kind(_discharge, holds=FLOW),
    "wall": Kind(_wall, holds=FLOW),
    "no-slip": Kind(_wall, holds=FLOW),
}


def _celerity(depth: Value, eta: Value) -> Value:
    return np.sqrt(np.maximum(depth + eta, TINY))


def _celerity_rise(depth: Value, start: Value, end: Value) -> Value:
    """Return its change as η goes from `start` to `end`, with all the digits of a small wave."""
    start, end = (np.maximum(eta, -depth) for eta in (start, end))
    return (end - start) / (_celerity(depth, start) + _celerity(depth, end))


def nonlinear_meeting(inside: State, given: State, depth: Value) -> tuple[Value, Value]:
    """Return η and the velocity with u + 2c of the given water, and u - 2c from inside."""
    c, c_given = (_celerity(depth, water[0]) for water in (inside, given))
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
