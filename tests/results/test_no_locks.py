"""File systems whose locks are absent or local to a node: a run's folder, and HDF5."""

import errno
import logging
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ttswe
from ttswe.api import solve_watched
from ttswe.results import lock
from ttswe.results.record import read_result

SMALL = {"grid": 8, "backend": "full-numpy", "time_step": 50}
CASE = """
domain: {x: [0, 1000], y: [0, 1000]}
equations: linear
boundaries: {x: wall, y: wall}
end_time: 1
depth: {file: bed.nc}
initial: {eta: 0.01 * sin(x / 300)}
"""
HOLDER = """if True:
    import platform, sys, time
    from pathlib import Path
    from ttswe.results import lock
    lock._HEARTBEAT = 0.02
    if sys.argv[2]:
        platform.node = lambda: sys.argv[2]
    with lock.locked(Path(sys.argv[1])):
        print(flush=True)
        time.sleep(240)
"""


@pytest.fixture(scope="module")
def no_locks(tmp_path_factory):
    """An environment in which flock fails, as on Lustre mounted without it."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    library = tmp_path_factory.mktemp("library") / "no_locks.so"
    source = "#include <errno.h>\nint flock(int file, int how) { errno = ENOLCK; return -1; }"
    command = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library]
    subprocess.run(command, input=source, text=True, check=True)
    return {"LD_PRELOAD": str(library)}


@pytest.fixture
def python(tmp_path):
    """Runs a script in a new process, beside a case whose bed is in an HDF5 file."""
    line = np.linspace(-500, 1500, 5)
    places = {name: (name, line, {"units": "m"}) for name in "xy"}
    bed = xr.Dataset({"depth": (("y", "x"), np.full((5, 5), 10.0), {"units": "m"})}, places)
    bed.to_netcdf(tmp_path / "bed.nc", format="NETCDF4")
    (tmp_path / "case.yaml").write_text(CASE)
    usual = {name: value for name, value in os.environ.items() if not name.startswith("HDF5")}

    def run(script, variables):
        command, environment = [sys.executable, "-c", script], usual | variables
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return run


def solving(case):
    return (
        f"import ttswe; ttswe.solve({case!r}, grid=8, backend='full-numpy', max_steps=1, out='a')"
    )


@pytest.mark.parametrize(
    "script",
    [
        "from ttswe.problem.loading.cases import load_case; load_case('case.yaml')",
        "import ttswe, netCDF4; netCDF4.Dataset('bed.nc')",
        f"import netCDF4; {solving('case.yaml')}",
        f"import netCDF4; {solving('hump')}; ttswe.open_run('a').load()",
    ],
    ids=["a sweep's cases", "a case's own reading", "netCDF4 first, read", "netCDF4 first, write"],
)
def test_hdf5_needs_no_locks_however_it_is_loaded(python, no_locks, script):
    done = python(script, no_locks)
    assert done.returncode == 0, done.stderr


def test_a_file_that_the_user_holds_open_with_a_lock_can_be_read(python):
    done = python(f"import netCDF4; held = netCDF4.Dataset('bed.nc'); {solving('case.yaml')}", {})
    assert done.returncode == 0, done.stderr


def test_locks_that_the_user_demands_are_named_as_the_cause(python, no_locks):
    done = python(solving("case.yaml"), no_locks | {"HDF5_USE_FILE_LOCKING": "TRUE"})
    assert "has no locks. Set HDF5_USE_FILE_LOCKING=FALSE" in done.stderr.splitlines()[-1]


@pytest.fixture
def holder(tmp_path):
    """Starts a process that holds the folder, on this node or under another's name."""
    started = []

    def start(node=""):
        command = [sys.executable, "-c", HOLDER, tmp_path, node]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE))
        assert started[-1].stdout.readline()
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def test_a_run_on_another_node_keeps_its_folder(holder, pond, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_PATIENCE", 0.2)
    other = holder("node2")
    with pytest.raises(ttswe.InputError, match=rf"is writing .*process {other.pid} on node2"):
        ttswe.solve(pond(), out=tmp_path, **SMALL)
    assert os.listdir(tmp_path) == [".lock"]  # noqa: PTH208


def test_a_run_that_was_killed_here_is_not_waited_for(holder, pond, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_LEASE", 200)
    monkeypatch.setattr(lock.log, "warning", pytest.fail)
    holder().kill()
    ttswe.solve(pond(), out=tmp_path, **SMALL)
    assert not (tmp_path / ".lock").exists()


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGSTOP])
def test_a_silent_run_on_another_node_loses_the_folder(holder, tmp_path, monkeypatch, caplog, stop):
    monkeypatch.setattr(lock, "_PATIENCE", 0.1)
    monkeypatch.setattr(lock, "_LEASE", 0.5)
    other = holder("node2")
    other.send_signal(stop)
    os.waitid(os.P_PID, other.pid, os.WEXITED | os.WSTOPPED | os.WNOWAIT)
    start = time.monotonic()
    with caplog.at_level(logging.WARNING, "ttswe"), lock.locked(tmp_path):
        assert time.monotonic() - start > 0.5
    assert "on node2, which shows no sign of life" in caplog.text


def test_a_run_that_lost_its_folder_writes_nothing_more(pond, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_HEARTBEAT", 200)
    monkeypatch.setattr(lock, "_LEASE", 0)

    def stand_still_while_another_runs(run):
        if run.finished:
            ttswe.solve(pond(name="successor"), out=tmp_path, **SMALL)

    with pytest.raises(ttswe.RunError, match="another run took over"):
        solve_watched(pond(), SMALL, tmp_path, 300, [stand_still_while_another_runs])
    assert sorted(file.name for file in tmp_path.iterdir()) == ["result.json", "solution.nc"]
    assert read_result(tmp_path)["case"] == ttswe.open_run(tmp_path).attrs["case"] == "successor"


@pytest.mark.parametrize("left_behind", [None, "empty", "killed"])
def test_of_many_that_start_together_one_holds_at_a_time(holder, tmp_path, left_behind):
    if left_behind == "empty":
        (tmp_path / ".lock").mkdir()
    elif left_behind == "killed":
        holder().kill()
    inside, together = [], threading.Barrier(6)

    def enter(number):
        together.wait()
        with lock.locked(tmp_path):
            inside.append(number)
            time.sleep(0.02)
            return len(inside), inside.pop()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(enter, range(6))) == [(1, number) for number in range(6)]
    assert not list(tmp_path.iterdir())


def test_a_rename_whose_answer_nfs_lost_still_counts(pond, tmp_path, monkeypatch):
    def rename_twice(source, target):
        os.rename(source, target)  # noqa: PTH104
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))

    monkeypatch.setattr(Path, "rename", rename_twice)
    assert ttswe.solve(pond(), out=tmp_path, **SMALL).status == "ok"
    assert not (tmp_path / ".lock").exists()
