"""Hands the runs of a sweep's members to processes that stand by, with their libraries loaded."""

import json
import shlex
import subprocess
import sys
from collections import deque
from contextlib import suppress
from typing import Self

_PYTHON = [sys.executable, "-P", "-m"]


class Standby:
    """Leads a process group, as a command's shell does, and answers as `Popen` does for one."""

    def __init__(self, engine: str, environment: dict[str, str], idle: deque["Standby"]) -> None:
        self.suits, self._idle = (engine, environment), idle
        self._process = subprocess.Popen(
            [*_PYTHON, "ttswe.cli.standby", engine],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        self.pid, self.returncode = self._process.pid, 0
        self.request: tuple[list[str], str] = [], ""

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def communicate(self) -> tuple[bytes, None]:
        """Run the request to its end."""
        assert self._process.stdin and self._process.stdout
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps(self.request).encode() + b"\n")
            self._process.stdin.flush()
        output = b""
        for line in self._process.stdout:
            if line.strip().removeprefix(b"-").isdigit():
                self.returncode = int(line)
                return output, None
            output += line
        self.returncode = self._process.wait() or 1
        return output, None

    def dismiss(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self._process.kill()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._idle.append(self)


class Standbys:
    """Those of one worker. Call `take` and `dismiss` from one thread at a time."""

    def __init__(self) -> None:
        self._idle: deque[Standby] = deque()

    def take(self, command: str, environment: dict[str, str]) -> Standby | None:
        """One that will run `command`, or None if the command needs a shell."""
        engine, request = _member_run(command) or ("", None)
        standby = self._idle.pop() if self._idle else None
        if standby and not (standby.is_alive and standby.suits == (engine, environment)):
            standby.dismiss()  # its memory is the next command's
            standby = None
        if request:
            standby = standby or Standby(engine, environment, self._idle)
            standby.request = request
        return standby

    def dismiss(self) -> None:
        while self._idle:
            self._idle.pop().dismiss()


def _member_run(command: str) -> tuple[str, tuple[list[str], str]] | None:
    """The engine, arguments and log of a `ttswe run --set`. A GPU's state cannot be forked."""
    try:
        *words, _, log, _ = shlex.split(command)
    except ValueError:
        return None
    is_plain = command.strip() == f"{shlex.join(words)} >> {shlex.quote(log)} 2>&1"
    if not is_plain or words[:5] != [*_PYTHON, "ttswe", "run"]:
        return None
    options = dict(word.split("=", 1) for word in words if "=" in word)
    engine = options.get("--backend", "").partition("-")[2] or "numba"
    return (engine, (words[4:], log)) if "--set" in options and engine != "cupy" else None
