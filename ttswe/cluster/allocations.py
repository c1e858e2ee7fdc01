"""The two sources of workers: this process, and Slurm jobs."""

import asyncio
import math
import re
import time
from contextlib import suppress
from pathlib import Path

from distributed import Worker

from ttswe.cluster import slurm
from ttswe.cluster.directives import variables_to_keep
from ttswe.cluster.network import LOOPBACK
from ttswe.cluster.pools import (
    POLL_SECONDS,
    Allocation,
    Ending,
    OutOfPatienceError,
    PassingRefusalError,
    StartError,
)
from ttswe.cluster.reasons import WALLTIME, DeadEnd, dead_end
from ttswe.cluster.scripts import Rendezvous, worker_job
from ttswe.cluster.site import PoolSettings, Site
from ttswe.cluster.slurm_queue import SlurmQueue
from ttswe.cluster.worker import start_worker

_LOG_LINES_SHOWN = 15


class LocalAllocation(Allocation):
    def __init__(
        self, site: Site, rendezvous: Rendezvous, pool: PoolSettings, name: str, whole_node: bool
    ) -> None:
        super().__init__(name, whole_node)
        self._site, self._rendezvous, self._pool = site, rendezvous, pool
        self._worker: Worker | None = None

    async def request(self) -> None:
        try:
            self._worker = await start_worker(
                self._rendezvous.scheduler,
                self.name,
                self._pool.cores,
                self._rendezvous.key_file,
                LOOPBACK,
                self._site.connect_timeout,
            )
        except (OSError, RuntimeError) as error:
            raise StartError(str(error.__cause__ or error)) from error

    async def watch(self, silent: bool) -> None:
        self.description = "on this machine"

    async def give_back(self) -> Ending:
        if self._worker:
            await self._worker.close()
        return Ending("lost", "its worker closed")


class SlurmAllocation(Allocation):
    def __init__(
        self,
        site: Site,
        rendezvous: Rendezvous,
        queue: SlurmQueue,
        pool: PoolSettings,
        name: str,
        whole_node: bool,
    ) -> None:
        super().__init__(name, whole_node)
        self._site, self._rendezvous, self._queue, self._pool = site, rendezvous, queue, pool
        self._id = slurm.JobId("", "")
        self._log = rendezvous.log_of(name)
        self._job: slurm.JobState | None = None  # the latest news
        self._curious_since: float | None = None  # since when newer is wanted
        self._next_signal, self._pauses = 0.0, slurm.pauses()
        self._out_of_time = False
        self._longest_walltime: float | None = None
        self._reason, self._reason_since = "", 0.0  # why it waits, and since when for that

    async def request(self) -> None:
        job = worker_job(self._site, self._pool, self._rendezvous, self.name, self.whole_node)
        keep = variables_to_keep(job.job_script())
        self._queue.expect_jobs_on(self._pool.clusters)  # a job may get in with no answer
        # job.start() would wait without limit, and bury Slurm's message.
        try:
            with job.job_file() as script:
                self._id = await asyncio.to_thread(slurm.submit, script, keep)
        except slurm.SlurmError as error:
            if error.may_pass:
                raise PassingRefusalError(str(error)) from None
            raise StartError(
                f"{error}. Check {self._site.file}, whose key omit leaves out options that the "
                "site forbids; `ttswe sbatch` prints the script"
            ) from None
        self._queue.expect_jobs_on([self._id.cluster])
        self._curious_since = time.monotonic()
        self.description = f"{self._id}, submitted"

    async def watch(self, silent: bool) -> None:
        if self.address:
            await self._watch_worker(silent)
        elif job := await self._news():
            await self._watch_start(job)
        if not self.address and (outage := self._outage()):
            raise OutOfPatienceError(outage)

    async def _news(self) -> slurm.JobState | None:
        self._curious_since = self._curious_since or time.monotonic()
        job = await self._queue.state(self._id, self._curious_since)
        self._job = job or self._job
        return job

    def _outage(self) -> str:
        since = self._curious_since or time.monotonic()
        return self._queue.outage(self._id.cluster, since, self._site.slurm_timeout)

    async def _watch_worker(self, silent: bool) -> None:
        """Slurm is asked only for the job's clock, and why a worker has fallen silent."""
        is_running = self._job and self._job.state == "RUNNING"
        is_late = self._is_near_walltime() and not self._out_of_time
        if is_running and not (silent or is_late):
            self._curious_since = None
        else:
            job = await self._news()
            self.suspended = bool(self._job and self._job.suspended) and not self._outage()
            # The clock stands while a job is suspended, so it is read again before it is trusted.
            waited = time.monotonic() - (self._curious_since or 0)
            if job or waited > self._margin / 2:
                self._out_of_time |= self._is_near_walltime() and not self.suspended
        self.description = f"{self._id}, {'suspended' if self.suspended else 'running'}"
        if self._out_of_time and time.monotonic() >= self._next_signal:
            self.draining = True
            is_sent = await self._scancel("--batch", "--signal=TERM")
            self._next_signal = math.inf if is_sent else time.monotonic() + next(self._pauses)

    @property
    def _walltime(self) -> float:
        """Slurm's limit, which an sbatch line or the site may have set, unless it is only ours
        rounded up to minutes."""
        ours = self._pool.walltime
        return self._job.limit if self._job and not 0 <= self._job.limit - ours < 60 else ours

    @property
    def _margin(self) -> float:
        """Stop a little early: at the limit, Slurm leaves only seconds for checkpoints."""
        return min(self._walltime / 10, 300)

    def _is_near_walltime(self) -> bool:
        # Slurm counts from the job's start, which may be long before the worker connected.
        job, ran = self._job, self.age
        if job and job.state != "PENDING":
            ran = job.used + (0 if job.suspended else time.monotonic() - job.seen_at)
        return ran > self._walltime - self._margin

    async def _watch_start(self, job: slurm.JobState) -> None:
        self.description = f"{self._id}, {job.state.lower()}"
        if job.ended:
            raise self._diagnosis(f"{self._id} ended ({job.state}) before its worker connected")
        if job.state == "RUNNING":
            if job.used > self._site.connect_timeout:
                raise self._diagnosis(
                    f"{self._id} runs on {job.node}, but its worker did not connect to "
                    f"{self._rendezvous.scheduler} within {self._site.connect_timeout:.0f} s. "
                    "If the nodes cannot reach that address, set scheduler_interface or "
                    f"scheduler_ports in {self._site.file}; if they are slow to start, raise "
                    "connect_timeout"
                )
        else:
            await self._watch_queue(job)

    async def _watch_queue(self, job: slurm.JobState) -> None:
        if job.reason != self._reason:
            self._reason, self._reason_since = job.reason, job.seen_at
        found = dead_end(job.reason)
        fix = f"{found.fix} in {self._site.file}" if found else ""
        if found and await self._never_starts(job, found):
            failure = StartError if found.is_certain else OutOfPatienceError
            raise failure(f"Slurm would never start the job ({job.reason}). {fix}")
        if job.reason != "None" or job.seen_at - (self._curious_since or 0) > 15:
            self.description += f" ({job.reason})"
            self._queue.remind(
                f"A job of the {self._pool.name} pool is {job.state.lower()} in the queue. "
                f"Slurm's reason: {job.reason}" + f". If it never starts: {fix}" * bool(fix)
            )

    async def _never_starts(self, job: slurm.JobState, found: DeadEnd) -> bool:
        if "," not in job.partitions:
            return found.is_certain or job.seen_at - self._reason_since > self._site.slurm_timeout
        # The reason is that of the last partition that Slurm tried, and another may take the job.
        if found is not WALLTIME:
            return False
        if self._longest_walltime is None:
            self._longest_walltime = math.inf
            with suppress(slurm.SlurmError):  # then the job waits, and its reason is shown
                self._longest_walltime = await asyncio.to_thread(
                    slurm.longest_walltime, self._id.cluster, job.partitions
                )
        return job.limit > self._longest_walltime

    def _diagnosis(self, cause: str) -> StartError:
        lines = _last_lines(self._log, _LOG_LINES_SHOWN)
        if lines is None:
            return StartError(f"{cause}. It left no log: can the nodes write to {self._log}?")
        if not lines:
            return StartError(f"{cause}. Its log {self._log} is empty")
        summary = f"{cause}. Its log {self._log} ends: {lines[-1]}"
        return StartError("\n    ".join([summary, *lines] if len(lines) > 1 else [summary]))

    async def give_back(self) -> Ending:
        if not self._id.number:
            return Ending("lost", "it was never submitted")
        self.description = f"{self._id}, ending"
        self._curious_since = self._curious_since or time.monotonic()
        # Cancelling a job that is ending by itself would overwrite the cause.
        job = None if self.unwanted else await self._wait_for_end(patience=15)
        if job is None or not job.ended:
            await self._cancel()
            job = await self._wait_for_end(patience=90)
        state = job.state if job else "UNKNOWN"
        if self._out_of_time or state == "TIMEOUT":
            return Ending("walltime", f"{self._id} reached its walltime")
        log = "\n".join(_last_lines(self._log, 200) or [])
        text = f"{self._id} ended ({state}); its log is {self._log}"
        if ran_out_of_memory(state, log, self.memory_kills):
            return Ending("memory", text)
        return Ending("lost", text)

    async def _wait_for_end(self, patience: float) -> slurm.JobState | None:
        since, job = time.monotonic(), None
        while not self._queue.closing:
            job = await self._queue.state(self._id, since)
            if self._outage() or (job and (job.ended or job.seen_at - since > patience)):
                break
            await asyncio.sleep(POLL_SECONDS)
        return job

    async def _cancel(self) -> None:
        """If this never gets through, the sweep's last act ends the job."""
        deadline, pauses = time.monotonic() + self._site.slurm_timeout, slurm.pauses()
        next_attempt = 0.0
        while not self._queue.closing:
            if time.monotonic() >= next_attempt:
                if await self._scancel() or time.monotonic() > deadline or self._outage():
                    return
                next_attempt = time.monotonic() + next(pauses)
            await asyncio.sleep(POLL_SECONDS)

    async def _scancel(self, *options: str) -> bool:
        """False if it is worth another attempt."""
        number, cluster = self._id
        try:
            await asyncio.to_thread(slurm.call, "scancel", cluster, *options, number)
        except slurm.SlurmError as error:  # or else the job has ended already
            return not error.may_pass
        return True


def ran_out_of_memory(state: str, log: str, known_kills: int) -> bool:
    """Whether want of memory ended a job, whose worker outlived `known_kills` of its commands.

    At a job's end, whatever the cause, Slurm reports every kill in the job's life.
    """
    if re.search(r"exceeded (job )?memory limit", log, re.IGNORECASE):  # this ends it at once
        return True
    if state in ("PREEMPTED", "CANCELLED", "NODE_FAIL") or re.search(r"JOB .*CANCELLED AT", log):
        return False
    counts = re.findall(r"(?:(\d+) )?oom[-_]kill", log, re.IGNORECASE)
    kills = max((int(count or 1) for count in counts), default=int(state == "OUT_OF_MEMORY"))
    return kills > known_kills


def _last_lines(log: Path, count: int) -> list[str] | None:
    try:
        return log.read_text(errors="replace").strip().splitlines()[-count:]
    except OSError:
        return None
