"""What stops a run: values that blow up, and water that runs out."""

import math

import numpy as np

from ttswe.problem.problem import Problem
from ttswe.solvers.step import Step
from ttswe.solvers.stepper import State, Stepper
from ttswe.solvers.tally import Tally
from ttswe.tt.arrays import norm
from ttswe.tt.stack import Stack

_BLOW_UP = 1e3  # times the size of the data
_SURVEYED_LINES = 64


class Fault(Exception):
    """Its text is the cause and the fix."""

    @classmethod
    def dried(cls) -> "Fault":
        return cls(
            "the thickness h reached zero. "
            "There is no wetting and drying: deepen the water, or use a shorter step or weno5"
        )

    @classmethod
    def blown_up(cls, how: str = "its values are no longer finite") -> "Fault":
        return cls(f"the solution blew up: {how}. Use a shorter time step")


def take(stepper: Stepper, step: Step) -> None:
    try:
        stepper.step(step)
    except ZeroDivisionError:
        raise Fault.dried() from None
    except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
        raise Fault.blown_up() from None
    except ArithmeticError as error:
        raise Fault(f"{error}. Loosen the tolerance, or use method auto") from None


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
) -> float:
    """Raises the `Fault` of the state at t, if it has one. Returns its greatest wave speed."""
    size, speed = stepper.size(), 1.0
    if not math.isfinite(size):
        raise Fault.blown_up()
    if problem.model.nonlinear:
        speed, minus_thickness = stepper.extremes(number, flow_factor).tolist()
        if minus_thickness >= 0:
            raise Fault.dried()
        if not speed < _BLOW_UP * (1 + _BLOW_UP * tally.data_size):
            raise Fault.blown_up("the flow is thousands of times faster than its waves")
    if size > _BLOW_UP * tally.data_size and problem.has_exact_boundary:
        tally.data_size = max(tally.data_size, _exact_size(problem, t))
    if size > _BLOW_UP * tally.data_size:
        raise Fault.blown_up(f"the elevation has grown to {size * problem.height_unit:.3g} m")
    return speed


def _exact_size(problem: Problem, t: float) -> float:
    """Ghost cells included: a pulse can come in between the times that were surveyed."""
    rows, columns = (
        np.linspace(0, axis.padded - 1, _SURVEYED_LINES, dtype=int) for axis in problem.axes
    )
    return float(np.abs(problem.exact().at(rows, columns, t)).max())
