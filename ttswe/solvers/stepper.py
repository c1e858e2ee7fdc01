"""What the time loop asks of a stepper."""

from typing import Protocol, TypeAlias

import numpy as np

from ttswe.problem.data import Dense
from ttswe.solvers.step import Step
from ttswe.tt.stack import Stack

State: TypeAlias = Stack | Dense  # of the interior cells, in the solver's units


class Stepper(Protocol):
    rank_limited: bool  # whether a rank cap has cost accuracy
    rate_evaluations: int

    def initial_state(self) -> State: ...

    def load(self, state: State) -> None:
        """Take a state from either side, to go on from."""

    @property
    def state(self) -> State:
        """On the engine's side, and valid until the next step."""

    @property
    def rank(self) -> int | None: ...

    def step(self, step: Step) -> None:
        """Advance. The outcome depends on nothing but the state and the arguments."""

    def size(self) -> float:
        """The root mean square of η."""

    def extremes(self, number: int, flow_factor: float) -> np.ndarray:
        """The greatest wave speed and minus the least thickness, of a nonlinear state."""
