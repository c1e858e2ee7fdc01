"""A small process that outlives a killed driver, to clean up after it.

It cancels the driver's Slurm jobs, then removes its key and its locks, so that the same command
can pick the sweep up again. It learns of the death when its input closes.
"""

import json
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ttswe.cluster import slurm


class Janitor:
    def __init__(self, job_name: str | None, files: Sequence[Path]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        )
        assert self._process.stdin
        written = {str(file.absolute()): file.stat().st_mtime_ns for file in files}
        orders = json.dumps([job_name, written])
        print(orders, file=self._process.stdin, flush=True)

    def dismiss(self) -> None:
        """The driver has cleaned up by itself."""
        with self._process:
            self._process.kill()


def _main() -> None:
    job_name, written = json.loads(sys.stdin.read())
    if job_name:
        slurm.cancel_all(job_name, patience=600)
    for file, time in written.items():
        with suppress(FileNotFoundError):
            if Path(file).stat().st_mtime_ns == time:  # or else it is the next sweep's lock
                Path(file).unlink()


if __name__ == "__main__":
    _main()
