"""What crosses an open or forced side, under the schemes for rough beds and for shores.

No stencil reaches beyond such a side, where the bed is unknown. The first cell is continued to
the side, meets the water beyond there, and gets the flux of the outcome.

Arrays are (field, 1, place along the side), and states are those of `characteristics`.
"""

from collections.abc import Sequence
from functools import cache, partial, reduce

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


def on_side(cells: Sequence[State], depths: State, nonlinear: bool) -> tuple[list[Value], Value]:
    """(η, and the two velocities) that the first cells give on the side, and the depth there."""
    if not nonlinear:  # a slope could feed the energy, and would gain little: η is small
        return list(cells[0]), depths[0]
    h = [np.maximum(depth + cell[0], 0.0) for depth, cell in zip(depths, cells, strict=True)]
    # Beside a shore or a cliff, a slope tells nothing.
    alike = reduce(np.minimum, h) / (reduce(np.maximum, h) + FILM)
    reach = clipped(2.0 * alike - 0.5, 0.0, 0.5)

    def continued(line: Sequence[Value]) -> Value:
        return line[0] - reach * minmod(line[1] - line[0], line[2] - line[1])

    _, *flows = map(continued, zip(*cells, strict=True))
    # The bed goes on whatever the water does, or a steep river would lose its push.
    h_side, depth = continued(h), continued(depths)
    eta = cells[0][0] + ((h_side - h[0]) - (depth - depths[0]))
    return [eta, *(flow * velocity_factor(h_side) for flow in flows)], depth


def _ghosts(kind: Given, nonlinear: bool, read: Read, constants: Constants) -> list[Value]:
    cells = [[read("cells", field, cell, 0) for field in range(3)] for cell in range(GHOSTS)]
    depths = [read("depths", 0, cell, 0) for cell in range(GHOSTS)]
    given = [read("given", field, 0, 0) for field in range(1 if kind == "discharge" else 3)]
    inside, depth = on_side(cells, depths, nonlinear)
    if kind == "discharge":
        (eta, speed), along = _river(inside, given[0], depth, nonlinear), 0.0
    else:
        deepest = read("depths", 1, 0, 0)
        (eta, speed), along = meeting(kind, inside, given, depth, deepest, nonlinear), given[2]
    first = cells[0][0]
    turned = 2.0 * eta - first
    if not nonlinear:
        water = [turned, speed, inside[2]]
        return [*water, depth * (eta - first), depth * speed, 0.0]

    h_first, h_inside = (np.maximum(h, 0.0) for h in (depths[0] + first, depth + inside[0]))
    h = np.where(depth + eta > 2 * FILM, depth + eta, 0.0)
    # Less the first cell's own pressure, and with the bed's push on its outer half.
    pressure = (h + h_inside) * (eta - inside[0]) + (h_inside + h_first) * (inside[0] - first)
    h_ghost = np.maximum(2.0 * depths[0] - depths[1] + turned, 0.0)
    water = [turned, h_ghost * speed, h_ghost * inside[2]]
    along = np.where(speed > 0.0, along, inside[2])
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
