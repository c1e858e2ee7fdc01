"""The flux through a side under the schemes for rough beds and shores, from the water on it.

The first cell is continued to the side, and gets the flux of the water there. Other stencils read
one ghost at most, since the bed beyond is unknown. Lines are as in `smooth_closure`.
"""

from collections.abc import Sequence
from functools import reduce
from operator import mul

import numpy as np

from ttswe.numerics.equations import State
from ttswe.numerics.limiters import clipped, minmod
from ttswe.numerics.stencils import GHOSTS, Value
from ttswe.numerics.thin_water import TINY, sheet_share, velocity_factor
from ttswe.problem.boundaries.kinds import FLOW, KINDS, Place
from ttswe.problem.boundaries.smooth_closure import Line


def ghost_depth(first: Value, second: Value, third: Value) -> Value:
    """Return it from those of the first cells. The bed slopes on: a mirror would dam a river."""
    return first + minmod(first - second, second - third)


def inside_water(
    lines: Sequence[Line], depths: Line, nonlinear: bool, still: Value, share: Value
) -> tuple[list[Value], Value, Value]:
    """Return the water that the first cells give on the side, its depth, and its `sheet_share`."""
    etas, *flows = lines
    h, sheet = list(depths[:GHOSTS]), 0.0
    if nonlinear:
        h = [np.maximum(depth + eta, 0.0) for depth, eta in zip(h, etas, strict=False)]
        sheet = sheet_share(h[0], h[1], etas[1] - etas[0])
    # Where the thickness changes by more than a fifth, a slope tells little, and can drive a jet.
    alike = reduce(np.minimum, h) / (reduce(np.maximum, h) + TINY)
    reach = np.maximum(share * clipped(2.5 * alike - 1.5, 0.0, 0.5), 0.5 * sheet)

    def continued(line: Line) -> Value:
        return line[0] + reach * (line[0] - line[1])

    if nonlinear:
        per_h = velocity_factor(np.maximum(continued(h), 0.5 * h[0]), still)
    else:
        flows = [tuple(map(mul, depths, flow)) for flow in flows]
        per_h = 1.0 / np.maximum(continued(h), TINY)
    return [continued(etas), *(continued(flow) * per_h for flow in flows)], continued(depths), sheet


def ghost_and_flux(
    name: str,
    lines: Sequence[Line],
    given: State,
    depths: Line,
    at: Place,
    still: Value,
    share: Value,
) -> tuple[list[Value], list[Value]]:
    """Return the first ghost, and the inward fluxes of mass and of the two flows.

    As in those schemes, the flux of the inward flow leaves out the first cell's own pressure.
    """
    kind = KINDS[name]
    inside, depth, sheet = inside_water(lines, depths, at.nonlinear, still, share)
    eta, speed = kind.water(inside, given, at._replace(depth=depth))
    first, u, v = (line[0] for line in lines)
    if not at.nonlinear:
        turned = [2.0 * eta - first, 2.0 * speed - u, 2.0 * inside[2] - v]
        return turned, [depth * speed, depths[0] * (eta - first), 0.0]

    if kind.holds != FLOW:  # a sheet leaves as it comes, since its drawdown is far below a cell
        free = np.where(speed > 0.0, 0.0, np.where(inside[0] > eta, sheet, 0.0))
        eta = eta + free * (inside[0] - eta)
        speed = speed + free * (np.minimum(inside[1], 0.0) - speed)
    h_first, h_inside = (np.maximum(h, 0.0) for h in (depths[0] + first, depth + inside[0]))
    h = np.where(depth + eta > still * 1e-3, depth + eta, 0.0)  # less than that is round-off
    per_h = velocity_factor(h_first, still)
    h_ghost = np.maximum(ghost_depth(*depths[:GHOSTS]) + 2.0 * eta - first, 0.0)
    flows = [h_ghost * (2.0 * on - per_h * own) for on, own in ((speed, u), (inside[2], v))]
    # It includes the bed's push on the outer half of the first cell.
    pressure = (h + h_inside) * (eta - inside[0]) + (h_inside + h_first) * (inside[0] - first)
    mass, along = h * speed, np.where(speed > 0.0, given[2], inside[2])
    return [2.0 * eta - first, *flows], [mass, mass * speed + 0.5 * pressure, mass * along]
