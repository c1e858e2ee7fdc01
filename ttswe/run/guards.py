"""What stops a run: values that blow up, and water that runs out."""

import math
from typing import NamedTuple

import numpy as np

from ttswe.arrays import norm
from ttswe.problem.discrete.problem import Problem
from ttswe.run.tally import Tally
from ttswe.steppers.step import Step
from ttswe.steppers.stepper import State, Stepper
from ttswe.tt.stack import Stack

_BLOW_UP = 1e3  # times the size of the data
_SURVEYED_LINES = 64
_SLOWEST = 1e-3
# Of a cell's rest depth, by whether the bed is resolved. Faces over a rough bed close as it drains.
_LEAST_LEFT = {True: 0.05, False: 0.5}


class Fault(Exception):
    """Its text is the cause. Without a `fix` of its own, the time loop finds one."""

    def __init__(self, cause: str, fix: str | None = None, is_dry: bool = False) -> None:
        super().__init__(cause)
        self.fix, self.is_dry = fix, is_dry

    @classmethod
    def dried(cls) -> "Fault":
        return cls("the thickness h reached zero", is_dry=True)

    @classmethod
    def blown_up(cls, how: str = "its values are no longer finite") -> "Fault":
        return cls(f"the solution blew up: {how}")


class Survey(NamedTuple):
    speed: float  # of the fastest wave
    is_draining: bool  # whether only the scheme for the shore can follow the water from here on


def take(stepper: Stepper, step: Step) -> None:
    try:
        stepper.step(step)
    except ZeroDivisionError:
        raise Fault.dried() from None
    except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
        raise Fault.blown_up() from None
    except ArithmeticError as error:
        raise Fault(str(error), "Loosen the tolerance, or use method auto") from None


def data_size(problem: Problem, state: State) -> float:
    """The most that the initial state, the forcing and the boundaries account for."""
    if isinstance(state, Stack):
        size = max(train.norm() for train in state.trains())
    else:
        size = max(norm(values) for values in state.values)
    # Forcing can build a flow of any size up to the depth, which is one.
    return float(max(problem.amplitudes.max(), problem.is_driven, size / problem.cells**0.5))


def inspect(
    problem: Problem, stepper: Stepper, tally: Tally, t: float, number: int, flow_factor: float
) -> Survey:
    """Raises the `Fault` of the state at t, if it has one."""
    size, speed, is_draining, model = stepper.size(), 1.0, False, problem.model
    if not math.isfinite(size):
        raise Fault.blown_up()
    if problem.model.nonlinear:
        speed, minus_thickness = stepper.extremes(number, flow_factor).tolist()
        if minus_thickness > 0 or (minus_thickness == 0 and not model.dries):
            raise Fault.dried()
        if model.dries:  # water may come in faster than any that is there
            speed = max(speed, 1.0 if problem.is_driven or problem.has_exact_boundary else _SLOWEST)
        elif model.varying_depth:
            is_draining = -minus_thickness < _LEAST_LEFT[model.bed == "resolved"]
        if not speed < _BLOW_UP * (1 + _BLOW_UP * tally.data_size):
            raise Fault.blown_up("the flow is thousands of times faster than its waves")
    if size > _BLOW_UP * tally.data_size and problem.has_exact_boundary:
        tally.data_size = max(tally.data_size, _exact_size(problem, t))
    if size > _BLOW_UP * tally.data_size:
        raise Fault.blown_up(f"the elevation has grown to {size * problem.height_unit:.3g} m")
    return Survey(speed, is_draining)


def _exact_size(problem: Problem, t: float) -> float:
    """Ghost cells included: a pulse can come in between the times that were surveyed."""
    rows, columns = (
        np.linspace(0, axis.padded - 1, _SURVEYED_LINES, dtype=int) for axis in problem.axes
    )
    return float(np.abs(problem.exact().at(rows, columns, t)).max())
