"""Slurm's commands. Each takes the name of a cluster, which is empty for the usual one."""

import math
import os
import re
import shutil
import subprocess
import time
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ttswe.errors import InputError

_FINAL_STATES = frozenset(
    {"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL"}
    | {"OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT", "GONE"}
)
# Parts of Slurm's messages. Each is long enough not to match a name, such as a partition "standby".
_PASSING = re.compile(
    # The message or its answer was lost.
    r"unable to contact|socket timed out|gave no answer|zero bytes|communication \w+ failure"
    r"|connection (refused|reset|timed out|forced closed)|message (send|receive) failure"
    r"|unexpected (message|missing socket)|header lengths are longer"
    # A daemon is busy or is being restarted: the controller, its database, or MUNGE.
    r"|rate limit exceeded|standby mode|is shutting down|(talking|connect) to (the )?database"
    r"|protocol authentication error|authentication credential|i/o error writing script"
    r"|try again (later|in )|temporarily|temporary failure"
    # The cluster takes no jobs just now.
    r"|(submissions|presently) disabled|inactive or drain|not (available|usable) now"
    r"|down, drained or reserved|in DOWN state|nodes are busy|currently unavailable"
    r"|maintenance reservation"
    # Too many jobs are in the queue.
    r"|(Max|Grp)Submit|MaxJobCount|too many .*jobs|max\w* (number of )?\w* ?jobs",
    re.IGNORECASE,
)
# Slurm says this of every limit, and most versions add the limit's name.
_POLICY, _LIMIT_NAME = "violates accounting/QOS policy", re.compile(r"\b(QOS|Assoc)?(Max|Min|Grp)")

# Variables that set an option, like those that are named after their command.
_SHARED_VARIABLES = ("SLURM_CLUSTERS", "SLURM_HINT")


class SlurmError(RuntimeError):
    """A Slurm command failed. The message is Slurm's own."""

    @property
    def may_pass(self) -> bool:
        """Whether the same command could succeed later."""
        text = str(self)
        return bool(_PASSING.search(text)) or (_POLICY in text and not _LIMIT_NAME.search(text))


class JobId(NamedTuple):
    number: str
    cluster: str

    def __str__(self) -> str:
        return f"Slurm job {self.number}" + (f" on {self.cluster}" if self.cluster else "")


@dataclass(frozen=True)
class JobState:
    state: str = "GONE"  # Slurm forgets a job some minutes after its end
    reason: str = ""
    node: str = ""
    partitions: str = ""
    limit: float = math.inf  # seconds
    used: float = 0.0  # seconds, without those for which it was suspended
    seen_at: float = field(default_factory=time.monotonic)

    @property
    def ended(self) -> bool:
        return self.state in _FINAL_STATES

    @property
    def suspended(self) -> bool:
        return self.state in ("SUSPENDED", "STOPPED")


def pauses(first: float = 1.0, longest: float = 60.0) -> Iterator[float]:
    """The seconds to wait between attempts."""
    while True:
        yield first
        first = min(2 * first, longest)


def call(
    program: str, cluster: str, *options: str, timeout: float = 120, keep: Collection[str] = ()
) -> list[str]:
    """The lines that a Slurm command prints. Of the variables that set its options, only those in
    `keep` pass, since they would override the job script, or hide our jobs from squeue."""
    environment = {
        name: value
        for name, value in os.environ.items()
        if name in keep or not name.startswith((f"{program.upper()}_", *_SHARED_VARIABLES))
    }
    try:
        done = subprocess.run(
            [program, *_on(cluster), *options],
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout,
            start_new_session=True,  # Ctrl-C must not cut a submission or a clean-up short
        )
    except OSError as error:
        raise SlurmError(f"{program}: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{program} gave no answer in {timeout:.0f} s") from None
    if done.returncode:
        raise SlurmError(" ".join(done.stderr.split()) or f"{program} failed")
    lines = map(str.strip, done.stdout.splitlines())
    return [line for line in lines if line and not line.startswith("CLUSTER: ")]


def submit(script: str, keep: Collection[str]) -> JobId:
    lines = call("sbatch", "", "--parsable", script, keep=keep)
    for line in reversed(lines):  # some sites print a banner first
        if found := re.fullmatch(r"(\d+)(?:;(\S*))?", line):
            return JobId(*found.groups(""))
    raise SlurmError("sbatch gave no job id")


def _sinfo(clusters: Iterable[str], *options: str) -> list[str]:
    if not shutil.which("sbatch"):
        raise InputError(
            "Slurm is not installed here: sbatch is not on PATH. "
            "Run this on the cluster's login node, or use --profile profiles/local"
        )
    answers = (call("sinfo", cluster, "--noheader", *options, timeout=60) for cluster in clusters)
    return list(dict.fromkeys(line for lines in answers for line in lines))


def partitions(clusters: Iterable[str]) -> list[str]:
    """The partitions, the default one with a *."""
    return _sinfo(clusters, "--format=%P")


def node_addresses(clusters: Iterable[str]) -> list[str]:
    return _sinfo(clusters, "--Node", "--format=%o")


def longest_walltime(cluster: str, partitions: str) -> float:
    """The most seconds that any of these partitions grants."""
    limits = _sinfo([cluster], f"--partition={partitions}", "--format=%l")
    return max((_seconds(limit, math.inf) for limit in limits), default=math.inf)


def job_states(job_name: str, cluster: str) -> dict[str, JobState]:
    """Our jobs of this name by number, with those that ended lately."""
    options = ("--all", "--noheader", "--states=all", "--format=%i|%T|%N|%P|%l|%M|%r")
    lines = call("squeue", cluster, *_selection(job_name), *options)
    rows = (line.split("|", 6) for line in lines if line.count("|") >= 6)
    return {
        number: JobState(state, reason, node, names, _seconds(limit, math.inf), _seconds(used, 0))
        for number, state, node, names, limit, used, reason in rows
    }


def cancel_all(job_name: str, clusters: Iterable[str], patience: float) -> list[str]:
    """Cancel our jobs of this name, and wait while they leave the queues.

    Returns the clusters that did not answer, or still had some after `patience` seconds.
    """
    deadline, waits = time.monotonic() + patience, pauses(0.5, 15)
    busy, silent = list(clusters), []
    while busy and time.monotonic() < deadline:
        pause = next(waits)
        for cluster in busy.copy():
            try:
                call("scancel", cluster, *_selection(job_name))
                time.sleep(pause)
                if all(job.ended for job in job_states(job_name, cluster).values()):
                    busy.remove(cluster)
            except SlurmError:
                busy.remove(cluster)
                silent.append(cluster)
    return busy + silent


def cancel_command(job_name: str, cluster: str) -> str:
    return " ".join(["scancel", *_on(cluster), f"--name={job_name}"])


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _selection(job_name: str) -> tuple[str, str]:
    return f"--user={os.getuid()}", f"--name={job_name}"


def _seconds(text: str, otherwise: float) -> float:
    """A time as Slurm prints it. It also has words, such as UNLIMITED."""
    if not (found := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)", text)):
        return otherwise
    days, hours, minutes, seconds = map(int, found.groups("0"))
    return ((24 * days + hours) * 60 + minutes) * 60 + seconds
