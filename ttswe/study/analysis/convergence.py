"""Errors along each series of grids, their observed orders, and the verdict on them."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from ttswe.run.settings import SCHEME_ORDERS
from ttswe.study.analysis.norms import Difference, Errors, NotComparable, difference_norms
from ttswe.study.analysis.outcomes import Outcome
from ttswe.study.planning.members import Member
from ttswe.study.planning.plan import SweptCase

PASS_MARKS = {3: 2.85, 5: 4.75}  # by formal order
SPHERE_PASS_MARKS = {3: 2.85, 5: 4.5}
# Two grids whose velocities differ by a greater share than this do not resolve the flow.
RESOLVED = 0.01
# Cells along y are rounded to keep them square, so the two axes refine by nearly the same ratio.
_RATIO_TOLERANCE = 0.05


@dataclass
class Level:
    """One grid of a series."""

    outcome: Outcome
    errors: Errors = field(default_factory=dict)
    normalised: Errors = field(default_factory=dict)  # Williamson's, on the sphere
    reference_shape: tuple[int, int] | None = None  # None: errors against the exact solution
    refinement: float | None = None  # from the level before, if that gives an order
    coarser: "Level | None" = None
    from_full: Errors = field(default_factory=dict)  # TT minus full grid
    # How the runs that the order rests on differ in their integrator or their bed scheme.
    mixtures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, int]:
        return self.outcome.configuration.shape

    def error(self, name: str, norm: str = "l2") -> float | None:
        return self.errors.get(name, {}).get(norm)

    def order(self, name: str, norm: str = "l2") -> float | None:
        """None unless both errors are finite and positive."""
        if self.coarser is None or self.refinement is None:
            return None
        coarse, fine = self.coarser.error(name, norm), self.error(name, norm)
        if coarse is None or fine is None or not (0 < coarse < math.inf and 0 < fine < math.inf):
            return None
        return (math.log(coarse) - math.log(fine)) / math.log(self.refinement)


@dataclass
class GridSeries:
    """The whole runs of one case, member, scheme and backend, from coarse to fine."""

    case: SweptCase
    scheme: str
    backend: str
    levels: list[Level]

    @property
    def label(self) -> str:
        """The label of its runs, without the grid."""
        *problem, _, backend = self.levels[0].outcome.configuration.label.split("/")
        return "/".join([*problem, backend])

    @property
    def reference(self) -> str:
        """What the errors are measured against."""
        return "exact" if self.case.has_exact else "next grid"

    @property
    def formal_order(self) -> int:
        return SCHEME_ORDERS[self.scheme]

    @property
    def pass_mark(self) -> float:
        return (SPHERE_PASS_MARKS if self.case.spherical else PASS_MARKS)[self.formal_order]

    @property
    def grids_needed(self) -> int:
        return 2 if self.case.has_exact else 3

    @property
    def deciding_levels(self) -> list[Level]:
        """The levels that the verdict's order is taken from."""
        return self.levels[-self.grids_needed :]

    @property
    def judged_level(self) -> Level:
        """The finest level that can have an error. The finest grid cannot check itself."""
        return self.levels[-1 if self.case.has_exact or len(self.levels) == 1 else -2]

    @property
    def scheme_changes(self) -> list[str]:
        """A sentence for each place in the series where the bed scheme changes."""
        return _scheme_changes([level.outcome for level in self.levels])

    def verdict(self) -> tuple[str, str]:
        """One of pass, fail, incomplete and not judged, and the reason for all but a pass."""
        if holes := [level.outcome for level in self.levels if not level.outcome.done]:
            grids = ", ".join(hole.configuration.settings.grid for hole in holes)
            return "incomplete", f"no result on grid {grids} ({holes[0].hole})"
        if len(self.levels) < self.grids_needed:
            return "not judged", f"an order needs {self.grids_needed} grids"
        level = self.judged_level
        if level.refinement is None or level.coarser is None:
            return "not judged", "the finest grids do not refine evenly"
        if not (level.errors and level.coarser.errors):
            return "not judged", "; ".join(level.notes or level.coarser.notes)
        if level.mixtures:
            return "not judged", "; ".join(level.mixtures)
        order = level.order(self.case.fields[0])
        if order is None:
            return "fail", "an error is zero or not finite, so there is no order"
        gap = level.coarser.normalised.get("velocity", {}).get("l2") or 0.0
        if not self.case.has_exact and gap > RESOLVED:  # an order would be luck, high or low
            coarse, fine = (
                each.outcome.configuration.settings.grid for each in (level.coarser, level)
            )
            return "not judged", (
                f"the flow is not resolved: velocities on grids {coarse} and {fine} differ by "
                f"{gap:.1%}, and an order needs {RESOLVED:.0%} or less"
            )
        if order < self.pass_mark:
            return "fail", f"order {order:.4f} is below {self.pass_mark}"
        return "pass", ""


def convergence_series(outcomes: list[Outcome]) -> list[GridSeries]:
    grouped: dict[tuple[SweptCase, Member, str, str], list[Level]] = defaultdict(list)
    full_grid: dict[tuple, Outcome] = {}
    for outcome in outcomes:
        each, settings = outcome.configuration, outcome.configuration.settings
        if each.is_probe:
            continue
        grouped[each.case, each.member, settings.scheme, settings.backend].append(Level(outcome))
        if outcome.done and settings.format == "full":
            full_grid.setdefault(each.problem, outcome)

    every_series = []
    for (case, _, scheme, backend), levels in grouped.items():
        levels.sort(key=lambda level: (math.prod(level.shape), level.shape))
        for coarser, level in pairwise(levels):
            level.coarser, level.refinement = coarser, _refinement(coarser, level)
        if case.has_exact:
            for level in levels:
                level.errors = level.outcome.record.get("errors") or {}
                level.normalised = level.outcome.record.get("normalised_errors") or {}
        else:
            _measure_against_next_grid(levels)
            for level in levels:
                each = level.outcome.configuration
                if each.settings.format == "tt" and (full := full_grid.get(each.problem)):
                    level.from_full = _difference(level, full).errors
                    if level.from_full and level.outcome.integrator != full.integrator:
                        level.notes.append("TT and the full grid took different integrators")
        every_series.append(GridSeries(case, scheme, backend, levels))
        _mark_mixtures(every_series[-1])
    return every_series


def _mark_mixtures(series: GridSeries) -> None:
    """A change of integrator or of bed scheme changes the error, which would pass for an order."""
    for first, level in enumerate(series.levels[1:]):
        if not level.errors:
            continue
        runs = [each.outcome for each in series.levels[first : first + series.grids_needed]]
        used = {run.configuration.settings.grid: run.integrator for run in runs if run.done}
        if len(set(used.values())) > 1:
            where = ", ".join(f"{integrator} on grid {grid}" for grid, integrator in used.items())
            level.mixtures.append(f"the order mixes integrators: {where}")
        level.mixtures += _scheme_changes(runs)


def _scheme_changes(runs: list[Outcome]) -> list[str]:
    """A run that does not record its bed scheme is passed over."""
    known = [(run.bed_scheme, run.configuration.settings.grid) for run in runs if run.bed_scheme]
    return [
        f"the bed scheme changes from {old} on grid {coarse} to {new} on grid {fine}"
        for (old, coarse), (new, fine) in pairwise(known)
        if old != new
    ]


def _refinement(coarse: Level, fine: Level) -> float | None:
    """The ratio of cell widths. An axis may stay as it is, for a flow that is uniform along it."""
    ratios = [new / old for old, new in zip(coarse.shape, fine.shape, strict=True) if new != old]
    is_even = min(ratios) > 1 and math.isclose(ratios[0], ratios[-1], rel_tol=_RATIO_TOLERANCE)
    return ratios[0] if is_even else None


def _measure_against_next_grid(levels: list[Level]) -> None:
    for level, finer in pairwise(levels):
        level.errors, level.normalised = _difference(level, finer.outcome)
        level.reference_shape = finer.shape
        # Successive differences fall at the scheme's order only if the ratio stays the same.
        if level.refinement != finer.refinement:
            level.refinement = None
    alone = "no exact solution or finer grid gives an error"
    levels[-1].notes.append("the finest grid is the reference" if len(levels) > 1 else alone)


def _difference(level: Level, other: Outcome) -> Difference:
    if not level.outcome.done:
        return Difference({}, {})
    if not other.done:
        level.notes.append(f"no result on grid {other.configuration.settings.grid} to compare with")
        return Difference({}, {})
    fields = other.configuration.case.fields
    try:
        return difference_norms(level.outcome.folder, other.folder, fields)
    except NotComparable as reason:
        level.notes.append(str(reason))
        return Difference({}, {})
