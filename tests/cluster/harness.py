"""Drives Snakemake in a folder as a user would, and waits on conditions instead of clocks."""

import itertools
import os
import re
import shutil
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import psutil
import yaml

ROOT = Path(__file__).parents[2]
PATIENCE = 240  # seconds; only a failing test waits this long


def wait_for(condition, what, explain=lambda: ""):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}\n{explain()}"
        time.sleep(0.05)
    return found


def is_alive(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Command:
    """A command in the background, with its output in a file."""

    def __init__(self, arguments, folder, environment, log):
        self._log, self._folder = log, folder
        with log.open("w") as output:
            self.process = subprocess.Popen(
                # A test run in the background of a shell would pass on its deafness to Ctrl-C.
                ["env", "--default-signal", *arguments],
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    @property
    def output(self):
        """With long lines joined up again."""
        return self.printed.replace("\n    ", " ")

    @property
    def printed(self):
        return self._log.read_text()

    def until(self, condition, what):
        """Wait for something that must happen before the command ends."""

        def happened():
            ended = self.process.poll() is not None
            found = condition()
            assert found or not ended, f"the command ended before {what}\n{self.output}"
            return found

        return wait_for(happened, what, lambda: self.output)

    def says(self, pattern):
        return self.until(lambda: re.search(pattern, self.output), f"the message {pattern!r}")

    def logs(self, text):
        """Wait for `text` in Snakemake's own log."""
        log = self._folder / self.says(r"Snakemake's log: (.*)\n")[1]
        self.until(lambda: text in log.read_text(), f"{text!r} in {log}")

    def page(self, name):
        address = self.says(r"Dashboard: (http://127\.0\.0\.1:\d+)")[1]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"{address}/{name}", timeout=PATIENCE) as answer:
            return answer.read().decode()

    def wait(self):
        self.until(lambda: self.process.poll() is not None, "the end")
        return self.process.returncode

    def succeeds(self):
        assert self.wait() == 0, self.output
        return self.output

    def fails(self):
        assert self.wait() != 0, self.output
        assert "Traceback" not in self.output, self.output
        return self.output


class Folder:
    """A working folder. Leaving it as a context ends the commands that it started."""

    def __init__(self, path, environment=None):
        self.path = path
        self.environment = (
            {name: value for name, value in os.environ.items() if name != "TTSWE_SITE"}
            | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])}
            | (environment or {})
        )
        self._commands = []
        self._numbers = itertools.count()
        path.mkdir(parents=True, exist_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for command in self._commands:
            command.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                command.process.wait(timeout=60)
            command.process.kill()
            command.process.wait()

    def __truediv__(self, name):
        return self.path / name

    def start(self, *arguments, **variables):
        log = self.path / f"command-{next(self._numbers)}.txt"
        command = Command(map(str, arguments), self.path, self.environment | variables, log)
        self._commands.append(command)
        return command

    def write_yaml(self, name, **content):
        (self / name).write_text(yaml.safe_dump(content))

    def write_toy_workflow(self, **jobs):
        """A workflow with one job for each keyword: a shell command, or a dict with `command`
        and any of `threads`, `mem_mb`, `gpu` and `timing`. The command may use $DIR, its folder."""
        jobs = {
            name: job if isinstance(job, dict) else {"command": job} for name, job in jobs.items()
        }
        self.write_yaml("jobs.yaml", **jobs)
        shutil.copy(Path(__file__).with_name("toy.smk"), self / "Snakefile")
        if not (self / "profiles").exists():
            shutil.copytree(ROOT / "profiles", self / "profiles")
            shutil.copy(ROOT / "slurm", self / "slurm", follow_symlinks=False)

    def text(self, name):
        """A file's text, or "" until it is there."""
        with suppress(FileNotFoundError):
            return (self / name).read_text().strip()
        return ""
