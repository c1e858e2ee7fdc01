"""The arrays that hold the states of a Runge-Kutta step."""

from typing import NamedTuple

from ttswe.arrays import Array
from ttswe.backends.engine import Engine
from ttswe.numerics.runge_kutta import Method
from ttswe.numerics.stages import PAST


class StageArrays(NamedTuple):
    """What one stage reads and writes."""

    state: Array
    states: int  # how many its pass mixes
    past: dict[str, Array]
    out: Array


class Registers:
    def __init__(self, engine: Engine, shape: tuple[int, int, int]) -> None:
        self._engine, self._arrays = engine, [engine.xp.zeros(shape)]
        self.is_swapped = False  # a plan is for one of the two places that the state can be in

    @property
    def state(self) -> Array:
        return self._arrays[0]

    def stages(self, method: Method) -> list[StageArrays]:
        """Return the stages of a step from `state`. After the last, `swap` takes up the result."""
        stages, arrays, found = method.stages, self._arrays, []
        arrays += [self._engine.xp.zeros(self.state.shape) for _ in stages[len(arrays) :]]
        # The last stage overwrites the first one's result, of which each cell needs only its own.
        outs = [*arrays[1 : len(stages)], arrays[1]]
        for index, stage in enumerate(stages):
            past = dict(zip(PAST, [self.state, *arrays[1:index][::-1]], strict=False))
            found.append(StageArrays(arrays[index], len(stage.mix), past, outs[index]))
        return found

    def swap(self) -> None:
        """Exchange the start and the result of the last step."""
        self._arrays[:2], self.is_swapped = self._arrays[1::-1], not self.is_swapped
