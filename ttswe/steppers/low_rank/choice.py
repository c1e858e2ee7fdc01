"""Which TT stepper a method uses for a problem."""

from ttswe.backends.engine import Engine
from ttswe.numerics.axis import INTERIOR
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.inputs import KernelInputs
from ttswe.steppers.low_rank.channel import ChannelStepper, find_channel
from ttswe.steppers.low_rank.galerkin import GalerkinStepper
from ttswe.steppers.low_rank.paper import PaperStepper
from ttswe.steppers.low_rank.projected import separated_data
from ttswe.steppers.stepper import Stepper


def tt_stepper(
    problem: Problem, engine: Engine, method: str, tolerance: str | float, max_rank: int | None
) -> Stepper:
    """Return the paper's stepper if asked, else the channel's if it fits, else the general one."""
    inputs = KernelInputs(problem, engine, low_rank=True)
    initial = problem.initial().low_rank(0.0).cropped(INTERIOR, INTERIOR)
    if method == "paper":
        return PaperStepper(inputs, initial, tolerance, max_rank)
    data = separated_data(inputs)
    if data is not None and (channel := find_channel(inputs, data, initial)):
        along, modes = channel
        if modes.shape[1] <= (max_rank or modes.shape[1]):
            return ChannelStepper(inputs, initial, along, modes)
    return GalerkinStepper(inputs, initial, tolerance, max_rank)
