"""What is in a run's folder while it runs, and after each kind of ending."""

import errno
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import ttswe
from ttswe.api import solve_watched
from ttswe.results.record import read_failure, read_progress, read_result

SMALL = {"grid": 8, "backend": "full-numpy", "time_step": 50}


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def test_progress_is_there_only_while_it_runs(pond, tmp_path):
    seen = []
    solve_watched(pond(), SMALL, tmp_path, 300, [lambda run: seen.append(read_progress(tmp_path))])
    assert (seen[1]["step"], seen[1]["steps"], seen[1]["pid"]) == (1, 6, os.getpid())
    assert seen[1]["fraction"] == pytest.approx(1 / 6)
    assert read_progress(tmp_path) is None


def test_a_failure_leaves_the_earlier_result_and_a_success_clears_it(pond, tmp_path):
    ttswe.solve(pond(), out=tmp_path, **SMALL)
    before = contents(tmp_path)
    with pytest.raises(ttswe.InputError):
        ttswe.solve(pond(), out=tmp_path, scheme="weno")
    assert read_failure(tmp_path)["kind"] == "input"
    assert before.items() < contents(tmp_path).items()

    (tmp_path / ".partial-0123456789ab-solution.nc").write_text("left by kill -9")
    ttswe.solve(pond(), out=tmp_path, **SMALL)
    assert contents(tmp_path).keys() == {"result.json", "solution.nc"}


def test_a_full_disk_keeps_the_earlier_result_and_the_checkpoint(pond, tmp_path, monkeypatch):
    def no_room(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    ttswe.solve(pond(end_time=100), out=tmp_path, **SMALL)
    before = contents(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(ttswe.RunError, match="No space left"):
        patch.setattr("ttswe.api.write_solution", no_room)
        ttswe.solve(pond(), out=tmp_path, checkpoint_every=0, **SMALL)
    assert read_failure(tmp_path)["kind"] == "output"
    assert contents(tmp_path).keys() - before.keys() == {"failure.json"}
    assert before.items() < contents(tmp_path).items()
    assert ttswe.solve(pond(), out=tmp_path, **SMALL).resumed == 1


@pytest.mark.parametrize(("error", "kind"), [(MemoryError, "memory"), (KeyError, "error")])
def test_any_exception_is_recorded(pond, tmp_path, error, kind):
    def fail(run):
        raise error("in a step")

    with pytest.raises((ttswe.RunError, KeyError)):
        solve_watched(pond(), SMALL, tmp_path, 300, [fail])
    failure = read_failure(tmp_path)
    assert failure["kind"] == kind and "in a step" in failure["message"]


def test_a_second_run_cannot_take_a_folder_that_is_in_use(pond, tmp_path, monkeypatch):
    monkeypatch.setattr("ttswe.results.lock._PATIENCE", 0)
    monkeypatch.setattr("ttswe.results.lock._HEARTBEAT", 0.05)

    def intrude(run):
        with pytest.raises(ttswe.InputError, match="another run is writing"):
            ttswe.solve("hump", out=tmp_path, **SMALL)

    solve_watched(pond(), SMALL, tmp_path, 300, [intrude])
    assert read_result(tmp_path)["case"] == "pond" and read_failure(tmp_path) is None


def test_sigterm_in_the_last_step_lets_the_run_finish(pond, tmp_path):
    def terminate(run):
        if run.finished:
            signal.raise_signal(signal.SIGTERM)
            signal.raise_signal(signal.SIGTERM)

    handlers = [signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)]
    solve_watched(pond(), SMALL, tmp_path, 300, [terminate])
    assert read_result(tmp_path)["status"] == "ok"
    assert [signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)] == handlers


def test_a_run_outside_the_main_thread(pond, tmp_path):
    with ThreadPoolExecutor() as pool:
        assert pool.submit(ttswe.solve, pond(), out=tmp_path, **SMALL).result().status == "ok"


@pytest.mark.parametrize("out", ["~/run", "~/marée haute/a:b #1"])
def test_folder_names(pond, tmp_path, monkeypatch, out):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    ttswe.solve(pond(), out=out, **SMALL)
    assert ttswe.open_run(tmp_path / out[2:]).attrs["case"] == "pond"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "has no result.json"),
        ('{"format_version": 1, "ca', "cannot be read"),
        ("[]", "has no format version"),
        (json.dumps({"format_version": 3}), "Upgrade ttswe"),
    ],
)
def test_a_record_that_cannot_be_read(tmp_path, text, message):
    if text:
        (tmp_path / "result.json").write_text(text)
    with pytest.raises(ttswe.InputError, match=message):
        read_result(tmp_path)
