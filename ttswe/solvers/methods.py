"""Which TT stepper a method uses for a problem."""

from ttswe.backends.engine import Engine
from ttswe.problem.discrete.grid import INTERIOR
from ttswe.problem.discrete.problem import Problem
from ttswe.solvers.channel import ChannelStepper, find_channel
from ttswe.solvers.paper import PaperStepper
from ttswe.solvers.projected import separated_data
from ttswe.solvers.settings import Settings
from ttswe.solvers.shared import SharedStepper
from ttswe.solvers.stepper import Stepper
from ttswe.solvers.surroundings import Surroundings


def tt_stepper(problem: Problem, engine: Engine, settings: Settings) -> Stepper:
    surroundings = Surroundings(problem, engine, low_rank=True)
    initial = problem.initial().low_rank(0.0).cropped(INTERIOR, INTERIOR)
    if settings.method == "paper":
        return PaperStepper(surroundings, initial, settings.tolerance, settings.max_rank)
    data = separated_data(surroundings)
    if data is not None and (channel := find_channel(surroundings, data, initial)):
        along, modes = channel
        if modes.shape[1] <= (settings.max_rank or modes.shape[1]):
            return ChannelStepper(surroundings, initial, along, modes)
    return SharedStepper(surroundings, initial, settings.tolerance, settings.max_rank)
