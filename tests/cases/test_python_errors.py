"""An error in a Python case is told as it is, with its line, whenever it comes."""

import math
import subprocess
import sys
from pathlib import Path

import pytest

import ttswe
from ttswe.api import solve_watched
from ttswe.results.record import read_failure

SMALL = {"grid": 8, "backend": "full-numpy"}
SCRIPT = """\
import ttswe

def tide(t):
    if isinstance(t, float) and t > 0:
        return float(open("tide.txt").read())
    return 0.0

def source(x, y, t):
    return tide(t), 0, 0

case = ttswe.Case(
    equations="linear", domain={"x": (0, 1), "y": (0, 1)}, boundaries={"x": "wall", "y": "wall"},
    end_time=14, depth=1, gravity=1, initial=lambda x, y: (0, 0, 0), source=source,
)
"""


def failure_of(case, **options):
    with pytest.raises(ttswe.InputError) as failure:
        ttswe.solve(case, **SMALL, **options)
    return str(failure.value)


@pytest.mark.parametrize(
    ("eta", "cause", "is_scalar_code"),
    [
        (lambda x: math.sin(x), "TypeError", True),
        (lambda x: 1.0 if x > 0 else 0.0, "ValueError", True),
        (lambda x: Path("absent.txt").read_text(), "FileNotFoundError", False),
        (lambda x: {}["amplitude"], "KeyError", False),
        (lambda x: float("high"), "ValueError", False),
        (lambda x: sys.exit("no data"), "SystemExit", False),
    ],
)
def test_numpy_is_advised_only_for_code_that_lacks_it(pond, eta, cause, is_scalar_code):
    message = failure_of(pond(initial=lambda x, y: (eta(x), 0, 0)))
    assert f"line {eta.__code__.co_firstlineno} of test_python_errors.py with {cause}" in message
    assert ("NumPy" in message) == is_scalar_code


@pytest.mark.parametrize("error", [OSError, ZeroDivisionError, OverflowError, SystemExit])
def test_a_failure_in_the_middle_of_a_run_is_not_taken_for_another(pond, tmp_path, error):
    stepping = []

    def source(x, y, t):
        if stepping:
            raise error("no data")
        return float(t) * 1e-9 + 0 * x, 0, 0

    with pytest.raises(ttswe.InputError, match=f"source failed .* {error.__name__}: no data"):
        solve_watched(pond(source=source), SMALL, tmp_path, 300, [stepping.append])
    assert read_failure(tmp_path)["kind"] == "input"


def test_a_function_that_cannot_make_its_case_is_no_failure_of_the_output(tmp_path):
    def case(bed="absent.txt"):
        return Path(bed).read_text()

    assert "FileNotFoundError" in failure_of(case, out=tmp_path)


def test_a_lack_of_memory_in_a_case_is_told_as_one(pond):
    def initial(x, y):
        raise MemoryError

    with pytest.raises(ttswe.RunError, match="out of memory"):
        ttswe.solve(pond(initial=initial), **SMALL)


def test_a_log_gets_the_traceback_and_a_pipe_only_the_message(tmp_path):
    (tmp_path / "bay.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "ttswe", "run", "bay.py", "--grid=8", "--backend=full-numpy"]
    with (tmp_path / "run.log").open("a") as log:
        subprocess.run(command, cwd=tmp_path, stderr=log)
    piped = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    assert piped.startswith("error: bay.py: source: failed at line 5 of bay.py with FileNotFound")
    logged = (tmp_path / "run.log").read_text()
    assert logged.startswith(
        'Traceback (most recent call last):\n  File "bay.py", line 9, in source'
    )
    assert 'open("tide.txt")' in logged and logged.endswith(piped)
