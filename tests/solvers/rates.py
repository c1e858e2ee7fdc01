"""The rates of any states, with the sides but with no step."""

import numpy as np

from ttswe.backends import load_engine
from ttswe.numerics.finite_volume import rate_passes
from ttswe.numerics.runge_kutta import RK5
from ttswe.steppers.inputs import KernelInputs
from ttswe.steppers.step import Step


def rates_of(problem, states):
    """For states on (count, field, x, y)."""
    engine, (nx, ny) = load_engine("numba"), problem.shape
    inputs = KernelInputs(problem, engine, low_rank=False)
    state, out = np.zeros((3, nx + 6, ny + 6)), np.empty((3, nx, ny))
    stage = inputs.for_stage(state, inputs.whole)
    sweep = stage.sweep(rate_passes(problem.model), np.array(problem.constants), out, {})
    run = engine.prepare([*stage.phases, sweep])
    stage.set_moment(Step(0, 1, 1, 0, RK5).moments()[0])
    rates = []
    for each in states:
        state[:, 3:-3, 3:-3] = each
        run()
        rates.append(out.copy())
    return np.array(rates)
