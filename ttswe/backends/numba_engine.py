"""Runs a plan as compiled code: a kernel for each pass, under a driver that threads share."""

import hashlib
import importlib.util
import pickle
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property, partial
from itertools import groupby
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

import numpy as np

from ttswe.backends import llvm_source, tables
from ttswe.backends.engine import Engine, Program, run_all
from ttswe.backends.kernel_cache import announce_compiling, kernel_cache
from ttswe.backends.machine_code import kernel_address
from ttswe.backends.plan import Phase
from ttswe.backends.tables import Tables
from ttswe.files import write_text
from ttswe.numerics.passes import TILE

T = TypeVar("T")
_ALIGNMENT = 64  # bytes, so that no vector of scratch straddles two lines of the cache


class NumbaEngine(Engine):
    skips = True

    def __init__(self) -> None:
        super().__init__()
        self._compiling = 0.0  # seconds
        self._kernels: dict[tuple, int] = {}
        self._helpers = ThreadPoolExecutor(2**10)  # it starts only as many as are asked for at once

    def prepare(self, plan: Sequence[Phase], threads: int = 1) -> Program:
        parts: list[Any] = []
        for is_python, group in groupby(filter(None, plan), callable):
            phases = list(group)
            parts += phases if is_python else [self._compiled(phases, threads)]
        return parts[0] if len(parts) == 1 else partial(run_all, parts)

    def _compiled(self, phases: list[Any], threads: int) -> Program:
        written = Tables(phases, self._kernel, threads)
        threads = max(1, min(threads, written.most_cells // tables.CELLS_PER_THREAD))
        drive = partial(self._drive, written.calls, written.tasks)
        own, *others = (self._aligned(k, written) for k in range(threads))

        def run(alive: object = phases) -> None:
            # Each run counts afresh, so a helper that wakes too late finds nothing left to do.
            counters = np.zeros(2, np.int64)
            try:
                for scratch in others:
                    self._helpers.submit(drive, counters, scratch)
            finally:  # even at Ctrl-C, since the helpers write to the plan's arrays
                drive(counters, own)

        return run

    def _kernel(self, *kernel: Any) -> int:
        if kernel not in self._kernels:
            self._kernels[kernel] = self._off_the_clock(kernel_address, *kernel)
        return self._kernels[kernel]

    @cached_property
    def _drive(self) -> Any:
        return self._off_the_clock(driver)

    def _aligned(self, thread: int, written: Tables) -> np.ndarray:
        room = self.scratch(f"thread {thread}", ((written.scratch_bytes + _ALIGNMENT) // 8,))
        return room[-room.ctypes.data % _ALIGNMENT // 8 :]

    def _off_the_clock(self, function: Callable[..., T], *arguments: Any) -> T:
        start = perf_counter()
        result = function(*arguments)
        self._compiling += perf_counter() - start
        return result

    def clock(self) -> float:
        return perf_counter() - self._compiling


@cache
def driver() -> Any:
    """Import the driver from a file named by all that it depends on, so that it is never stale."""
    text = Path(__file__).with_name("numba_driver.py").read_text(encoding="utf-8")
    layout = Path(tables.__file__).read_text(encoding="utf-8"), llvm_source.HEADER, TILE
    name = f"ttswe_driver_{hashlib.sha256(repr((text, layout)).encode()).hexdigest()[:20]}"
    path = kernel_cache("numba") / f"{name}.py"
    if not path.exists():
        announce_compiling()
        write_text(path, text)
    try:
        return _execute(name, path).drive
    except (pickle.UnpicklingError, EOFError):  # a cache file was cut short
        for damaged in path.parent.rglob(f"{name}*.nb?"):
            damaged.unlink(missing_ok=True)
        return _execute(name, path).drive


def _execute(name: str, path: Path) -> Any:
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    sys.modules[name] = importlib.util.module_from_spec(spec)  # Numba's cache looks for it there
    spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]
