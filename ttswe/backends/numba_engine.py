"""Compiles each pass into one vectorised loop, cached on disk."""

import hashlib
import importlib.util
import pickle
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ttswe.arrays import Array
from ttswe.backends.engine import Engine, Kernel, Spacing
from ttswe.backends.kernel_cache import kernel_cache
from ttswe.backends.tracing import Trace, trace
from ttswe.files import write_text
from ttswe.numerics.passes import Pass

_KERNELS: dict[Pass, Kernel] = {}
_LOADING = threading.Lock()  # or a second thread would find a module that is half made
_TEMPLATE = """\
from math import fabs, sqrt

from ttswe.backends.numba_support import cbrt, choose, fmax, fmin, kernel, next_run, pointer


@kernel(arrays={arrays}, constants={constants})
def run({parameters}):
    for i in range(out0.shape[1]):
        {pointers}
        {loop}
            {body}
"""
_WHOLE_ROW = "for j in range(out0.shape[2]):"
_ZONE_OF_ROW = """stop = 0
        while stop < out0.shape[2]:
          start, stop = next_run({zone}_row, stop, out0.shape[2])
          for j in range(start, stop):"""


class NumbaEngine(Engine):
    compiles = True

    def __init__(self) -> None:
        super().__init__()
        self._compiling = 0.0  # seconds

    def cells_per_block(self, has_temporaries: bool) -> int:
        # The passes are bound by arithmetic, so fewer margins beat staying in the nearest caches.
        return 2**16 if has_temporaries else 2**24

    def kernel(self, step: Pass) -> Kernel:
        if step not in _KERNELS:
            with _LOADING:
                start = super().clock()
                _KERNELS[step] = _compiled(step)
                self._compiling += super().clock() - start
        return _KERNELS[step]

    def clock(self) -> float:
        return super().clock() - self._compiling


def source(traced: Trace) -> str:
    # Each output field is its own argument, so that LLVM knows that they do not overlap.
    outputs = [f"out{field}" for field in range(len(traced.results))]
    pointers = [f"{out}_row = pointer({out}, {field}, i, 0)" for field, out in enumerate(outputs)]
    pointers += [
        f"{name}_row = pointer({array}, {field}, i + {di} * spacing_x, {dj} * spacing_y)"
        for name, array, field, di, dj in traced.loads
    ]
    body = [f"{load.name} = {load.name}_row[j]" for load in traced.loads]
    body += [f"{name} = {expression}" for name, expression in traced.statements]
    body += [f"{out}_row[j] = {value}" for out, value in zip(outputs, traced.results, strict=True)]
    return _TEMPLATE.format(
        arrays=len(outputs) + len(traced.arrays),
        constants=len(traced.numbers),
        parameters=", ".join([*outputs, *traced.arrays, "spacing_x", "spacing_y", *traced.numbers]),
        pointers=("\n" + 8 * " ").join(pointers),
        loop=_ZONE_OF_ROW.format(zone=traced.zone.name) if traced.zone else _WHOLE_ROW,
        body=("\n" + 12 * " ").join(body),
    )


def _compiled(step: Pass) -> Kernel:
    traced = trace(step)
    if traced.zone:
        traced.loads.append(traced.zone)
    run, names = _load(source(traced)), traced.arrays

    def kernel(out: Array, arrays: Mapping[str, Array], constants: tuple, spacing: Spacing) -> None:
        run(*[out] * step.fields, *[arrays[name] for name in names], *spacing, *constants)

    return kernel


def _load(text: str) -> Any:
    """Import `text` from a file named by its content, so that no cached kernel is ever stale."""
    support = Path(__file__).with_name("numba_support.py").read_text(encoding="utf-8")
    name = f"ttswe_kernel_{hashlib.sha256((support + text).encode()).hexdigest()[:20]}"
    if name not in sys.modules:
        path = kernel_cache("numba") / f"{name}.py"
        if not path.exists():
            write_text(path, text)
        try:
            _execute(name, path)
        except (pickle.UnpicklingError, EOFError):  # a cache file was cut short
            for damaged in path.parent.rglob(f"{name}*.nb?"):
                damaged.unlink(missing_ok=True)
            _execute(name, path)
    return sys.modules[name].run


def _execute(name: str, path: Path) -> None:
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    sys.modules[name] = importlib.util.module_from_spec(spec)  # Numba's cache looks for it there
    try:
        spec.loader.exec_module(sys.modules[name])
    except BaseException:
        del sys.modules[name]
        raise
