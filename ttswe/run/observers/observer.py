"""The protocol that gauges and maxima follow."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ttswe.steppers.stepper import State

Findings = TypeVar("Findings", covariant=True)


class Instant(NamedTuple):
    """One time in both units, since converting would spoil an output time by round-off."""

    time: float  # in the solver's units
    seconds: float


class Observer(Protocol[Findings]):
    """Something that sees every state of a run, changes none, and lasts through checkpoints."""

    def observe(self, moment: Instant, state: State) -> None:
        """Take in the state at the start, or after a step. Later steps may overwrite `state`."""

    def save(self) -> dict[str, np.ndarray]:
        """Return all that `restore` needs, on the host.

        Released checkpoints hold these arrays, so their names and meanings must last. No two
        observers may use the same name.
        """

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        """Go on from what `save` returned. `saved` holds the other observers' arrays too."""

    def finish(self) -> Findings:
        """Return what was found, in SI units. It is called once, after the last step."""
