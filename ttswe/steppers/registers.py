"""The arrays that hold the states of a Runge-Kutta step."""

from collections.abc import Iterator
from typing import NamedTuple

from ttswe.arrays import Array
from ttswe.backends.engine import Engine
from ttswe.numerics.passes import Constants
from ttswe.numerics.stages import PAST, stage_constants
from ttswe.steppers.step import Moment, Step


class StageArrays(NamedTuple):
    """What one stage reads and writes."""

    moment: Moment
    constants: Constants
    state: Array
    states: int  # how many its pass mixes
    past: dict[str, Array]
    out: Array


class Registers:
    def __init__(self, engine: Engine, shape: tuple[int, int, int]) -> None:
        self._engine, self._arrays = engine, [engine.xp.zeros(shape)]

    @property
    def state(self) -> Array:
        return self._arrays[0]

    def stages(self, step: Step, constants: Constants) -> Iterator[StageArrays]:
        """Once each is done, `state` is the result. Until then, it is the start."""
        stages, arrays = step.method.stages, self._arrays
        arrays += [self._engine.xp.zeros(self.state.shape) for _ in stages[len(arrays) :]]
        # The last stage overwrites the first one's result, of which each cell needs only its own.
        outs = [*arrays[1 : len(stages)], arrays[1]]
        most = max(len(stage.mix) for stage in stages)
        for index, (stage, moment) in enumerate(zip(stages, step.moments(), strict=False)):
            # Rather than compile a kernel for each stage, mix in the start with no weight.
            states = most if self._engine.compiles else len(stage.mix)
            earlier = arrays[1:index][::-1][: max(0, len(stage.mix) - 1)]
            past = dict.fromkeys(PAST[: max(1, states)], self.state)
            past |= dict(zip(PAST[1:], earlier, strict=False))
            at_stage = stage_constants(constants, stage, step.length)
            yield StageArrays(moment, at_stage, arrays[index], states, past, outs[index])
        self.undo()

    def undo(self) -> None:
        """Exchange the start and the result of the last step."""
        self._arrays[:2] = self._arrays[1::-1]
