"""The third-order strong-stability-preserving Runge-Kutta method of Shu and Osher."""

from typing import NamedTuple

from ttswe.numerics.stencils import Value


class Stage(NamedTuple):
    time: float  # at which the rate is taken, as a fraction of the step
    weight: float  # of the Euler step, against the state at the start


STAGES = (Stage(0.0, 1.0), Stage(1.0, 1 / 4), Stage(0.5, 2 / 3))


def stage_result(start: Value, current: Value, rate: Value, dt: Value, weight: Value) -> Value:
    """(1 - weight) start + weight (current + dt rate), as an increment so that no mass drifts."""
    return start + weight * ((current - start) + dt * rate)
