"""The speed-up of each TT run over each full-grid run of the same problem."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

from ttswe.study.outcomes import Outcome


@dataclass(frozen=True)
class Speedup:
    run: Outcome
    baseline: Outcome

    @property
    def source(self) -> str:
        return "probes" if self.run.configuration.is_probe else "whole runs"

    @property
    def ratio(self) -> float | None:
        """Probes take different numbers of steps, so they are compared per step."""
        if not (self.run.done and self.baseline.done):
            return None
        key = "seconds_per_step" if self.run.configuration.is_probe else "seconds"
        own, baseline = self.run.record[key], self.baseline.record[key]
        return baseline / own if own and baseline else None

    @property
    def flags(self) -> dict[str, str]:
        """Why the ratio is not like for like, with the two things that differ."""
        if not (self.run.done and self.baseline.done):
            return {}
        compared = {
            "hardware differs": (self.run.hardware, self.baseline.hardware),
            "threads differ": (self.run.threads, self.baseline.threads),
        }
        return {flag: f"{a} against {b}" for flag, (a, b) in compared.items() if a != b}

    @property
    def notes(self) -> list[str]:
        flags = [f"{flag}: {detail}" for flag, detail in self.flags.items()]
        return flags + self.run.remarks + [f"baseline {each}" for each in self.baseline.remarks]


def speedups(outcomes: list[Outcome]) -> list[Speedup]:
    """In the order of the sweep, and from coarse to fine within one comparison."""
    by_problem: dict[tuple, dict[str, list[Outcome]]] = defaultdict(lambda: {"tt": [], "full": []})
    for outcome in outcomes:
        each = outcome.configuration
        problem = (each.case, each.settings.scheme, each.shape, each.is_probe)
        by_problem[problem][each.settings.format].append(outcome)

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
        run.settings.scheme,
        run.settings.backend,
        baseline.settings.backend,
        speedup.source,
    )
