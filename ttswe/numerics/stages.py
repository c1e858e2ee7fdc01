"""Passes that finish a Runge-Kutta stage where its rate is computed, which spares the memory."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

from ttswe.numerics import shore_limits
from ttswe.numerics.finite_volume import rate_passes
from ttswe.numerics.model import Model
from ttswe.numerics.passes import MIXES, Constants, Margin, Pass, Read, even_margin
from ttswe.numerics.runge_kutta import Stage, stage_result
from ttswe.numerics.stencils import Value

# What a stage reads of each cell beside "state": the start, then the states before, latest first.
PAST = ("start", *(f"earlier{index}" for index in range(1, len(MIXES))))


def stage_constants(constants: Constants, stage: Stage, dt: float) -> Constants:
    return constants._replace(
        dt=dt, weight=stage.weight, **dict(zip(MIXES, stage.mix, strict=False))
    )


@cache
def stage_passes(model: Model, states: int) -> tuple[Pass, ...]:
    """Passes whose result is the state after a stage that mixes this many `states`."""
    *others, rates = rate_passes(model, zoned=True)
    # Where the rate is taken of plain means, "latest" has the means by area that a stage mixes.
    latest = "latest" if model.reads_plain_means else "state"
    last = stage_pass(rates.margins, rates.formula, states, latest)
    return (
        *others,
        replace(last, formula=partial(_with_bounded_speeds, last)) if model.dries else last,
    )


@cache
def stage_with(rates: Pass, states: int) -> Pass:
    """Return the pass that finishes a stage with the result of `rates` as its rate."""
    return stage_pass(rates.margins, rates.formula, states, "latest")


def _with_bounded_speeds(stage: Pass, read: Read, constants: Constants) -> list[Value]:
    return shore_limits.with_bounded_speeds(stage.formula(read, constants), read, constants)


def stage_pass(
    margins: Mapping[str, Margin],
    rates: Callable[[Read, Constants], Sequence[Value]],
    states: int,
    latest: str = "state",
) -> Pass:
    def formula(read: Read, constants: Constants) -> list[Value]:
        stage = Stage(constants.weight, tuple(getattr(constants, name) for name in MIXES))
        results = []
        for field, rate in enumerate(rates(read, constants)):
            mixed = [read(name, field, 0, 0) for name in (latest, *PAST[1:])[:states]]
            start = read("start", field, 0, 0)
            results.append(stage_result(stage, start, mixed, rate, constants.dt))
        return results

    own = dict.fromkeys(("latest", *PAST), even_margin(0))
    return Pass("result", 3, {**margins, **own}, formula)
