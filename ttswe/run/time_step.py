"""The size of each step, in the solver's units."""

import math

from ttswe.errors import InputError
from ttswe.numerics import shore
from ttswe.numerics.runge_kutta import RK5, Method
from ttswe.numerics.survey import Pace
from ttswe.problem.case import notes_on
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.discrete.sides import has_sloping_corner
from ttswe.run.planning import STEP_ADVICE
from ttswe.run.settings import Settings
from ttswe.steppers.polar import row_narrowness, step_widths

_SSP_COURANT = 0.4  # the paper's, which is safe for every scheme and side
# Long steps across the first sharp jump would leave ripples behind. So a run that starts with one
# takes this Courant number, which grows by this factor in each step until it is the usual one.
_FIRST_BORE_COURANT, _BORE_GROWTH = 0.1, 1.2
_SETTLED = 20  # steps, after which that growth has passed every limit
# Of the stable Courant number, by whether the scheme is WENO, whose weights lower it at a front.
_FREE_SHARES = {False: 0.85, True: 0.7}
_SHORE_COURANT = 0.6  # just below `shore.STABLE_COURANT`
_FLOW_FACTOR = 1.47  # a diagonal current lowers the limit by this much more than a wave does
_CORNER_SHARE = 0.73  # of the fifth order's limit. Where two sloping sides meet, 0.75 is stable
_DAMPED_SHARE = 0.9  # of the stable Courant number, for waves and damping together
_UPWIND_DAMPING = 32 / 15  # the rate at which fifth-order upwinding damps a chessboard, in c / Δx
_STIFF_ROOM = 2.5  # the stable step for rotation, drag and viscosity, over the one that we take
# Radians that the shortest wave in TT's bases may turn in a step. RK5 then lets that wave grow by
# 2% a step at most, which is slow enough for the error control to stop.
_REACH = 2.4
_MAX_STEPS = 1e13  # beyond this, round-off in the clock rivals a step
_COARSE_CELLS = 40  # beyond this, a fifth-order scheme's time error must be made to keep pace
_SLACK = 1e-9  # of a step: round-off must not add a tiny last one


class TimeStep:
    """SSP-RK3's steps keep pace with the scheme's order, unless `for_bores` or `is_capped`."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        method: Method,
        for_bores: bool,
        is_capped: bool = False,
    ) -> None:
        self._problem, self._for_bores = problem, for_bores
        self._width, viscous_width = step_widths(problem, method)
        self._fixed = _fixed_step(problem, settings)
        # Only a step that is ours to choose may be lengthened, or taken again.
        self.is_fixed = self._fixed is not None
        self.is_free = not (self.is_fixed or settings.courant) and (
            for_bores or is_capped or method is RK5
        )
        self._stable_courant = method.stable_courant[problem.model.scheme.order]
        self._cautious_courant = _cautious_courant(problem)
        self._courant, self.pace = settings.courant or self._cautious_courant, Pace()
        if self.is_free:
            self._courant = _FREE_SHARES[problem.model.scheme.weno] * self._stable_courant
            self._courant *= 1.0 if for_bores else _boundary_pace(problem)
            self.pace = Pace(_FLOW_FACTOR)
            if has_sloping_corner(problem):
                self._courant = min(self._courant, _CORNER_SHARE * method.stable_courant[5])
        if problem.model.dries and self.is_free:
            narrowness = row_narrowness(problem, method, self._width)
            self.pace = Pace(_FLOW_FACTOR, self._courant / _SHORE_COURANT, narrowness)
        elif problem.model.dries:
            self._stable_courant = shore.STABLE_COURANT
        # Viscosity damps the shortest wave at 12.1 ν / Δx².
        drag, viscous = (
            problem.constants.drag,
            12.5 * problem.constants.viscosity / viscous_width**2,
        )
        stiffness = max(2 * problem.greatest_coriolis, 2 * drag, viscous)
        # Upwinding damps that wave too, and the rates add. So damping counts as a faster wave.
        self._damping_speed = (drag + viscous) * self._width / _UPWIND_DAMPING
        self._stiff = 1 / stiffness if stiffness else math.inf
        if not self.on_grid(1.0) * _MAX_STEPS > problem.end_time:
            raise InputError(f"the run would take over {_MAX_STEPS:.0e} steps. {STEP_ADVICE}")

    def on_grid(self, speed: float, number: int = _SETTLED) -> float:
        """Return the full grid's step for the fastest wave, after this `number` of steps."""
        if self._fixed is not None:
            return self._fixed
        courant = self._courant
        if self._for_bores:
            courant = min(_FIRST_BORE_COURANT * _BORE_GROWTH ** min(number, _SETTLED), courant)
        damped = max(courant, _DAMPED_SHARE * self._stable_courant) / (speed + self._damping_speed)
        return min(courant * self._width / speed, damped * self._width, self._stiff)

    def shortest(self, speed: float) -> float:
        """Return a step so short that a failure cannot be its fault."""
        return min(self._cautious_courant * self._width / speed, self._stiff)

    def in_bases(self, speed: float, wavenumber: float) -> float:
        """A stable step for RK5, in bases that hold no shorter wave than this."""
        constants = self._problem.constants
        turning = math.hypot(speed * wavenumber, self._problem.greatest_coriolis)
        fastest = turning + constants.drag + constants.viscosity * wavenumber**2
        return _REACH / fastest if fastest else math.inf

    def plan(self, remaining: float, longest: float) -> tuple[float, int]:
        """The next step, and how many reach a time that is `remaining` away."""
        count = max(1, math.ceil(remaining / longest - _SLACK))
        return self._fixed if self._fixed and count > 1 else remaining / count, count

    def instability(self, dt: float, speed: float) -> str | None:
        """What makes this step too long for the grid, if anything does."""
        if (courant := dt * speed / self._width) > self._stable_courant:
            return f"gives a Courant number of {courant:.3g} (the limit is {self._stable_courant})"
        if dt > _STIFF_ROOM * self._stiff:
            return "is too long for the rotation, drag or viscosity"
        return None


def _fixed_step(problem: Problem, settings: Settings) -> float | None:
    if settings.time_step == "auto":
        return None
    if settings.time_step != "paper":
        return float(settings.time_step) / problem.time_unit
    notes, order = notes_on(problem.case), problem.model.scheme.order
    assert notes.paper and notes.scales
    in_paper_units = notes.paper.step_ratios[order == 5] * problem.widths[0] ** (order / 3)
    return in_paper_units * problem.speed_unit / notes.scales.velocity


def _boundary_pace(problem: Problem) -> float:
    """RK5's ghosts agree with its stages for free linear waves alone.

    Otherwise a few cells keep an error of Δt⁷/Δx⁴, whose L2 norm is of fifth order only if the
    Courant number falls as Δx^(3/14).
    """
    model = problem.model
    if model.scheme.order == 5 and problem.has_exact_boundary and (model.nonlinear or model.forced):
        return min(1.0, 16 / max(problem.shape)) ** (3 / 14)
    return 1.0


def _cautious_courant(problem: Problem) -> float:
    """Return the Courant number at which SSP-RK3's error keeps pace with the scheme's."""
    order, cells = problem.model.scheme.order, max(problem.shape)
    keeping_pace = min(1.0, _COARSE_CELLS / cells) ** (order / 3 - 1)
    if order == 5 and problem.has_exact_boundary:
        # Exact ghosts disagree with Runge-Kutta's stages. That leaves an error of Δt³/Δx in a
        # few cells, whose L2 norm is of fifth order only if Δt falls as Δx^(11/6).
        keeping_pace *= min(1.0, 2 * _COARSE_CELLS / cells) ** (1 / 6)
    return _SSP_COURANT * keeping_pace
