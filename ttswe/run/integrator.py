"""Which integrator a run takes, if the user leaves that to us."""

import math

import numpy as np

from ttswe.arrays import ALL, norm, row_blocks
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.runge_kutta import RK5, SSP_RK3
from ttswe.numerics.stencils import GHOSTS, dissipation, shifts
from ttswe.problem.discrete.problem import Problem
from ttswe.run.bores import starts_with_a_bore
from ttswe.run.settings import Settings
from ttswe.run.tally import Tally
from ttswe.run.time_step import TimeStep
from ttswe.steppers.polar.rows import narrowest_row, row_cosines

# The share of any motion that SSP-RK3 may lose in a whole run, where the flow is not known before.
_UNNOTICED = 1e-6


def first_tally(problem: Problem, settings: Settings) -> Tally:
    """Return the tally of a new run, with the integrator that it then keeps."""
    tally = Tally(integrator=settings.chosen_integrator)
    if problem.model.dries or starts_with_a_bore(problem):
        prepare_for_fronts(tally, settings)
    # TT keeps RK5, whose estimate of the error it needs.
    elif _is_ours(settings) and settings.format == "full" and _three_stages_do(problem, settings):
        tally.integrator = SSP_RK3.name
    return tally


def prepare_for_fronts(tally: Tally, settings: Settings) -> None:
    """SSP-RK3 damps the overshoot of a bore, and keeps h ≥ 0 at a shore."""
    if _is_ours(settings):
        tally.integrator, tally.for_bores = SSP_RK3.name, True


def _is_ours(settings: Settings) -> bool:
    return settings.integrator == "auto" and settings.chosen_integrator == RK5.name


def _three_stages_do(problem: Problem, settings: Settings) -> bool:
    """Return whether SSP-RK3 is the cheaper, since more than the waves cap the step, and will do.

    At its own step its error in the waves keeps pace with the scheme's. What is left to check is
    what it loses of a motion that turns or changes at the rate r: (r Δt)⁴ / 24 in each step.
    """
    if narrowest_row(problem, SSP_RK3) > row_cosines(problem).min():  # it would filter more rows
        return False
    frames = (problem.case.output_every or math.inf) / problem.time_unit
    long, short = (
        min(TimeStep(problem, settings, method, for_bores=False).on_grid(1.0), frames)
        for method in (RK5, SSP_RK3)
    )
    if len(SSP_RK3.rows) / short >= len(RK5.rows) / long:
        return False
    rate = problem.greatest_coriolis + problem.constants.drag + 1 / problem.schedule.shortest_step
    if rate**4 * short**3 / 24 * problem.end_time <= _UNNOTICED:
        return True
    if problem.is_driven or problem.has_exact_boundary:
        return False
    turning, upwinding = _initial_losses(problem)
    return turning * short**3 / 24 <= upwinding


def _initial_losses(problem: Problem) -> tuple[float, float]:
    """Return the norms of r⁴ times the initial flow, and of the rate at which upwinding damps."""
    turning = upwinding = 0.0
    initial, coriolis, order = problem.initial(), problem.coriolis(), problem.model.scheme.order
    for rows in row_blocks(*problem.shape):
        state = initial.at(slice(rows.start, rows.stop + 2 * GHOSTS), ALL)
        own = slice(rows.start + GHOSTS, rows.stop + GHOSTS), INTERIOR
        rate = abs(coriolis.at(*own)) + problem.constants.drag
        # The whole state counts, since a hump of water soon becomes a flow.
        turning = math.hypot(turning, norm(rate**4 * state[:, INTERIOR, INTERIOR]))
        for axis, width in enumerate(problem.widths):
            lines = np.moveaxis(state, 1 + axis, 0)[:, :, INTERIOR]
            # Not the cells beside a side, whose ghosts are not yet the scheme's.
            damped = dissipation(shifts(lines), order, 1 / width)[GHOSTS:-GHOSTS]
            upwinding = math.hypot(upwinding, norm(damped))
    return turning, upwinding
