"""All that is known of a sweep at one moment: the source of every table, figure and verdict."""

import textwrap
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from ttswe.errors import SLOWER_THAN_FULL
from ttswe.study.analysis.convergence import GridSeries, Level, convergence_series
from ttswe.study.analysis.headlines import Headline, headlines
from ttswe.study.analysis.outcomes import Outcome, count_states, read_outcomes
from ttswe.study.analysis.speedups import Speedup, speedups
from ttswe.study.planning.plan import Plan

_LINE = 200  # characters
_UNREMARKABLE = SLOWER_THAN_FULL  # the speed-ups say so, and it would hide the warnings that matter


@dataclass(frozen=True)
class Findings:
    plan: Plan

    @cached_property
    def outcomes(self) -> list[Outcome]:
        return read_outcomes(self.plan)

    @cached_property
    def series(self) -> list[GridSeries]:
        return convergence_series(self.outcomes)

    @cached_property
    def levels(self) -> list[Level]:
        """Every run with its errors, of which a probe has none."""
        whole = {level.outcome.folder: level for each in self.series for level in each.levels}
        return [whole.get(outcome.folder) or Level(outcome) for outcome in self.outcomes]

    @property
    def lacks_orders(self) -> bool:
        """Whether it is a sweep of members on one grid, which nobody runs for its orders."""
        return self.plan.has_members and all(len(each.levels) == 1 for each in self.series)

    @cached_property
    def headlines(self) -> list[Headline]:
        return headlines(self.plan, self.series) if self.plan.has_members else []

    @cached_property
    def speedups(self) -> list[Speedup]:
        return speedups(self.outcomes)

    @cached_property
    def holes(self) -> list[Outcome]:
        """Runs that are not done, the failed ones first."""
        missing = [outcome for outcome in self.outcomes if not outcome.done]
        return sorted(missing, key=lambda outcome: outcome.state != "failed")

    @cached_property
    def verdicts(self) -> Counter[str]:
        return Counter(series.verdict()[0] for series in self.series)

    @property
    def runs_sentence(self) -> str:
        return count_states(self.outcomes)

    @property
    def warnings_sentence(self) -> str:
        """One line with the commonest, or none. A run's own warnings go only to its log."""
        by_run = (
            [text for text in each.record.get("warnings", []) if not text.startswith(_UNREMARKABLE)]
            for each in self.outcomes
        )
        if not (warned := list(filter(None, by_run))):
            return ""
        ((commonest, _),) = Counter(text for found in warned for text in found).most_common(1)
        return textwrap.shorten(
            f"Warnings in {len(warned):,} of {len(self.outcomes):,} runs, which "
            f"`{self.plan.status_command()}` lists. The commonest: {commonest}",
            _LINE,
            placeholder=" ...",
        )

    @cached_property
    def scheme_changes(self) -> list[tuple[str, str]]:
        """Each change of bed scheme along a series of grids, after the label of that series."""
        return [(each.label, change) for each in self.series for change in each.scheme_changes]

    @property
    def schemes_sentence(self) -> str:
        """One line with the first change of bed scheme, or none."""
        if not self.scheme_changes:
            return ""
        (label, change), *rest = self.scheme_changes
        more = f" The table of orders has {len(rest):,} more." if rest else ""
        return f"In {label}, {change}.{more}"

    @property
    def orders_sentence(self) -> str:
        if not self.series:
            return "No orders: the sweep has only timing probes."
        if self.lacks_orders:
            return "No orders: each member has one grid."
        wording = {"fail": "missed", "incomplete": "incomplete", "not judged": "not judged"}
        rest = [
            f"{self.verdicts[key]} {word}" for key, word in wording.items() if self.verdicts[key]
        ]
        met = f"Formal order met in {self.verdicts['pass']} of {len(self.series)} series"
        return f"{met}: {', '.join(rest)}." if rest else f"{met}."
