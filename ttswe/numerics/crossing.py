"""What crosses an open or forced side, under the schemes for rough beds and for shores.

The first cell is continued to the side, meets the water beyond there, and gets the flux of the
outcome. Other stencils reach at most one ghost cell beyond, since the bed there is unknown.

Arrays are (field, 1, place along the side), and states are those of `characteristics`.
"""

from collections.abc import Sequence
from functools import cache, partial, reduce
from operator import mul

import numpy as np

from ttswe.numerics.characteristics import FILM, Given, meeting, thickness
from ttswe.numerics.equations import State
from ttswe.numerics.limiters import clipped, minmod
from ttswe.numerics.passes import Constants, Margin, Pass, Read, even_margin
from ttswe.numerics.shore import velocity_factor
from ttswe.numerics.stencils import GHOSTS, Value

MARGINS: dict[str, Margin] = {
    "cells": ((0, GHOSTS - 1), (0, 0)),  # from the side inward
    "depths": ((0, GHOSTS - 1), (0, 0)),  # theirs, and the greatest along the side
    "given": even_margin(0),
    "result": even_margin(0),
}


@cache
def ghost_pass(kind: Given, nonlinear: bool) -> Pass:
    """Its result is the first ghost cell, and then the second: see `rough_bed.with_sides`."""
    return Pass("result", 6, MARGINS, partial(_ghosts, kind, nonlinear))


def ghost_depth(first: Value, second: Value, third: Value) -> Value:
    """From those of the first cells. The bed slopes on: its mirror image would dam a river."""
    return first + minmod(first - second, second - third)


def on_side(cells: Sequence[State], depths: State, nonlinear: bool) -> tuple[list[Value], Value]:
    """(η, and the two velocities) that the first cells give on the side, and the depth there."""
    etas, *flows = zip(*cells, strict=True)
    h = list(depths)
    if nonlinear:
        h = [np.maximum(depth + eta, 0.0) for depth, eta in zip(depths, etas, strict=True)]
    # Where the thickness changes by more than a fifth, a slope tells little, and can drive a jet.
    alike = reduce(np.minimum, h) / (reduce(np.maximum, h) + FILM)
    reach = clipped(2.5 * alike - 1.5, 0.0, 0.5)

    def continued(line: Sequence[Value]) -> Value:
        return line[0] + reach * (line[0] - line[1])

    if nonlinear:
        per_h = velocity_factor(continued(h))
    else:
        flows = [tuple(map(mul, depths, flow)) for flow in flows]
        per_h = 1.0 / thickness(continued(h), 0.0)
    return [continued(etas), *(continued(flow) * per_h for flow in flows)], continued(depths)


def _ghosts(kind: Given, nonlinear: bool, read: Read, constants: Constants) -> list[Value]:
    cells = [[read("cells", field, cell, 0) for field in range(3)] for cell in range(GHOSTS)]
    depths = [read("depths", 0, cell, 0) for cell in range(GHOSTS)]
    given = [read("given", field, 0, 0) for field in range(1 if kind == "discharge" else 3)]
    inside, depth = on_side(cells, depths, nonlinear)
    if kind == "discharge":
        eta, speed = _river(inside, given[0], depth, nonlinear)
    else:
        deepest = read("depths", 1, 0, 0)
        eta, speed = meeting(kind, inside, given, depth, deepest, nonlinear)
    first, *flows = cells[0]
    u, v = (
        (flow * velocity_factor(thickness(depths[0], first)) for flow in flows)
        if nonlinear
        else flows
    )
    water = [2.0 * eta - first, 2.0 * speed - u, 2.0 * inside[2] - v]  # turned about it
    if not nonlinear:
        return [*water, depths[0] * (eta - first), depth * speed, 0.0]

    h_first, h_inside = (np.maximum(h, 0.0) for h in (depths[0] + first, depth + inside[0]))
    h = np.where(depth + eta > 2 * FILM, depth + eta, 0.0)
    # Less the first cell's own pressure, and with the bed's push on its outer half.
    pressure = (h + h_inside) * (eta - inside[0]) + (h_inside + h_first) * (inside[0] - first)
    h_ghost = np.maximum(ghost_depth(*depths) + water[0], 0.0)
    water[1:] = [h_ghost * part for part in water[1:]]
    along = np.where(speed > 0.0, 0.0 if kind == "discharge" else given[2], inside[2])
    return [*water, h * speed * speed + 0.5 * pressure, h * speed, along]


def _river(inside: State, transport: Value, depth: Value, nonlinear: bool) -> tuple[Value, Value]:
    """η and the inward velocity. η answers to the wave that the river sends in."""
    if not nonlinear:
        h = thickness(depth, 0.0)
        return inside[0] + (transport - h * inside[1]) / np.sqrt(h), transport / h
    # Into water that is too thin to take it, a river comes at its critical depth.
    critical = np.cbrt(np.maximum(transport, 0.0) * transport + FILM**3)
    h = thickness(depth, inside[0])
    transport = np.maximum(transport, -(8 / 27) * h * np.sqrt(h))  # what a broken dam would give
    rise = (transport - h * inside[1]) / np.sqrt(np.maximum(h, critical))
    rise = np.maximum(rise, np.maximum(critical - h, -(5 / 9) * h))
    return inside[0] + rise, transport / (h + rise)
