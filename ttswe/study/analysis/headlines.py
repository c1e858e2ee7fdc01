"""What an ensemble found, in sentences: how far each outcome ranges, and what moves it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import NamedTuple

from ttswe.errors import InputError
from ttswe.results.dataset import open_run
from ttswe.study.analysis.convergence import GridSeries
from ttswe.study.analysis.ensemble import finest_ensemble
from ttswe.study.analysis.influence import Values, is_constant, shares, varying
from ttswe.study.analysis.measures import finest_measures
from ttswe.study.analysis.outcomes import Outcome
from ttswe.study.planning.layout import gauge_names
from ttswe.study.planning.members import short
from ttswe.study.planning.plan import Plan
from ttswe.study.table_text import is_number

_DIGITS = 3


class _Measure(NamedTuple):
    words: str
    unit: str = " m"
    extreme: str = "greatest"  # the end that matters, whose member is named
    when_absent: str = "It is unknown"


_SECONDS = _Measure("The stepping time", " s")


@dataclass(frozen=True)
class Headline:
    """The findings on one case."""

    case: str
    title: str
    sentences: list[str]


def headlines(plan: Plan, every_series: list[GridSeries]) -> list[Headline]:
    """Return one for each case whose members differ, from the members on one grid and scheme."""
    by_case: dict[str, dict[Path, GridSeries]] = defaultdict(dict)
    for series in every_series:
        by_case[series.case.name][series.levels[-1].outcome.folder] = series
    found = []
    for of_case in by_case.values():
        title, members = _compared([series.levels[-1].outcome for series in of_case.values()])
        if varying([plan.values(member.configuration) for member in members]):
            found.append(_headline(plan, title, [of_case[member.folder] for member in members]))
    return found


def _compared(runs: list[Outcome]) -> tuple[str, list[Outcome]]:
    """Return the members that differ in parameters, or else in options alone, and their title."""
    if len({run.configuration.member.parameters for run in runs}) > 1:
        ensemble = finest_ensemble(runs)
        return ensemble.title, ensemble.members
    groups = defaultdict(list)
    for run in runs:
        settings = run.configuration.settings
        groups[f"{settings.scheme}, grid {settings.grid}, {settings.backend}"].append(run)
    how = max(groups, key=lambda key: (sum(run.done for run in groups[key]), key))
    return f"{runs[0].configuration.case.name} ({how})", groups[how]


def _headline(plan: Plan, title: str, members: list[GridSeries]) -> Headline:
    # A sample that is given twice counts twice, as it does in the figures.
    rows = [each for each in members for _ in range(each.levels[-1].outcome.configuration.weight)]
    done = [each for each in rows if each.levels[-1].outcome.done]
    values = [plan.values(each.levels[-1].outcome.configuration) for each in done]
    sentences = [_sentence(measure, values, outcomes) for measure, outcomes in _outcomes(done)]
    return Headline(
        members[0].case.name, f"{title}: {len(done):,} of {len(rows):,} members done", sentences
    )


def _outcomes(done: list[GridSeries]) -> Iterator[tuple[_Measure, list[float | None]]]:
    """Yield what was measured, with each member's value: the water first, and then the solver."""
    if not done:
        return
    runs, case = [each.levels[-1].outcome for each in done], done[0].case
    measured = list(map(finest_measures, done))
    gauges = gauge_names([run.configuration for run in runs])
    for gauge in gauges:
        peak = _Measure(f"The peak at {gauge}", when_absent="The gauge stays dry")
        arrival = _Measure(f"The arrival at {gauge}", " s", "earliest", "No wave arrives")
        yield peak, [each.get(f"peak_{gauge}") for each in measured]
        yield arrival, [each.get(f"arrival_{gauge}") for each in measured]
    if case.has_maxima and not gauges:
        yield _Measure("The highest water anywhere"), list(map(_highest_water, runs))
    against = "error" if case.has_exact else "difference from the next grid"
    of_solver = {
        f"{case.fields[0]}_l2": _Measure(f"The L2 {against} of {case.fields[0]}"),
        "tt_minus_full_l2": _Measure("The L2 difference of TT from the full grid"),
        "max_rank": _Measure("The highest rank", ""),
        "seconds": _SECONDS,
    }
    for key, measure in of_solver.items():
        if any(map(is_number, outcomes := [each[key] for each in measured])):
            yield measure, outcomes


def _highest_water(run: Outcome) -> float | None:
    try:
        with open_run(run.folder) as solution:
            return float(solution["eta_max"].max())
    except (InputError, OSError):
        return None


def _sentence(measure: _Measure, members: Sequence[Values], outcomes: list[float | None]) -> str:
    known = [
        (y, m) for y, m in zip(outcomes, members, strict=True) if y is not None and is_number(y)
    ]
    heights, absent = [height for height, _ in known], len(members) - len(known)
    lacking = f" {measure.when_absent} in {absent:,} of {len(members):,} members." * bool(absent)
    if not known:
        return f"{measure.words} has no value.{lacking}"
    if is_constant(heights):
        wherever = "wherever it has a value" if absent else "in every member"
        return f"{measure.words} is {_written(heights)[0]}{measure.unit} {wherever}.{lacking}"
    low, middle, high = _written([min(heights), median(heights), max(heights)])
    text = (
        f"{measure.words} ranges from {low} to {high}{measure.unit}, "
        f"with a median of {middle}{measure.unit}.{lacking}"
    )
    if measure is _SECONDS:  # which a busy machine moves as much as any parameter
        return text
    extreme = (min if measure.extreme == "earliest" else max)(heights)
    tied = [member for height, member in known if is_constant([height, extreme])]
    names = varying(members)
    shared = [name for name in names if name in tied[0] and name not in varying(tied)]
    given = ", ".join(f"{name}={short(tied[0][name])}" for name in shared)
    which = f" It is {measure.extreme} with {given}." * bool(given)
    causes = f" {_causes(shares(members, outcomes))}" if len(names) > 1 else ""
    return text + which + causes


def _written(values: list[float]) -> list[str]:
    """Return the numbers with a few digits, or with enough to tell the first from the last."""
    for digits in range(_DIGITS, 7):
        texts = [short(float(value), digits) for value in values]
        if texts[0] != texts[-1] or is_constant(values):
            break
    return texts


def _causes(found: dict[str, float]) -> str:
    if not found:
        return "The members are too few, or too alike, to tell which parameter moves it."
    parts = ", ".join(f"{name} {share:.0%}" for name, share in found.items())
    return f"The share of its variance that each parameter explains alone: {parts}."
