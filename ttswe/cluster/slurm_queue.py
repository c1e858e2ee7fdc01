"""One sweep's view of Slurm's queues. Its jobs share each `squeue`, to spare the controller."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ttswe.cluster import slurm

_REMINDER_SECONDS = 300
_BURST = 6  # questions that may come sooner than the site's interval, after a quiet time
_USUAL_GAP = 30.0  # seconds between questions about a job that has long had no news


@dataclass
class _Answers:
    """What one cluster has said."""

    states: dict[str, slurm.JobState] = field(default_factory=dict)
    asked_at: float = float("-inf")
    answered_at: float = float("-inf")  # when the last question with an answer was asked
    paid_until: float = float("-inf")  # each question costs one interval
    error: str = ""
    failing_since: float = 0.0
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)


class SlurmQueue:
    """`on_new_cluster` is told of each cluster, before or as soon as a job goes there."""

    def __init__(
        self,
        job_name: str,
        interval: float,
        say: Callable[[str], None],
        on_new_cluster: Callable[[str], None],
    ) -> None:
        self.clusters: list[str] = []
        self.closing = False  # all jobs are about to be cancelled at once
        self._job_name, self._interval = job_name, interval
        self._say, self._on_new_cluster = say, on_new_cluster
        self._answers: dict[str, _Answers] = defaultdict(_Answers)
        self._said_at: dict[str, float] = {}

    def expect_jobs_on(self, clusters: Iterable[str]) -> None:
        for cluster in clusters:
            if cluster not in (*self.clusters, "all"):
                self.clusters.append(cluster)
                self._on_new_cluster(cluster)

    async def state(self, job: slurm.JobId, since: float) -> slurm.JobState | None:
        """A state from after `since`, if there is one yet. The gaps between questions double."""
        answers = self._answers[job.cluster]
        async with answers.lock:
            now = time.monotonic()
            gap = min(max(answers.asked_at - since, 0), max(self._interval, _USUAL_GAP))
            is_due = now >= max(answers.asked_at, since) + max(gap, 1)
            is_allowed = answers.paid_until - now <= (_BURST - 1) * self._interval
            if is_due and is_allowed and not self.closing:
                answers.asked_at = now
                answers.paid_until = max(answers.paid_until, now) + self._interval
                await self._ask(job.cluster, answers)
        if answers.answered_at < since:
            return None
        return answers.states.get(job.number, slurm.JobState())

    async def _ask(self, cluster: str, answers: _Answers) -> None:
        try:
            answers.states = await asyncio.to_thread(slurm.job_states, self._job_name, cluster)
            answers.answered_at, answers.error = answers.asked_at, ""
        except slurm.SlurmError as error:
            if not answers.error:
                answers.failing_since = answers.asked_at
            answers.error = str(error)
            self.remind(f"Waiting for Slurm, which does not answer: {error}")

    def outage(self, cluster: str, since: float, longer_than: float) -> str:
        """Slurm's message if it has failed for so many seconds after `since`, or else nothing."""
        answers = self._answers[cluster]
        failing = answers.asked_at - max(answers.failing_since, since)
        return answers.error if failing >= longer_than else ""

    def remind(self, text: str) -> None:
        """Say `text`, unless it was said lately."""
        now = time.monotonic()
        if text not in self._said_at or now - self._said_at[text] > _REMINDER_SECONDS:
            self._said_at[text] = now
            self._say(text)
