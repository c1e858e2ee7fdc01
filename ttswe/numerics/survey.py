"""The pass that finds what the time loop watches in a state."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ttswe.numerics.model import Model
from ttswe.numerics.passes import Pass, Read, even_margin, fields_of
from ttswe.numerics.stencils import Value
from ttswe.numerics.thin_water import velocity_factor

_MARGINS = dict.fromkeys(("start", "depth", "open", "narrowness", "result"), even_margin(0))


class Pace(NamedTuple):
    """How a cell's wave speed counts towards the length of a step."""

    flow_factor: float = 1.0  # how many times the flow counts
    shore_factor: float = 1.0  # on the whole speed where the shore's scheme runs, which is stricter
    # For a model that dries: by row, the width that sets the step over the row's own.
    narrowness: np.ndarray | None = None


class SurveyNumbers(NamedTuple):
    flow_factor: Value
    shore_factor: Value
    still: Value
    level: Value


class Extremes(NamedTuple):
    """Values of a cell in a nonlinear state, of which the greatest in the grid matter."""

    wave_speed: Value  # along either axis, as the `Pace` counts it
    minus_thickness: Value  # as a share of the usual thickness, unless the model dries
    excess_speed: Value  # of the flow along either axis, over that of its own waves


def survey_pass(model: Model) -> Pass:
    """Return the pass that folds η², the greatest flow, and the `Extremes` of a nonlinear state."""
    return _survey_pass(model.nonlinear, model.nonlinear and model.varying_depth, model.dries)


@cache
def _survey_pass(nonlinear: bool, varying_depth: bool, dries: bool) -> Pass:
    folds = (np.add, *[np.maximum] * (1 + nonlinear * len(Extremes._fields)))
    formula = partial(_survey, nonlinear, varying_depth, dries)
    return Pass("result", len(folds), _MARGINS, formula, numbers=SurveyNumbers, folds=folds)


def _survey(
    nonlinear: bool, varying_depth: bool, dries: bool, read: Read, numbers: SurveyNumbers
) -> list[Value]:
    eta, along_x, along_y = fields_of(read, "start", 3)
    flow = np.maximum(abs(along_x), abs(along_y))
    square = eta * eta + 0.0 * (along_x + along_y)  # so that it shows a NaN in any field
    if not nonlinear:
        return [square, flow]
    depth = read("depth", 0, 0, 0) if varying_depth else 1.0
    h = depth + eta
    speed, celerity = flow * abs(velocity_factor(h, numbers.still)), np.sqrt(abs(h))
    wave_speed = numbers.flow_factor * speed + celerity
    if dries:
        at_shore = numbers.shore_factor * (speed + celerity)
        is_shore = 1.0 - read("open", 0, 0, 0) > 0.0
        wave_speed = np.where(is_shore, at_shore, np.minimum(at_shore, wave_speed))
        wave_speed = wave_speed * read("narrowness", 0, 0, 0)
    share = h if dries else h / abs(depth + numbers.level)
    return [square, flow, *Extremes(wave_speed, -share, speed - celerity)]
