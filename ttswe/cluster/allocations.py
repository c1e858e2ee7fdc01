"""The two sources of workers: this process, and Slurm jobs."""

import asyncio
import re
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from distributed import Worker

from ttswe.cluster import slurm
from ttswe.cluster.network import LOOPBACK
from ttswe.cluster.pools import POLL_SECONDS, Allocation, Ending, StartError
from ttswe.cluster.scripts import Rendezvous, worker_job
from ttswe.cluster.site import PoolSettings, Site
from ttswe.cluster.worker import start_worker

_REMINDER_SECONDS = 300
_LOG_LINES_SHOWN = 15
_OUT_OF_MEMORY = re.compile(r"oom[-_]kill|exceeded (job )?memory limit", re.IGNORECASE)
# Reasons for which Slurm keeps a job in the queue for ever.
_WALLTIME_TOO_LONG = re.compile(r"PartitionTimeLimit|MaxWallDurationPerJobLimit")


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

    async def watch(self) -> None:
        self.description = "on this machine"

    async def give_back(self) -> Ending:
        if self._worker:
            await self._worker.close()
        return Ending("lost", "its worker closed")


class SlurmQueue:
    """Our jobs' states. All allocations share one `squeue`, to spare the controller."""

    def __init__(self, job_name: str, say: Callable[[str], None]) -> None:
        self._job_name, self._say = job_name, say
        self._states: dict[str, slurm.JobState] = {}
        self._error = ""
        self._asked_at = 0.0
        self._lock = asyncio.Lock()
        self._said_at: dict[str, float] = {}

    async def state(self, job_id: str, since: float) -> slurm.JobState:
        """A state from after `since`. The longer ago that is, the less often Slurm is asked."""
        async with self._lock:
            now = time.monotonic()
            if self._asked_at < max(since, now - min(0.5 + (now - since) / 10, 30)):
                self._asked_at = now
                try:
                    self._states = await asyncio.to_thread(slurm.job_states, self._job_name)
                    self._error = ""
                except slurm.SlurmError as error:
                    self._error = str(error)
        if self._error:
            return slurm.JobState("UNKNOWN", self._error)
        return self._states.get(job_id, slurm.JobState())

    def remind(self, text: str) -> None:
        """Say `text`, unless it was said lately."""
        now = time.monotonic()
        if text not in self._said_at or now - self._said_at[text] > _REMINDER_SECONDS:
            self._said_at[text] = now
            self._say(text)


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
        self._job_id = ""
        self._log = rendezvous.log_of(name)
        self._submitted_at = 0.0
        self._running_since: float | None = None
        self._out_of_time = False

    async def request(self) -> None:
        job = worker_job(self._site, self._pool, self._rendezvous, self.name, self.whole_node)
        blank = [key for key in ("account", "partition", "qos") if not getattr(self._pool, key)]
        keep = [f"SBATCH_{key.upper()}" for key in blank]
        # job.start() would wait without limit, and bury Slurm's message.
        try:
            with job.job_file() as script:
                answer = await asyncio.to_thread(
                    slurm.call, "sbatch", "--parsable", script, keep=keep
                )
        except slurm.SlurmError as error:
            raise StartError(
                f"{error}. Check {self._site.file}; `ttswe sbatch` prints the script"
            ) from None
        job_id = re.search(r"^\d+(?=;|$)", answer, re.MULTILINE)
        if not job_id:
            raise StartError(f"sbatch gave no job id. Check the sbatch lines in {self._site.file}")
        self._job_id = job_id[0]
        self._submitted_at = time.monotonic()

    async def watch(self) -> None:
        if self.address:
            self.description = f"Slurm job {self._job_id}, running"
            await self._watch_walltime()
        else:
            await self._watch_start()

    async def _watch_walltime(self) -> None:
        """Stop a little early: at the limit, Slurm leaves only seconds for checkpoints."""
        walltime = self._pool.walltime
        # Slurm counts from the job's start, which may be long before the worker connected.
        ran = time.monotonic() - self._running_since if self._running_since else self.age
        if ran > walltime - min(walltime / 10, 300) and not self._out_of_time:
            self._out_of_time = self.draining = True
            await self._scancel("--batch", "--signal=TERM")

    async def _watch_start(self) -> None:
        job = await self._queue.state(self._job_id, since=self._submitted_at)
        name = f"Slurm job {self._job_id}"
        self.description = f"{name}, {job.state.lower()}"
        if job.ended:
            raise self._diagnosis(f"{name} ended ({job.state}) before its worker connected")
        if job.state == "RUNNING":
            self._running_since = self._running_since or time.monotonic()
            if time.monotonic() - self._running_since > self._site.connect_timeout:
                raise self._diagnosis(
                    f"{name} runs on {job.node}, but its worker did not connect to "
                    f"{self._rendezvous.scheduler} within {self._site.connect_timeout:.0f} s. "
                    "If the nodes cannot reach that address, set scheduler_interface in "
                    f"{self._site.file}; if they are slow to start, raise connect_timeout"
                )
        elif _WALLTIME_TOO_LONG.search(job.reason):
            raise StartError(
                f"Slurm would never start the job ({job.reason}). "
                f"Lower walltime in {self._site.file}"
            )
        elif job.reason != "None" or time.monotonic() - self._submitted_at > 15:
            self.description += f" ({job.reason})"
            self._queue.remind(
                f"A job of the {self._pool.name} pool is {job.state.lower()} in the queue. "
                f"Slurm's reason: {job.reason}"
            )

    def _diagnosis(self, cause: str) -> StartError:
        lines = _last_lines(self._log)
        if lines is None:
            return StartError(f"{cause}. It left no log: can the nodes write to {self._log}?")
        if not lines:
            return StartError(f"{cause}. Its log {self._log} is empty")
        summary = f"{cause}. Its log {self._log} ends: {lines[-1]}"
        return StartError("\n    ".join([summary, *lines] if len(lines) > 1 else [summary]))

    async def give_back(self) -> Ending:
        if not self._job_id:
            return Ending("lost", "it was never submitted")
        self.description = f"Slurm job {self._job_id}, ending"
        # Cancelling a job that is ending by itself would overwrite the cause.
        job = None if self.unwanted else await self._wait_for_end(patience=15)
        if job is None or not job.ended:
            await self._scancel()
            job = await self._wait_for_end(patience=90)
        text = f"Slurm job {self._job_id} ended ({job.state}); its log is {self._log}"
        log = "\n".join(_last_lines(self._log) or [])
        if self._out_of_time or job.state == "TIMEOUT":
            return Ending("walltime", f"Slurm job {self._job_id} reached its walltime")
        if job.state == "OUT_OF_MEMORY" or _OUT_OF_MEMORY.search(log):
            return Ending("memory", text)
        return Ending("lost", text)

    async def _wait_for_end(self, patience: float) -> slurm.JobState:
        since = time.monotonic()
        while True:
            job = await self._queue.state(self._job_id, since)
            if job.ended or time.monotonic() - since > patience:
                return job
            await asyncio.sleep(POLL_SECONDS)

    async def _scancel(self, *options: str) -> None:
        with suppress(slurm.SlurmError):  # it has ended already, or the sweep's last act ends it
            await asyncio.to_thread(slurm.call, "scancel", *options, self._job_id)


def _last_lines(log: Path) -> list[str] | None:
    try:
        return log.read_text(errors="replace").strip().splitlines()[-_LOG_LINES_SHOWN:]
    except OSError:
        return None
