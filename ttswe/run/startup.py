"""How a run starts: the stepper that it takes, and what it warns of."""

import logging
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ttswe.backends.engine import Engine
from ttswe.errors import TooLargeError
from ttswe.problem.case import notes_on
from ttswe.problem.discrete.data import NoLowRankError
from ttswe.problem.discrete.metric import near_pole_warnings
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.discrete.side_warnings import side_warnings
from ttswe.run.clock import Clock
from ttswe.run.guards import Fault, take
from ttswe.run.planning import array_memory
from ttswe.run.settings import Settings
from ttswe.run.tally import Tally
from ttswe.steppers.full import FullStepper
from ttswe.steppers.low_rank.choice import tt_stepper
from ttswe.steppers.step import Step
from ttswe.steppers.stepper import State, Stepper
from ttswe.tt.cross import CHECKED_LINES
from ttswe.tt.stack import Stack

log = logging.getLogger("ttswe")


class Setup(NamedTuple):
    """The parts of a run that stay the same when it changes its stepper."""

    problem: Problem
    settings: Settings
    engine: Engine
    tally: Tally


def first_stepper(setup: Setup, resumed: State | None) -> Stepper:
    """Return the run's first stepper, loaded with the `resumed` state or else the initial one."""
    low_rank = isinstance(resumed, Stack) if resumed else setup.settings.format == "tt"
    stepper = (_low_rank_stepper(setup) if low_rank else None) or full_stepper(setup)
    stepper.load(resumed or stepper.initial_state())
    return stepper


def full_stepper(setup: Setup) -> Stepper:
    problem, settings, engine, _ = setup
    in_tt = "" if problem.model.land else f"the backend tt-{settings.engine}, or "
    _require_memory(setup, "full", f"Use {in_tt}a coarser grid")
    return FullStepper(problem, engine, settings.threads)


def _low_rank_stepper(setup: Setup) -> Stepper | None:
    problem, settings, engine, tally = setup
    reason = "the case has land"
    if not problem.model.land:
        _require_memory(setup, "tt", "Use a coarser grid")
        try:
            return tt_stepper(
                problem, engine, settings.method, settings.tolerance, settings.max_rank
            )
        except NoLowRankError:
            if settings.backend != "auto":
                raise
        reason = "the data has no low rank"
    log.info("switched to the full grid at the start, since %s", reason)
    tally.switched_to_full = {"step": 0, "time": 0.0}
    return None


def _require_memory(setup: Setup, form: str, fix: str) -> None:
    case, (nx, ny) = setup.problem.case, setup.problem.shape
    # A run on a GPU needs the host's memory too, for its output.
    for engine in [setup.engine] if setup.engine.xp is np else [setup.engine, Engine()]:
        on_device = engine.xp is not np
        needed = array_memory(case, (nx, ny), form, on_device, setup.tally.integrator)
        if needed > (free := engine.free_memory()):
            raise TooLargeError(
                f"a {form} grid of {nx} × {ny} needs about {needed / 1e9:,.1f} GB of "
                f"{'device memory' if on_device else 'memory'}, "
                f"and {free / 1e9:,.1f} GB is free. {fix}"
            )


def warn_at_start(setup: Setup, clock: Clock, step: Step, low_rank: bool) -> None:
    problem, fixed_step = setup.problem, setup.settings.time_step != "auto"
    messages = [*notes_on(problem.case).warnings, *clock.warnings(step)]
    messages += problem.schedule.warnings_for(fixed_step=fixed_step, low_rank=low_rank)
    messages += near_pole_warnings(problem.axes[1]) + side_warnings(problem)
    if low_rank and (names := problem.sparsely_checked()):
        messages.append(
            f"the low-rank form of {', '.join(names)} was checked on {CHECKED_LINES:,} lines "
            "each way, so a feature that fits between them may be missing"
        )
    for message in messages:
        setup.tally.warn(message)


def warm_up(stepper: Stepper, step: Step, engine: Engine) -> float:
    """Compile and touch everything in a step that is thrown away, so that timing is fair.

    Returns the seconds that the step took.
    """
    start = engine.clock()
    with suppress(Fault):  # it shows again when the step counts
        take(stepper, step)
        stepper.undo()
    engine.synchronise()
    return engine.clock() - start
