"""What the time loop asks of a stepper."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple, TypeAlias

import numpy as np

from ttswe.numerics.survey import Pace
from ttswe.problem.discrete.data import Dense
from ttswe.steppers.step import Step
from ttswe.tt.stack import Stack

State: TypeAlias = Stack | Dense  # of the interior cells, in the solver's units


class Headroom(NamedTuple):
    """What a stepper knows that may allow longer steps than the grid's."""

    error: float  # in time, of the last step, over what is allowed
    wavenumber: float  # of the shortest wave that it can hold


class Stepper(ABC):
    rank_limited = False  # whether a rank cap has cost accuracy
    rate_evaluations = 0
    rate_cells = 0  # whose rates the full grid has computed, over all those evaluations
    headroom: Headroom | None = None

    @abstractmethod
    def initial_state(self) -> State: ...

    @abstractmethod
    def load(self, state: State) -> None:
        """Take a state, on the host or the GPU, to go on from."""

    @property
    @abstractmethod
    def state(self) -> State:
        """The present state, where the engine keeps it. It is valid until the next step."""

    @property
    def rank(self) -> int | None:
        return None

    @abstractmethod
    def step(self, step: Step) -> None:
        """Advance, or raise and stay. The outcome depends on nothing but the state and `step`."""

    @abstractmethod
    def undo(self) -> None:
        """Take the last step back."""

    @abstractmethod
    def size(self) -> float:
        """The root mean square of η."""

    def survey(self, number: int, pace: Pace | None) -> tuple[float, np.ndarray | None]:
        """Return the `size`, and the `extremes` too if that is finite and there is a `pace`."""
        size = self.size()
        return size, self.extremes(number, pace) if pace and math.isfinite(size) else None

    def extremes(self, number: int, pace: Pace) -> np.ndarray:
        """Return the greatest of each of the `Extremes` in a nonlinear state."""
        raise TypeError("a linear state has no thickness to survey")
