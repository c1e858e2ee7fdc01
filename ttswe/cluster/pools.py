"""A pool: its waiting jobs, the allocations that serve them, and how many to hold.

Dask's own scaling ignores resources, and its scheduler blames a lost worker on tasks that were
only queued there. So jobs wait here, and each becomes a task when a worker has room for it.
"""

import asyncio
import itertools
import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from distributed import Scheduler

from ttswe.cluster.jobs import Job
from ttswe.cluster.site import PoolSettings, Site
from ttswe.cluster.slurm import pauses

POLL_SECONDS = 0.1


class StartError(Exception):
    """A worker could not be started. The first line is the cause, and the rest is detail."""


class PassingRefusalError(StartError):
    """The same request may succeed later, so it does not count as a failure to start."""


class OutOfPatienceError(StartError):
    """What might have passed has outlasted the site's limit."""


@dataclass(frozen=True)
class Ending:
    kind: Literal["walltime", "memory", "lost"]
    text: str


class Allocation(ABC):
    """One worker and the resources under it, from the request to the end."""

    def __init__(self, name: str, whole_node: bool) -> None:
        self.name = name
        self.whole_node = whole_node
        self.description = "requested"
        self.address: str | None = None
        self.connected_at = self.idle_since = 0.0
        self.jobs: list[Job] = []
        self.memory_kills = 0  # of commands, which the worker outlived
        self.accepted = False  # the request was
        self.suspended = False
        self.draining = False  # takes no more jobs
        self.unwanted = False  # is to be given back
        self.ending: asyncio.Future[Ending] = asyncio.get_running_loop().create_future()

    @property
    def age(self) -> float:
        return time.monotonic() - self.connected_at

    @abstractmethod
    async def request(self) -> None:
        """Ask for the worker, or raise StartError."""

    @abstractmethod
    async def watch(self, silent: bool) -> None:
        """Called often until the worker leaves. Raise StartError if it will never connect.

        A worker is `silent` when its heartbeats are overdue.
        """

    @abstractmethod
    async def give_back(self) -> Ending:
        """End the worker and its commands, and say what became of it."""


class Pool:
    def __init__(
        self,
        site: Site,
        settings: PoolSettings,
        scheduler: Scheduler,
        new_allocation: Callable[[PoolSettings, str, bool], Allocation],
        say: Callable[[str], None],
        sweep_has_allocations: Callable[[], bool],
    ) -> None:
        self.settings = settings
        self.allocations: dict[Allocation, asyncio.Task] = {}
        self._site, self._scheduler, self._say = site, scheduler, say
        self._new_allocation, self._sweep_has_allocations = new_allocation, sweep_has_allocations
        self._waiting: deque[tuple[Job, asyncio.Future[Allocation]]] = deque()
        self._numbers = itertools.count(1)
        self._failed_rounds = 0  # of requests in a row that gave no worker
        self._failure = ""
        self._next_request = self._refused_since = 0.0
        self._pauses: Iterator[float] | None = None  # while a refusal is waited out
        self._scaling = asyncio.create_task(self._keep_scaling())

    async def acquire(self, job: Job, first: bool) -> Allocation:
        """Wait for room on a worker. Raise StartError if the pool can get none."""
        room: asyncio.Future[Allocation] = asyncio.get_running_loop().create_future()
        if not any(self._place(job, room, allocation) for allocation in self.allocations):
            self._waiting.insert(0 if first else len(self._waiting), (job, room))
        return await room

    def release(self, job: Job, allocation: Allocation) -> None:
        allocation.jobs.remove(job)
        allocation.idle_since = time.monotonic()
        self._fill(allocation)

    def stop_growing(self) -> None:
        self._scaling.cancel()
        self._waiting.clear()

    async def close(self) -> None:
        for allocation in self.allocations:
            allocation.unwanted = True
        await asyncio.gather(*self.allocations.values())

    def _needs_whole_node(self, job: Job) -> bool:
        return job.timing and self._site.exclusive_timing

    def _has_room(self, whole_node: bool, running: list[Job], job: Job) -> bool:
        if whole_node != self._needs_whole_node(job) or (whole_node and running):
            return False
        return self.settings.holds([*running, job])

    def _place(self, job: Job, room: asyncio.Future[Allocation], allocation: Allocation) -> bool:
        """Give `job` room on `allocation`, if that has any."""
        is_closed = allocation.draining or allocation.unwanted or allocation.suspended
        if is_closed or not allocation.address:
            return False
        if not (self._has_room(allocation.whole_node, allocation.jobs, job)):
            return False
        allocation.jobs.append(job)
        for running in allocation.jobs:
            running.shared_worker = len(allocation.jobs) > 1
        room.set_result(allocation)
        return True

    def _fill(self, allocation: Allocation) -> None:
        for job, room in list(self._waiting):
            if sum(running.threads for running in allocation.jobs) == self.settings.cores:
                break
            if self._place(job, room, allocation):
                self._waiting.remove((job, room))

    async def _keep_scaling(self) -> None:
        while True:
            await asyncio.sleep(POLL_SECONDS)
            self._scale()
            self._dismiss_strays()

    def _dismiss_strays(self) -> None:
        """End workers that nobody holds, as when sbatch timed out but had submitted its job."""
        held = {allocation.name for allocation in self.allocations}
        for name, address in list(self._scheduler.aliases.items()):
            if str(name).startswith(f"{self.settings.name}-") and name not in held:
                self._scheduler.close_worker(address)

    def _scale(self) -> None:
        """Hold the allocations that would run all waiting jobs at once, up to the cap."""
        pending = [a for a in self.allocations if not a.address and not a.unwanted]
        room = self.settings.max_jobs - len(self.allocations)
        wanted = self._wanted(limit=room + len(pending))
        for allocation in pending:
            if allocation.whole_node in wanted:
                wanted.remove(allocation.whole_node)
            else:
                allocation.unwanted = True
        now = time.monotonic()
        for allocation in self.allocations:
            # Jobs that wait beside an idle worker need another kind, so it makes way at once.
            patience = 0 if self._waiting and not room else self._site.idle_timeout
            if allocation.address and not allocation.jobs:
                allocation.unwanted |= now - allocation.idle_since > patience
        if not self._waiting:
            self._pauses = None
        if self._failed_rounds > self._site.retries:
            if not self.allocations:
                self._fail_waiting_jobs()
        elif now >= self._next_request:
            if self._pauses:  # one request at a time finds out whether the refusal has passed
                room = min(room, all(allocation.accepted for allocation in self.allocations))
            for whole_node in wanted[:room]:
                name = f"{self.settings.name}-{next(self._numbers)}"
                allocation = self._new_allocation(self.settings, name, whole_node)
                self.allocations[allocation] = asyncio.create_task(self._hold(allocation))

    def _wanted(self, limit: int) -> list[bool]:
        """Pack the waiting jobs into at most `limit` workers, and say which need a whole node."""
        workers: list[tuple[bool, list[Job]]] = []
        for job, _ in self._waiting:
            if len(workers) >= limit:
                break
            for whole_node, jobs in workers:
                if self._has_room(whole_node, jobs, job):
                    jobs.append(job)
                    break
            else:
                workers.append((self._needs_whole_node(job), [job]))
        return [whole_node for whole_node, _ in workers]

    def _fail_waiting_jobs(self) -> None:
        while self._waiting:
            self._waiting.popleft()[1].set_exception(StartError(self._failure))
        self._pauses = None
        self._failed_rounds = 0  # jobs that come later get their own chance

    async def _hold(self, allocation: Allocation) -> None:
        """An allocation's whole life."""
        round_number = self._failed_rounds + 1
        try:
            await allocation.request()
            allocation.accepted, self._pauses = True, None
            while not allocation.unwanted:
                address = self._scheduler.aliases.get(allocation.name)
                if allocation.address and not address:
                    break
                if address and not allocation.address:
                    self._welcome(allocation, address)
                await self._watch(allocation)
                await asyncio.sleep(POLL_SECONDS)
        except PassingRefusalError as error:
            self._note_refusal(str(error))
        except OutOfPatienceError as error:
            allocation.unwanted = True
            self._give_up(str(error))
        except Exception as error:  # whatever it is, it must be counted and told
            allocation.unwanted = True
            text = str(error) if isinstance(error, StartError) else repr(error)
            self._note_failure(text, round_number)
        finally:
            allocation.draining = True
            allocation.ending.set_result(await allocation.give_back())
            del self.allocations[allocation]
            if allocation.address:  # this kind of request has worked, so try it again
                self._failed_rounds = 0

    async def _watch(self, allocation: Allocation) -> None:
        worker = self._scheduler.workers.get(allocation.address or "")
        overdue = (self._scheduler.worker_ttl or math.inf) / 10
        was_suspended = allocation.suspended
        if worker and was_suspended:  # or Dask would take it for dead
            worker.last_seen = time.time()
        await allocation.watch(bool(worker and time.time() - worker.last_seen > overdue))
        if was_suspended and not allocation.suspended:
            self._fill(allocation)

    def _welcome(self, allocation: Allocation, address: str) -> None:
        allocation.address = address
        allocation.connected_at = allocation.idle_since = time.monotonic()
        self._fill(allocation)

    def _note_refusal(self, text: str) -> None:
        now, limit = time.monotonic(), self._site.slurm_timeout
        if self._pauses is None:
            self._pauses, self._refused_since = pauses(), now
            self._say(
                f"Slurm takes no {self.settings.name} job for now. "
                f"Trying again for up to {limit:.0f} s: {text}"
            )
        elif now < self._next_request:  # made together with the one that was just refused
            return
        # Our own jobs may be what fills a limit on submissions, and they will end.
        if self._sweep_has_allocations():
            self._refused_since, self._next_request = now, now + next(self._pauses)
        elif now < (deadline := self._refused_since + limit):
            self._next_request = min(now + next(self._pauses), deadline)
        else:
            self._give_up(text)

    def _give_up(self, text: str) -> None:
        self._failed_rounds = self._site.retries + 1
        self._failure = (
            f"No {self.settings.name} worker could be started: {text}. "
            + self._site.patience_advice
        )

    def _note_failure(self, text: str, round_number: int) -> None:
        """Requests made together fail together, so they count and are reported as one round."""
        if round_number <= self._failed_rounds:
            return
        self._failure = f"No {self.settings.name} worker could be started: {text.splitlines()[0]}"
        self._say(
            f"A {self.settings.name} worker failed to start "
            f"(attempt {round_number} of {self._site.retries + 1}): {text}"
        )
        self._failed_rounds = round_number
        self._next_request = time.monotonic() + min(2 ** (round_number - 1), 60)
