"""The pass that finds what the time loop watches in a nonlinear state."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ttswe.numerics.passes import Constants, Pass, Read, even_margin
from ttswe.numerics.stencils import Value
from ttswe.numerics.thin_water import velocity_factor


class Extremes(NamedTuple):
    """Values of a cell, of which the greatest in the grid matter."""

    wave_speed: Value  # along either axis, with the flow counted `Constants.flow_factor` times
    minus_thickness: Value  # as a share of the usual thickness, unless the model dries
    excess_speed: Value  # of the flow along either axis, over that of its own waves


@cache
def extremes_pass(varying_depth: bool, dries: bool) -> Pass:
    margins = dict.fromkeys(("start", "depth", "result"), even_margin(0))
    return Pass("result", len(Extremes._fields), margins, partial(_extremes, varying_depth, dries))


def _extremes(varying_depth: bool, dries: bool, read: Read, constants: Constants) -> Extremes:
    depth = read("depth", 0, 0, 0) if varying_depth else 1.0
    h = depth + read("start", 0, 0, 0)
    flow = np.maximum(*(abs(read("start", field, 0, 0)) for field in (1, 2)))
    speed, celerity = flow * abs(velocity_factor(h, constants.still)), np.sqrt(abs(h))
    share = h if dries else h / abs(depth + constants.level)
    return Extremes(constants.flow_factor * speed + celerity, -share, speed - celerity)
