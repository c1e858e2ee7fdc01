"""One job from the queue to its outcome, and which setbacks earn it another attempt."""

import asyncio
import itertools
import json
import math
import signal
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from dask.utils import key_split
from distributed import Client, KilledWorker

from ttswe.cluster.commands import CommandFailedError, WorkerStoppingError, run_command
from ttswe.cluster.jobs import Job, Outcome
from ttswe.cluster.pools import Allocation, Ending, Pool, StartError
from ttswe.cluster.site import Site, size_text

_task_numbers = itertools.count(1)


async def run_job(
    job: Job, pool: Pool, client: Client, site: Site, say: Callable[[str], None]
) -> Outcome:
    losses, furthest = 0, 0.0
    while True:
        job.activity.enter("waiting")
        try:
            allocation = await pool.acquire(job, first=bool(job.worker))
        except StartError as error:
            return Outcome(None, kind="cluster", message=str(error))
        job.activity.enter("running")
        job.worker = allocation.name
        age_at_start = allocation.age
        try:
            ending = await _attempt(job, allocation, client)
        finally:
            pool.release(job, allocation)
        if job.progress_file:
            with suppress(OSError):  # a killed command leaves it behind, and seems to run on
                job.progress_file.unlink()
        if isinstance(ending, Outcome):
            return ending

        if ending.kind == "memory":
            if not job.shared_worker:
                message = _memory_message(job, ending, pool, site)
                return Outcome(None, kind="memory", message=message)
            job.needs_own_worker = True
            job.note = "its shared worker ran out of memory; trying again on its own"
        elif ending.kind == "walltime" and (
            job.fraction > furthest or age_at_start > allocation.age / 2
        ):
            # It got further, or it never had a fair chance. Neither can go on for ever.
            job.note = f"{ending.text}; continuing in another"
        else:
            losses += 1
            cause = ending.text
            if ending.kind == "walltime":
                cause += f" with no progress; raise walltime in {site.file}"
            if losses > site.retries:
                message = f"Gave up after {losses} lost worker{'s' * (losses > 1)}: {cause}"
                return Outcome(None, kind="lost", message=message)
            job.note = f"lost its worker, retry {losses} of {site.retries}: {cause}"
        furthest = max(furthest, job.fraction)
        say(f"{job.label}: {job.note}")


async def _attempt(job: Job, allocation: Allocation, client: Client) -> Outcome | Ending:
    task: Any = client.submit(  # its methods are coroutines, as the client is asynchronous
        run_command,
        job.command,
        job.threads,
        job.gpu,
        key=task_key(job.label),
        workers=[allocation.address],
    )
    result = asyncio.ensure_future(task.result())
    try:
        while not result.done() and not allocation.ending.done():
            await asyncio.wait(
                [result, allocation.ending], timeout=1, return_when=asyncio.FIRST_COMPLETED
            )
            if job.progress_file and not result.done():
                await _note_progress(job, job.progress_file)
        with suppress(WorkerStoppingError, KilledWorker):
            if result.done():
                return Outcome(0, result.result())
    except CommandFailedError as error:
        failure = _failure(*error.args)
        allocation.memory_kills += failure.kind == "memory"
        return failure
    finally:
        result.cancel()
        task.release()
    allocation.draining = True
    # Only when Slurm has ended the allocation is the command sure to have stopped writing.
    return await asyncio.shield(allocation.ending)


async def _note_progress(job: Job, file: Path) -> None:
    if progress := await asyncio.to_thread(_read_progress, file):
        job.progress = progress
        job.activity.reach(progress["fraction"])


def task_key(label: str) -> str:
    """A new key that Dask shows as `label`. It would cut a name short at most hyphens."""
    if key_split(label) != label:
        label = label.replace("-", "_")
    return f"{label}-{next(_task_numbers)}"


def _failure(status: int, output: str) -> Outcome | Ending:
    if status == 128 + signal.SIGKILL:
        return Ending("memory", "it was killed by SIGKILL, as jobs are that exceed their memory")
    message = f"The command exited with status {status}"
    with suppress(ValueError):
        message = f"The command was ended by {signal.Signals(status - 128).name}"
    if output.strip():
        message += f": {output.strip().splitlines()[-1]}"
    return Outcome(status, output, "error", message)


def _memory_message(job: Job, ending: Ending, pool: Pool, site: Site) -> str:
    fix = f"Raise {pool.settings.name}.memory in {site.file}" if site.file else "Use Slurm"
    return (
        f"Out of memory with {size_text(pool.settings.memory)}: {ending.text}. "
        f"{fix}, or {job.memory_advice}"
    )


def _read_progress(file: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError, KeyError, TypeError):  # not there yet, or not ours
        progress = json.loads(file.read_bytes())
        if math.isfinite(progress["fraction"]):
            return progress
    return None
