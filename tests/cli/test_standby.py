"""Members forked from a process that stands by behave as commands of their own do."""

import json
import os
import shlex
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from ttswe.cluster.standbys import Standbys


@pytest.fixture
def standbys():
    yield (standbys := Standbys())
    standbys.dismiss()


def command(out, *flags, backend="full-numpy"):
    words = [sys.executable, "-P", "-m", "ttswe", "run", f"--backend={backend}", f"--out={out}"]
    return f"{shlex.join([*words, *flags, '--', 'hump'])} >> {shlex.quote(f'{out}.log')} 2>&1"


def finish(standby):
    with standby:
        standby.communicate()
    return standby.returncode


def test_one_process_serves_run_after_run_and_outlives_a_failure(standbys, tmp_path):
    pids = set()
    for name, depth, status in [("a b", 500, 0), ("bad", -1, 2), ("it's", 700, 0)]:
        run = command(tmp_path / name, "--grid=8", f"--set=depth={depth}")
        standby = standbys.take(run, dict(os.environ))
        assert finish(standby) == status
        pids.add(standby.pid)
    assert len(pids) == 1
    assert json.loads((tmp_path / "it's/result.json").read_text())["parameters"] == {"depth": 700}
    assert "error: depth: must be positive" in (tmp_path / "bad.log").read_text()
    assert "stored in" in (tmp_path / "a b.log").read_text()

    assert standbys.take("true", {}) is None
    assert not standby.is_alive


@pytest.mark.parametrize(
    ("number", "whole_group", "status"), [(signal.SIGTERM, True, 143), (signal.SIGKILL, False, -9)]
)
def test_signals_reach_the_run(standbys, tmp_path, number, whole_group, status):
    run = command(out := tmp_path / "run", "--grid=8", "--set=end_time=1e9")
    standby = standbys.take(run, dict(os.environ))
    with ThreadPoolExecutor() as pool:
        ending = pool.submit(finish, standby)
        while not (out / "progress.json").exists() and not ending.done():
            time.sleep(0.02)
        run_pid = json.loads((out / "progress.json").read_text())["pid"]
        os.kill(-standby.pid if whole_group else run_pid, number)
        assert ending.result() == status
    assert (out / "checkpoint/state.npz").exists() == whole_group


@pytest.mark.parametrize(
    "text",
    [
        command("out"),
        command("out", "--set=a=1", backend="full-cupy"),
        command("out", "--set=a=1").replace("a=1", "a=$HOME"),
        command("out", "--set=a=1") + "; echo done",
        "echo \"it's",
        "",
    ],
)
def test_other_commands_are_left_to_the_shell(standbys, text):
    assert standbys.take(text, {}) is None
