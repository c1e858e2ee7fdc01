"""Changes of stepper within a run: from TT to the full grid, and to wetting and drying."""

import logging

from ttswe.errors import SLOWER_THAN_FULL, TooLargeError
from ttswe.numerics.runge_kutta import RK5
from ttswe.run.faults import now
from ttswe.run.integrator import prepare_for_fronts
from ttswe.run.startup import Setup, full_stepper
from ttswe.steppers.stepper import Stepper

log = logging.getLogger("ttswe")


def may_dry(setup: Setup) -> bool:
    """Whether the run can still go over to the scheme that wets and dries."""
    model, settings = setup.problem.model, setup.settings
    is_ruled_out = settings.backend.startswith("tt") or settings.integrator == RK5.name
    return model.nonlinear and not (model.dries or is_ruled_out)


def to_drying(setup: Setup, stepper: Stepper, seconds: float) -> Stepper:
    """Change the problem to the scheme that wets and dries, and return a full-grid stepper for it.

    The new stepper takes over the state of `stepper`. `seconds` is the model's time.
    """
    problem, settings, _, tally, _ = setup
    log.info("the water runs thin at %s, so from there on it may wet and dry", now(tally, seconds))
    if stepper.rank is not None:
        tally.switched_to_full = {"step": tally.steps, "time": seconds}
    problem.let_dry()
    tally.dries, tally.stretch = True, 1.0
    prepare_for_fronts(tally, settings)
    full = full_stepper(setup)
    # Only now is an initial η that lies below the bed read as a dry cell.
    full.load(stepper.state if tally.steps else full.initial_state())
    return full


def after_losing(setup: Setup, stepper: Stepper, seconds: float, finished: bool) -> Stepper:
    """Return the stepper to go on with, once TT has become slower than the full grid.

    The backend auto gets a full-grid stepper, if there is room for it and the run has not
    finished. Any other backend keeps `stepper`, with a warning.
    """
    _, settings, engine, tally, _ = setup
    when = f"at {now(tally, seconds)}, with rank {stepper.rank}"
    if settings.backend != "auto":
        tally.warn(f"{SLOWER_THAN_FULL} {when}; the backend auto would switch")
        return stepper
    if finished:
        return stepper
    try:
        full = full_stepper(setup)
    except TooLargeError as error:
        tally.warn(f"{SLOWER_THAN_FULL} {when}, but {error}")
        return stepper
    log.info("switched to the full grid %s", when)
    start = engine.clock()
    full.load(stepper.state if tally.steps else full.initial_state())  # which TT has not rounded
    tally.seconds += engine.clock() - start
    tally.stretch = min(tally.stretch, 1.0)
    tally.switched_to_full = {"step": tally.steps, "time": seconds}
    return full
