"""The Dask task that runs a shell command on a worker, and never lets it outlive the worker."""

import asyncio
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

from distributed import Worker, WorkerPlugin, get_worker

from ttswe.cluster.standbys import Standbys

_OUTPUT_KEPT = 65_536  # bytes, from the end
_SECONDS_TO_CHECKPOINT = 300
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)

# Every process of the command inherits descriptor 9, so the output ends only when the last of
# them has. The shell itself dies of SIGTERM at once, while its child is still checkpointing.
_PRELUDE = "exec 9>&1; set -euo pipefail; "

# Ends process group $1 when its input closes, which happens even if the worker is killed outright.
_GUARD = f"""
trap '' TERM
read -r
kill -TERM -- "-$1"
for ((second = 0; second < {_SECONDS_TO_CHECKPOINT}; second++)); do
    kill -0 -- "-$1" || exit
    sleep 1
done
kill -KILL -- "-$1"
"""


class CommandFailedError(Exception):
    """Its arguments are the exit status and the output."""


class WorkerStoppingError(Exception):
    """The command was cut short because its worker is ending."""


class Commands(WorkerPlugin):
    """The commands that one worker is running."""

    name = "commands"

    def __init__(self) -> None:
        self._guards: set[subprocess.Popen] = set()
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._standbys = Standbys()

    def run(self, command: str, environment: dict[str, str]) -> str:
        with self._lock:
            if self._stopping.is_set():
                raise WorkerStoppingError
            process = self._standbys.take(command, environment) or subprocess.Popen(
                ["bash", "-c", _PRELUDE + command],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            guard = subprocess.Popen(
                ["bash", "-c", _GUARD, "guard", str(process.pid)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            self._guards.add(guard)
        with process, guard:
            output = process.communicate()[0][-_OUTPUT_KEPT:].decode(errors="replace")
            guard.kill()
        with self._lock:
            self._guards.remove(guard)
        if process.returncode == 0:
            return output
        status = process.returncode if process.returncode > 0 else 128 - process.returncode
        # Slurm signals a job's processes one by one, so the worker's turn may be yet to come.
        signalled = status - 128 in (signal.SIGTERM, signal.SIGKILL)
        if self._stopping.wait(timeout=2 if signalled else 0):
            raise WorkerStoppingError
        raise CommandFailedError(status, output)

    async def stop(self) -> None:
        """Send SIGTERM to every command, and wait until they have ended."""
        with self._lock:
            self._stopping.set()
            for guard in self._guards:
                assert guard.stdin
                guard.stdin.close()
        while self._guards:
            await asyncio.sleep(0.05)
        self._standbys.dismiss()

    async def teardown(self, worker: Worker) -> None:
        await self.stop()


def run_command(command: str, threads: int, gpu: bool) -> str:
    """The task. It returns the command's output."""
    environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
    # A login shell or a module may have put another Python first.
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    if not gpu:
        environment["CUDA_VISIBLE_DEVICES"] = ""
    commands = get_worker().plugins[Commands.name]
    assert isinstance(commands, Commands)
    return commands.run(command, environment)
