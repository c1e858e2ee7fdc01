"""A small process that outlives a killed driver, to clean up after it.

It cancels the driver's Slurm jobs, then removes its key and its locks, so that the same command
can pick the sweep up again. It learns of the death when its input closes. It also stays behind
when a sweep ends while Slurm does not answer.
"""

import json
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ttswe.cluster import slurm

_LEAST_PATIENCE = 600  # seconds: runs may take minutes to checkpoint


class Janitor:
    def __init__(self, job_name: str, files: Sequence[Path], patience: float) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        )
        self._is_left_behind = False
        written = {str(file.absolute()): file.stat().st_mtime_ns for file in files}
        self._tell([job_name, written, max(patience, _LEAST_PATIENCE)])

    def add_cluster(self, cluster: str) -> None:
        self._tell(cluster)

    def _tell(self, news: object) -> None:
        print(json.dumps(news), file=self._process.stdin, flush=True)

    def leave_behind(self) -> None:
        """The driver could not cancel its jobs."""
        self._is_left_behind = True

    def dismiss(self) -> None:
        assert self._process.stdin
        if self._is_left_behind:
            self._process.stdin.close()
            return
        with self._process:
            self._process.kill()


def _main() -> None:
    (job_name, written, patience), *clusters = map(json.loads, sys.stdin.readlines())
    deadline, pauses = time.monotonic() + patience, slurm.pauses()
    while clusters := slurm.cancel_all(job_name, clusters, deadline - time.monotonic()):
        if time.monotonic() > deadline:
            break
        time.sleep(next(pauses))
    for file, stamp in written.items():
        with suppress(FileNotFoundError):
            if Path(file).stat().st_mtime_ns == stamp:  # or else it is the next sweep's lock
                Path(file).unlink()


if __name__ == "__main__":
    _main()
