"""A shell command with its needs, and how it ended."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from ttswe.terminal.tasks import Activity, State


@dataclass(eq=False)
class Job:
    label: str
    command: str
    threads: int = 1
    memory: int = 0  # bytes
    memory_advice: str = "make the run smaller"  # ends a message about too little memory
    gpu: bool = False
    timing: bool = False  # a site may give timing runs a node to themselves
    progress_file: Path | None = None  # JSON that the command keeps current, with a `fraction`

    # What has happened so far.
    activity: Activity = field(default_factory=Activity)
    note: str = ""
    worker: str = ""
    progress: dict[str, Any] = field(default_factory=dict)
    shared_worker: bool = False  # in its last attempt
    needs_own_worker: bool = False

    @property
    def state(self) -> State:
        return self.activity.state

    @property
    def fraction(self) -> float:
        return 1.0 if self.state == "done" else self.progress.get("fraction", 0.0)


@dataclass(frozen=True)
class Outcome:
    """`status` is the command's exit status, or None if the cluster never ran it to its end."""

    status: int | None
    output: str = ""
    kind: Literal["", "error", "memory", "lost", "cluster"] = ""
    message: str = ""
