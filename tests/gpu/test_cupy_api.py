"""ttswe can call only what the stand-in offers, and here all of that meets the real CuPy."""

import ast
import inspect
import re
from functools import reduce
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.special

import ttswe
from tests.gpu.stand_in import module
from tests.gpu.stand_in.array import UFUNCS
from ttswe.backends.cuda_device import TimedCompiler

# On Linux, a CuPy that is missing still fails the NVRTC test.
cupy = pytest.importorskip("cupy")
cupy_special = pytest.importorskip("cupyx.scipy.special")

POOL_METHODS = ["free_all_blocks", "free_bytes", "get_limit", "total_bytes", "used_bytes"]


def offered(owner=module, names=module.__all__, path=()):
    """The path to each function, class, method and attribute of the stand-in."""
    for name in names:
        member = getattr(owner, name)
        if isinstance(member, SimpleNamespace):
            yield from offered(member, vars(member), (*path, name))
        elif member is module.ndarray:
            inherent = {*vars(type("Plain", (), {"__slots__": ()})), "__init__", "_values"}
            yield from ((name, part) for part in vars(member) if part not in inherent)
        else:
            yield (*path, name)


def parameter_names(function):
    """In order, with "/" after those that take no keyword. Compiled ones have a docstring only."""
    try:
        text = str(inspect.signature(function))
    except (TypeError, ValueError):
        text = "(*args)"
    if text.startswith("(*args"):
        text = function.__doc__.strip().splitlines()[0]
    parameters = re.search(r"\((.*?)\)( ->.*)?$", text)[1].split(",")
    names = [re.split("[:=]", part)[0].split()[-1] for part in parameters if part.strip()]
    return [name for name in names if name != "self"]


@pytest.mark.parametrize("path", list(offered()), ids=".".join)
def test_cupy_has_it_with_the_same_leading_parameters(path):
    ours, real = (reduce(getattr, path, root) for root in (module, cupy))
    is_special = path[-1].startswith("_") or path[-1] == "CUDARuntimeError"  # takes no keywords
    if callable(ours) and not is_special:
        names = parameter_names(ours)
        assert parameter_names(real)[: len(names)] == names
    else:
        assert callable(real) == callable(ours)


def test_cupy_launches_a_kernel_by_grid_block_and_arguments():
    assert parameter_names(cupy.RawKernel.__call__)[:3] == ["grid", "block", "args"]


@pytest.mark.parametrize("name", POOL_METHODS)
def test_the_memory_pool_has_it(name):
    assert callable(getattr(module.get_default_memory_pool(), name))
    assert parameter_names(getattr(cupy.get_default_memory_pool(), name)) in ([], ["stream"])


@pytest.mark.parametrize("name", sorted(UFUNCS))
def test_cupy_has_the_ufunc_that_numpy_hands_to_it_by_name(name):
    host = getattr(np, name, None) or getattr(scipy.special, name)
    real = getattr(cupy, name, None) or getattr(cupy_special, name)
    assert (host.__name__, host.nin) == (name, real.nin)


def test_code_that_no_test_runs_also_uses_only_what_is_offered():
    used = set()
    for file in Path(ttswe.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute):
                pattern = r"(?:[\w.]*\._?xp|xp|cupy|namespace\([\w.\[\]]*\))\.([\w.]+)"
                used.update(re.findall(f"^{pattern}$", ast.unparse(node)))
    assert {"asarray", "linalg.qr", "cuda.runtime.memGetInfo"} <= used
    for name in used - {"__version__"}:
        assert name.split(".")[0] in module.__all__
        reduce(getattr, name.split("."), module)


@pytest.mark.parametrize(("status", "name"), [(35, "InsufficientDriver"), (100, "NoDevice")])
def test_cuda_gives_these_numbers_to_its_errors(status, name):
    error = cupy.cuda.runtime.CUDARuntimeError(status)
    assert error.status == status and str(error).startswith(f"cudaError{name}")


def test_a_full_device_raises_a_memory_error():
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)


def test_cupy_compiles_through_the_function_that_the_clock_watches(monkeypatch):
    monkeypatch.setattr(cupy.cuda.runtime, "deviceSynchronize", lambda: None)
    monkeypatch.setattr(cupy.cuda.compiler, "_compile_module_with_cache", lambda *_, **__: None)
    compiler = TimedCompiler.of(cupy)
    cupy._core.core.compile_with_cache("")  # which every kernel of CuPy's calls
    assert compiler.seconds > 0
    assert TimedCompiler.of(cupy) is compiler
