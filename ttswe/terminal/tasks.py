"""The jobs that the progress bar counts."""

import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Literal

State = Literal["waiting", "running", "done", "failed"]


@dataclass(eq=False)
class Activity:
    """What a job is doing. Whoever runs the job keeps this current."""

    state: State = "waiting"
    seconds: float = 0.0  # that it ran for, in attempts that have ended
    _since: float = 0.0
    _reports: list[tuple[float, float]] = field(default_factory=list)  # first and last (time, part)

    def enter(self, state: State) -> None:
        self.seconds, self._since, self._reports = self.elapsed, time.monotonic(), []
        self.state = state

    def reach(self, fraction: float) -> None:
        if not self._reports or fraction != self._reports[-1][1]:
            self._reports = [*self._reports[:1], (time.monotonic(), fraction)]

    @property
    def elapsed(self) -> float:
        return self.seconds + (time.monotonic() - self._since) * (self.state == "running")

    @property
    def seconds_left(self) -> float | None:
        """By its own pace, which leaves out its start-up and what a checkpoint gave it."""
        if len(reports := self._reports) < 2:
            return None
        (start, first), (end, last) = reports
        if last <= first:
            return None
        return max((1 - last) * (end - start) / (last - first) - (time.monotonic() - end), 0.0)


@dataclass(frozen=True)
class Cost:
    """A guess at a job's seconds beyond start-up. Jobs that share a trait err alike."""

    seconds: float = 1.0
    traits: tuple[Hashable, ...] = ()


@dataclass(eq=False)
class Task:
    activity: Activity = field(default_factory=Activity)
    pool: str = ""  # of the executor that keeps `activity`; with none, Snakemake's log does
    cost: Cost = Cost()
    rerun: str = ""  # the shell command
    cause: Callable[[], str] = str  # of its failure, as the job itself recorded it
