"""Slurm's commands."""

import os
import shutil
import subprocess
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from ttswe.errors import InputError

_FINAL_STATES = frozenset(
    {"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL"}
    | {"OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT", "GONE"}
)


class SlurmError(RuntimeError):
    """A Slurm command failed. The message is Slurm's own."""


@dataclass(frozen=True)
class JobState:
    state: str = "GONE"  # Slurm forgets a job some minutes after its end
    reason: str = ""
    node: str = ""

    @property
    def ended(self) -> bool:
        return self.state in _FINAL_STATES


def call(*command: str, timeout: float = 120, keep: Collection[str] = ()) -> str:
    """Run a Slurm command. Of the variables that set its options, only those in `keep` pass, since
    they would override the job script, or hide our jobs from squeue."""
    prefix = f"{command[0].upper()}_"
    environment = {
        name: value
        for name, value in os.environ.items()
        if name in keep or not name.startswith(prefix)
    }
    try:
        done = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout,
            start_new_session=True,  # Ctrl-C must not cut a submission or a clean-up short
        )
    except OSError as error:
        raise SlurmError(f"{command[0]}: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{command[0]} gave no answer in {timeout:.0f} s") from None
    if done.returncode:
        raise SlurmError(" ".join(done.stderr.split()) or f"{command[0]} failed")
    return done.stdout


def _sinfo(*options: str) -> list[str]:
    if not shutil.which("sbatch"):
        raise InputError(
            "Slurm is not installed here: sbatch is not on PATH. "
            "Run this on the cluster's login node, or use --profile profiles/local"
        )
    try:
        return list(dict.fromkeys(call("sinfo", "--noheader", *options, timeout=60).split()))
    except SlurmError as error:
        raise InputError(f"Slurm does not answer: {error}") from None


def partitions() -> list[str]:
    """The partitions, the default one with a *. An InputError says why Slurm is out of reach."""
    return _sinfo("--format=%P")


def node_addresses() -> list[str]:
    return _sinfo("--Node", "--format=%o")


def job_states(job_name: str) -> dict[str, JobState]:
    """Our jobs of this name by id, with those that ended lately."""
    options = ("--all", "--noheader", "--states=all", "--format=%i|%T|%N|%r")
    lines = call("squeue", *_selection(job_name), *options).splitlines()
    rows = (line.strip().split("|", 3) for line in lines if "|" in line)
    return {job_id: JobState(state, reason, node) for job_id, state, node, reason in rows}


def cancel_all(job_name: str, patience: float) -> bool:
    """Cancel our jobs of this name. True once they have all left the queue."""
    deadline, pause = time.monotonic() + patience, 0.25
    while time.monotonic() < deadline:
        with suppress(SlurmError):  # a busy controller may answer the next time
            call("scancel", *_selection(job_name))
            if all(job.ended for job in job_states(job_name).values()):
                return True
        time.sleep(pause)
        pause = min(1.2 * pause, 5)
    return False


def _selection(job_name: str) -> tuple[str, str]:
    return f"--user={os.getuid()}", f"--name={job_name}"
