"""Whether a run has room: for its arrays in memory, and for its output on disk or in memory."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ttswe.backends.engine import Engine
from ttswe.backends.host import free_disk, memory_caps
from ttswe.errors import TooLargeError
from ttswe.problem.case import Case
from ttswe.steppers.stepper import State

_COPIES_ON_DISK = 2  # at the end of a run, each frame is in the checkpoint and in solution.nc
_READING_BYTES = 100  # of one gauge at one time: as held while a run ends, or as a line of CSV


class DiskTooSmallError(TooLargeError):
    """The output cannot fit on the disk."""

    kind = "output"


def require_memory(engine: Engine, needed: Callable[[bool], int], what: str, fix: str) -> None:
    """Refuse `what` if it cannot fit. `needed(on_device)` is its bytes on a GPU or on the host."""
    # A run on a GPU needs the host's memory too, for its output and checkpoints.
    for side in [engine] if engine.xp is np else [engine, Engine()]:
        on_device = side.xp is not np
        if (size := needed(on_device)) > (free := max(side.free_memory(), 0)):
            memory, advice = ("device memory", "") if on_device else ("memory", cap_advice())
            raise TooLargeError(
                f"{what} needs about {_in_gb(size)} of {memory}, and {_in_gb(free)} is free. "
                f"{fix}{advice}"
            )


def cap_advice() -> str:
    """Return the sentence that ends a message about memory if the shell caps it, or nothing."""
    return "".join(
        f". Memory is capped at {_in_gb(cap.size)}: raise `{cap.command}`" for cap in memory_caps()
    )


def require_disk(folder: Path, size: float, what: str, fix: str) -> None:
    if size > (free := free_disk(folder)):
        raise DiskTooSmallError(
            f"{what} needs about {_in_gb(size)} on the disk of {folder}, and {_in_gb(free)} is "
            f"free. {fix}"
        )


def require_room_for_frames(count: int, size: int, folder: Path | None, arrays: int = 0) -> None:
    """Refuse `count` frames of `size` bytes that cannot fit in `folder`, or else in memory.

    `arrays` is the memory that the run has yet to take for its own work.
    """
    what = f"storing {count:,} frames of {size / 1e6:,.3g} MB"
    fix = "Make output_every longer, use a coarser grid"
    if folder:
        fix += ", or store the run on a larger disk"
        require_disk(folder, _COPIES_ON_DISK * count * size, what, fix)
    else:
        fix += ", or store them in a folder with `out`"
        require_memory(Engine(), lambda _: arrays + count * size, what, fix)


def require_room_for_readings(case: Case, steps: int, folder: Path | None) -> None:
    """Refuse gauges whose readings cannot fit. A run holds those of every step until it ends."""
    if not case.gauges:
        return
    size = len(case.gauges) * steps * _READING_BYTES
    what = f"reading {len(case.gauges):,} gauges at each of {steps:,} steps"
    require_memory(Engine(), lambda _: size, what, "Use fewer gauges, or fewer steps")
    if folder and not case.gauge_every:
        require_disk(folder, size, what, "Set gauge_every, or use fewer gauges")


def full_frame_bytes(shape: tuple[int, int]) -> int:
    """Return the size of a frame on the full grid: three fields, at 8 bytes a number."""
    return 3 * 8 * math.prod(shape)


def state_bytes(state: State) -> int:
    return 8 * sum(array.size for array in vars(state).values())


def _in_gb(size: float) -> str:
    return f"{size / 1e9:,.{1 if size >= 1e8 else 3}f} GB"
