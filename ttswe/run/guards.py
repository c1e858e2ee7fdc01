"""What stops a run: values that blow up, and water that runs out."""

import math
from typing import NamedTuple

import numpy as np

from ttswe.arrays import norm
from ttswe.numerics.survey import Extremes, Pace
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.failures import authors_failures
from ttswe.run.tally import Tally
from ttswe.steppers.step import Step
from ttswe.steppers.stepper import State, Stepper
from ttswe.tt.stack import Stack

_BLOW_UP = 1e3  # times the size of the data: beyond any resonance, and reached at once by a fault
_SURVEYED_LINES = 64  # each way, which is enough to find a size within that factor
# Of a cell's usual thickness, by whether the bed is resolved. The high-order scheme's faces could
# run dry below the one, and faces over a rough bed close below the other.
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
    size: float  # the root mean square of η
    speed: float = 1.0  # of the fastest wave
    excess_speed: float = 0.0  # the most by which the flow outruns its own waves
    is_draining: bool = False  # whether only the scheme for the shore can follow the water now


def take(stepper: Stepper, step: Step) -> None:
    try:
        with authors_failures():  # or a division by zero in a source would pass for dry ground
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
    # Forcing can build a flow of any size up to the depth, and a dry plain may flood by metres.
    driven = problem.is_driven * max(1.0, 1 / problem.height_unit)
    return float(max(problem.amplitudes.max(), driven, size / problem.cells**0.5))


def survey(problem: Problem, stepper: Stepper, number: int, pace: Pace) -> Survey:
    """Look over the state after this `number` of steps. Raise a `Fault` if it cannot be water."""
    model = problem.model
    size, extremes = stepper.survey(number, pace if model.nonlinear else None)
    if not math.isfinite(size):
        raise Fault.blown_up()
    if extremes is None:
        return Survey(size)
    speed, minus_thickness, excess = Extremes(*extremes.tolist())
    if minus_thickness > 0 or (minus_thickness == 0 and not model.dries):
        raise Fault.dried()
    if not math.isfinite(speed):
        raise Fault.blown_up()
    is_draining = not model.dries and -minus_thickness < _LEAST_LEFT[model.bed == "resolved"]
    return Survey(size, max(speed, problem.constants.still**0.5), excess, is_draining)


def check_growth(problem: Problem, found: Survey, tally: Tally, t: float) -> None:
    """Raise a `Fault` if the state at t is far beyond what its data account for."""
    if not found.speed < _BLOW_UP * (1 + _BLOW_UP * tally.data_size):
        raise Fault.blown_up("the flow is thousands of times faster than its waves")
    if found.size > _BLOW_UP * tally.data_size and problem.has_exact_boundary:
        tally.data_size = max(tally.data_size, _exact_size(problem, t))
    if found.size > _BLOW_UP * tally.data_size:
        raise Fault.blown_up(f"the elevation has grown to {found.size * problem.height_unit:.3g} m")


def _exact_size(problem: Problem, t: float) -> float:
    """Return the size of `exact` at t, ghosts included, since a pulse may have come in unseen."""
    rows, columns = (
        np.linspace(0, axis.padded - 1, _SURVEYED_LINES, dtype=int) for axis in problem.axes
    )
    return float(np.abs(problem.exact().at(rows, columns, t)).max())
