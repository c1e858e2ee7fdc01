"""The size of each step, in the solver's units."""

import math

from ttswe.errors import InputError
from ttswe.numerics.runge_kutta import METHODS, RK5, SSP_RK3, Method
from ttswe.problem.problem import Problem
from ttswe.solvers.settings import Settings

DEFAULT_COURANT = 0.4
_STIFF_ROOM = 2.5  # the stable step for rotation, drag and viscosity, over the one that we take
_MAX_STEPS = 1e13  # beyond this, round-off in the clock rivals a step
_COARSE_CELLS = 40  # beyond this, a fifth-order scheme's time error must be made to keep pace
_SLACK = 1e-9  # of a step: round-off must not add a tiny last one


def chosen_method(settings: Settings) -> Method:
    if settings.integrator != "auto":
        return METHODS[settings.integrator]
    as_before = settings.time_step != "auto" or settings.courant or settings.method == "paper"
    return SSP_RK3 if as_before else RK5


class TimeStep:
    def __init__(self, problem: Problem, settings: Settings, method: Method) -> None:
        order, constants = problem.model.scheme.order, problem.constants
        self._width = min(problem.widths)
        self._fixed: float | None = None
        if settings.time_step == "paper":
            assert problem.case._paper and problem.case._scales
            in_paper_units = problem.case._paper.step_ratios[order == 5] * problem.widths[0] ** (
                order / 3
            )
            self._fixed = in_paper_units * problem.speed_unit / problem.case._scales.velocity
        elif settings.time_step != "auto":
            self._fixed = float(settings.time_step) / problem.time_unit
        keeping_pace = min(1.0, _COARSE_CELLS / max(problem.shape)) ** (order / 3 - 1)
        if order == 5 and problem.has_exact_boundary:
            # Exact ghosts disagree with Runge-Kutta's stages. That leaves an error of Δt³/Δx in a
            # few cells, whose L2 norm is of fifth order only if Δt falls as Δx^(11/6).
            keeping_pace *= min(1.0, 2 * _COARSE_CELLS / max(problem.shape)) ** (1 / 6)
        self._courant = settings.courant or (
            DEFAULT_COURANT * keeping_pace
            if method is SSP_RK3
            else 0.9 * method.stable_courant[order]
        )
        self.flow_factor = 1.0 if method is SSP_RK3 or settings.courant else 1.47
        # With the waves' share, these keep the step inside Runge-Kutta's region of stability.
        stiffness = max(
            2 * problem.greatest_coriolis,
            2 * constants.drag,
            12.5 * constants.viscosity / self._width**2,
        )
        self._longest = 1 / stiffness if stiffness else math.inf
        self._stable_courant = method.stable_courant[order]
        if not self._limit(1.0) * _MAX_STEPS > problem.end_time:
            raise InputError(
                f"the run would take over {_MAX_STEPS:.0e} steps. Check the units of the time "
                "step, the Courant number, end_time, coriolis, drag and viscosity"
            )

    def _limit(self, speed: float) -> float:
        if self._fixed is not None:
            return self._fixed
        return min(self._courant * self._width / speed, self._longest)

    def plan(self, remaining: float, speed: float) -> tuple[float, int]:
        """The next step, and how many reach a time that is `remaining` away."""
        count = max(1, math.ceil(remaining / self._limit(speed) - _SLACK))
        return self._fixed if self._fixed and count > 1 else remaining / count, count

    def instability(self, dt: float, speed: float) -> str | None:
        """What makes this step too long, if anything does."""
        if (courant := dt * speed / self._width) > self._stable_courant:
            return f"gives a Courant number of {courant:.3g} (the limit is {self._stable_courant})"
        if dt > _STIFF_ROOM * self._longest:
            return "is too long for the rotation, drag or viscosity"
        return None
