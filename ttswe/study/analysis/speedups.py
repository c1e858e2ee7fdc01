"""The speed-up of each TT run over each full-grid run of the same problem."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import product

from ttswe.study.analysis.outcomes import Outcome


@dataclass(frozen=True)
class Speedup:
    run: Outcome
    baseline: Outcome

    @property
    def source(self) -> str:
        return "probes" if self.run.configuration.is_probe else "whole runs"

    @property
    def done(self) -> bool:
        return self.run.done and self.baseline.done

    @property
    def model_time(self) -> float:
        """That both are timed over: the end time, or the longer run's if the plan lacks it."""
        reached = (each.record["time"] for each in (self.run, self.baseline) if each.done)
        return self.run.configuration.case.end_time or max(reached)

    def seconds(self, side: Outcome) -> float | None:
        return side.seconds_to(self.model_time) if side.done else None

    def is_scaled(self, side: Outcome) -> bool:
        return side.done and not math.isclose(side.record["time"], self.model_time)

    @property
    def ratio(self) -> float | None:
        own, baseline = self.seconds(self.run), self.seconds(self.baseline)
        return baseline / own if own and baseline else None

    @property
    def scaling(self) -> str:
        """By how much each side's seconds were multiplied."""
        if not self.done:
            return ""
        own, baseline = (
            f"×{self.model_time / side.record['time']:,.2f}" if self.is_scaled(side) else "none"
            for side in (self.run, self.baseline)
        )
        text = "none" if own == baseline == "none" else f"{own}, baseline {baseline}"
        is_whole = self.run.configuration.case.end_time or not self.run.configuration.is_probe
        return text if is_whole else f"{text}, to t = {self.model_time:.4g} s"

    @property
    def cautions(self) -> set[str]:
        """What a summary of several ratios must say of this one."""
        sides = {"backend": self.run, "baseline": self.baseline}
        scaled = [name for name, side in sides.items() if self.done and self.is_scaled(side)]
        return {*self.flags, *(f"{name} probe scaled by model time" for name in scaled)}

    @property
    def flags(self) -> dict[str, str]:
        """Why the ratio is not like for like, with the details."""
        if not self.done:
            return {}
        compared = {
            "hardware differs": (self.run.hardware, self.baseline.hardware),
            "threads differ": (self.run.threads, self.baseline.threads),
            "integrators differ": (self.run.integrator, self.baseline.integrator),
        }
        flags = {flag: f"{a} against {b}" for flag, (a, b) in compared.items() if a != b}
        if self.is_scaled(self.baseline) and (share := self.baseline.computed_share) < 1:
            flags["baseline probe skipped still water"] = (
                f"it computed {share:.0%} of the cells, and a whole run may compute them all"
            )
        return flags

    @property
    def notes(self) -> list[str]:
        flags = [f"{flag}: {detail}" for flag, detail in self.flags.items()]
        return flags + self.run.remarks + [f"baseline {each}" for each in self.baseline.remarks]


def speedups(outcomes: list[Outcome]) -> list[Speedup]:
    """In the order of the sweep, and from coarse to fine within one comparison."""
    by_problem: dict[tuple, dict[str, list[Outcome]]] = defaultdict(lambda: {"tt": [], "full": []})
    for outcome in outcomes:
        each = outcome.configuration
        by_problem[each.problem][each.settings.format].append(outcome)

    by_comparison: dict[tuple, list[Speedup]] = defaultdict(list)
    for formats in by_problem.values():
        for run, baseline in product(formats["tt"], formats["full"]):
            speedup = Speedup(run, baseline)
            by_comparison[_comparison(speedup)].append(speedup)
    return [
        speedup
        for group in by_comparison.values()
        for speedup in sorted(group, key=lambda each: each.run.configuration.shape)
    ]


def on_finest_grids(every_speedup: list[Speedup]) -> list[Speedup]:
    """The last of each comparison, which is on its finest grid, even if that is a hole."""
    return list({_comparison(speedup): speedup for speedup in every_speedup}.values())


def _comparison(speedup: Speedup) -> tuple:
    run, baseline = speedup.run.configuration, speedup.baseline.configuration
    return (
        run.case,
        run.member,
        run.settings.scheme,
        run.settings.backend,
        baseline.settings.backend,
        speedup.source,
    )
