"""One sweep on the screen: its notices, its progress, its failures and its verdict."""

import sys
import threading
import time
from collections import Counter, defaultdict

from ttswe.terminal.rationing import Milestones, Rations, gist
from ttswe.terminal.screen import WIDTH, Screen, shortened, wrapped
from ttswe.terminal.tasks import Task

_TICK = 0.5  # seconds
_FORECAST_EVERY = 3.0  # seconds
_CPU_SHARE = 0.01  # at most, since the runs that are being timed may share this machine
_SHORTEST_CAUSE = 40  # characters


class Display:
    """`tasks` are by Snakemake's job number, and are filled in before `start`."""

    def __init__(self, screen: Screen, shows_progress: bool) -> None:
        self.tasks: dict[int, Task] = defaultdict(Task)
        self.log_file = ""
        self.status_command = ""  # lists every failure
        self.is_stopping = self.has_failures = False
        self._screen, self._shows_progress = screen, shows_progress
        self._lock = threading.RLock()
        self._closed = threading.Event()
        self._rations, self._milestones = Rations(), Milestones(0)
        self._started_at: float | None = None
        self._left: float | None = None
        self._next_forecast = 0.0
        self._said: set[str] = set()
        self._notice = self._verdict = ""

    def start(self) -> None:
        if self._started_at is not None or not (runs := len(self.tasks)):
            return
        self._started_at = time.monotonic()
        self._rations, self._milestones = Rations(runs), Milestones(runs)
        self.notice(f"{runs:,} run{'s' * (runs > 1)} to do. Snakemake's log: {self.log_file}")
        if self._shows_progress:
            threading.Thread(target=self._keep_ticking, name="progress", daemon=True).start()

    def notice(self, text: str) -> None:
        lines = wrapped(text)
        with self._lock:
            self._notice = ""
            if self._rations.is_repeated(text):
                self._notice = lines[0]
            elif self._rations.take_notice(text, len(lines)):
                self._screen.print(lines)
            else:
                self._notice = lines[0]
                self._say_once(f"More notices are in {self.log_file}")

    def alert(self, text: str) -> None:
        """A warning or an error. Each kind is printed whole, whatever else has been."""
        lines = wrapped(text)
        with self._lock:
            if self._rations.take("failure", len(lines)) or gist(text) not in self._said:
                self._said.add(gist(text))
                self._screen.print(lines, "yellow")
            else:
                self._say_once(f"More such messages are in {self.log_file}")

    def run_failed(self, task: Task, cause: str) -> None:
        ending = f"  Rerun: {task.rerun}"
        room = max(WIDTH - len(ending), _SHORTEST_CAUSE)
        line = shortened(wrapped(f"Failed: {' '.join(cause.split())}")[0], room) + ending
        with self._lock:
            if self._rations.take_failure(cause):
                self._screen.print([line], "red")
            else:
                self._say_once(f"More runs have failed. To list them all: {self.status_command}")

    def stop(self) -> None:
        self.is_stopping = True
        self._say_once("Stopping. The runs save their state, and the same command resumes them.")

    def conclude(self, verdict: str) -> None:
        """It comes last: after what is still in Snakemake's queue of messages."""
        self._verdict = verdict
        if self._closed.is_set():
            self.close()

    def close(self) -> None:
        with self._lock:
            self._screen.remove_bar()
            if self._started_at is not None and self._shows_progress and not self._closed.is_set():
                counts = self._counts()
                counts["waiting"] += counts.pop("running", 0)
                took = _duration(time.monotonic() - self._started_at)
                ending = "Stopped" if self.is_stopping else "Ended"
                self._screen.print([f"{ending} after {took}: {_tally(counts)}"])
            self._closed.set()
            verdict, self._verdict = self._verdict, ""
            Screen(sys.stdout, colour=False).print(wrapped(verdict))

    def tick(self) -> None:
        assert self._started_at is not None
        counts = self._counts()
        fraction = (counts["done"] + counts["failed"]) / len(self.tasks)
        seconds = time.monotonic() - self._started_at
        is_due = fraction < 1 and self._milestones.is_due(seconds, fraction)
        if not (self._screen.redraws or is_due):
            return
        text = f"{_tally(counts)}, {self._outlook(counts)}"
        with self._lock:
            if self._closed.is_set():
                return
            if self._screen.redraws:
                self._screen.draw_bar(fraction, text)
            elif self._rations.take("progress"):
                self._screen.print([shortened(f"After {_duration(seconds)}: {text}")])

    def _keep_ticking(self) -> None:
        while not self._closed.wait(_TICK):
            self.tick()

    def _counts(self) -> Counter[str]:
        return Counter(task.activity.state for task in list(self.tasks.values()))

    def _outlook(self, counts: Counter[str]) -> str:
        if self.is_stopping:
            return "stopping"
        if not counts["running"]:
            if not counts["waiting"]:
                return "summing up"
            return "waiting for a worker" + f". {self._notice}" * bool(self._notice)
        self._notice = ""
        if time.monotonic() >= self._next_forecast:
            from ttswe.terminal.forecast import seconds_left

            before = time.thread_time()
            self._left = seconds_left(list(self.tasks.values()))
            pause = max(_FORECAST_EVERY, (time.thread_time() - before) / _CPU_SHARE)
            self._next_forecast = time.monotonic() + pause
        return "time left unknown" if self._left is None else f"about {_duration(self._left)} left"

    def _say_once(self, line: str) -> None:
        with self._lock:
            if line not in self._said:
                self._said.add(line)
                self._screen.print(wrapped(line), "yellow")


def _tally(counts: Counter[str]) -> str:
    return (
        f"{counts['done']:,}/{counts.total():,} done, {counts['running']:,} running, "
        f"{counts['waiting']:,} queued, {counts['failed']:,} failed"
    )


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
