"""The last guard: a warning for a flow that is faster than anything could have made it."""

from typing import Any

import numpy as np

from ttswe.arrays import lattice, to_host
from ttswe.numerics.stencils import GHOSTS
from ttswe.numerics.thin_water import velocity_factor
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.domain import place_in_words
from ttswe.run.tally import Tally
from ttswe.steppers.stepper import State

_OPENING = "the flow reached an absurd speed"
# In metres. The flow down the highest spillways outruns its own waves as if it had fallen this far.
_HIGHEST_FALL = 125.0
_ROOM = 4  # times the speed of a fall through the whole case. A broken dam's front has 1.4
_SEARCHED_LINES = 2048  # each way, which bounds the memory that the search for the place takes


class RunawayGuard:
    """It watches by how much the flow outruns its own waves, which deep currents never do."""

    def __init__(self, problem: Problem, tally: Tally, xp: Any) -> None:
        self._problem, self._tally, self._xp = problem, tally, xp
        scaled, height = problem.scaled, float(problem.amplitudes[0])
        relief = np.ptp(scaled.survey("depth", scaled.depth)) + scaled.deep + 2 * height
        fall = min(_ROOM**2 * relief, _HIGHEST_FALL / problem.height_unit)
        self._limit = (2 * fall) ** 0.5 + 2 * problem.sizes.initial_speed

    def check(self, excess_speed: float, state: State, seconds: float) -> None:
        is_known = any(warning.startswith(_OPENING) for warning in self._tally.warnings)
        if excess_speed > self._limit and not is_known:
            speed, place = self._fastest(state)
            self._tally.warn(
                f"{_OPENING}, {speed:.3g} m/s, at {place}, t = {seconds:g} s. Do not trust the "
                "results there. Check the units of the forcing, or add friction with `manning`"
            )

    def _fastest(self, state: State) -> tuple[float, str]:
        problem = self._problem
        rows, columns = (lattice(size, _SEARCHED_LINES) for size in problem.shape)
        on_engine = (self._xp.asarray(lines) for lines in (rows, columns))
        eta, *flow = to_host(state.at(*on_engine))
        h = np.maximum(problem.depth().at(GHOSTS + rows, GHOSTS + columns)[0] + eta, 0.0)
        speeds = np.hypot(*flow) * velocity_factor(h, problem.constants.still)
        i, j = np.unravel_index((speeds - np.sqrt(h)).argmax(), h.shape)
        x, y = (
            axis.start + (cell + 0.5) * axis.width
            for axis, cell in zip(problem.axes, (rows[i], columns[j]), strict=True)
        )
        return speeds[i, j] * problem.speed_unit, place_in_words(x, y, problem.model.spherical, 6)
