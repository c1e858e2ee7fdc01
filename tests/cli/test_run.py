"""`ttswe run` as a process."""

import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest
import typer

import ttswe
from ttswe.cli import app
from ttswe.results.record import read_failure, read_progress, read_result

COMMAND = [sys.executable, "-m", "ttswe", "run"]
SMALL = ["--grid", "10", "--backend", "full-numpy"]
ENDLESS = [*COMMAND, "kelvin", *SMALL, "--time-step", "0.001"]


def wait_for_step(process, folder, after=0):
    deadline = time.monotonic() + 120
    while (read_progress(folder) or {"step": 0})["step"] <= after:
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)
    return read_progress(folder)["step"]


def test_a_run_prints_its_errors_and_stores_them(ttswe_run, tmp_path):
    done = ttswe_run("tide", *SMALL, "--scheme", "upwind3", "--courant", 0.3, "--out", tmp_path)
    expected = ttswe.solve("tide", grid=10, backend="full-numpy", scheme="upwind3", courant=0.3)
    assert (done.returncode, done.stderr) == (0, "")
    assert f"L2 {expected.errors['eta'].l2:.3e}" in done.stdout and str(tmp_path) in done.stdout
    assert read_result(tmp_path)["settings"] == expected.settings


@pytest.mark.parametrize(
    ("arguments", "integrator", "stages"),
    [
        ([], "rk5", 7),
        (["--integrator", "ssp-rk3"], "ssp-rk3", 3),
        (["--courant", 0.3, "--integrator", "RK5"], "rk5", 7),
    ],
    ids=str,
)
def test_a_run_names_its_integrator(ttswe_run, tmp_path, arguments, integrator, stages):
    done = ttswe_run("hump", *SMALL, *arguments, "--out", tmp_path)
    result = read_result(tmp_path)
    assert f"{result['steps']} steps of {integrator} to" in done.stdout
    assert result["integrator"] == integrator
    assert result["rate_evaluations"] == stages * result["steps"]


def test_a_quiet_run_without_a_folder_leaves_nothing(ttswe_run, tmp_path):
    done = ttswe_run("hump", *SMALL, "--quiet", cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["kelvn"], 2, "kelvin"),
        (["absent.yaml"], 2, "absent.yaml"),
        (["kelvin", "--grid", "big"], 2, "grid: "),
        (["kelvin", "--gird", "8"], 2, "--grid"),
        (["kelvin", "--out", "file/run"], 2, "Name a writable folder"),
        (["kelvin", "--grid", "1000000", "--backend", "full-numpy"], 2, "GB is free"),
        (["jet", *SMALL[2:], "--grid", "20", "--time-step", "10 h"], 1, "stopped at step"),
    ],
    ids=str,
)
def test_failures_have_a_status_and_no_traceback(ttswe_run, tmp_path, arguments, status, message):
    (tmp_path / "file").touch()
    done = ttswe_run(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr and "Traceback" not in done.stderr


def test_a_traceback_can_be_asked_for():
    command = [*COMMAND[:-1], "--traceback", "run", "kelvn"]
    assert "Traceback" in subprocess.run(command, capture_output=True, text=True).stderr


def test_sigterm_and_ctrl_c_checkpoint_and_the_same_command_resumes(tmp_path):
    step, log = 0, ""
    for number, status in [(signal.SIGTERM, 143), (signal.SIGINT, 130)]:
        command = [*ENDLESS, "--out", tmp_path]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                step = wait_for_step(process, tmp_path, step)
                process.send_signal(number)
                log = process.communicate(timeout=120)[1]
            finally:
                process.kill()
        assert process.returncode == status
        assert "the same command resumes" in log and "Traceback" not in log
        assert [file.name for file in tmp_path.iterdir()] == ["checkpoint"]
    assert "resumed from the checkpoint at step" in log


def test_a_file_size_limit_is_a_failure_of_the_output(ttswe_run, tmp_path):
    limited = ["sh", "-c", 'ulimit -f 40 && exec "$@"', "sh", *COMMAND, "kelvin", *SMALL]
    done = subprocess.run([*limited, "--out", tmp_path], capture_output=True, text=True)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert read_failure(tmp_path)["kind"] == "output"
    assert {file.name for file in tmp_path.iterdir()} == {"checkpoint", "failure.json"}


def test_a_closed_log_does_not_cost_the_result(tmp_path):
    warning_run = [*COMMAND, "hump", "--grid", "10", "--backend", "tt-numpy", "--max-rank", "2"]
    with subprocess.Popen([*warning_run, "--out", tmp_path], stderr=subprocess.PIPE) as process:
        process.stderr.close()
    assert read_result(tmp_path)["rank_limited"]


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    command = [*COMMAND, "kelvin", "--grid", "10", "--backend", "tt-numpy"]
    screen, environment = b"", os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        with suppress(OSError):  # how Linux says that the other side has closed
            while chunk := os.read(ours, 4096):
                screen += chunk
    os.close(ours)
    assert process.returncode == 0
    assert b"step 1, rank" in screen and b"%" in screen and b"eta error" in screen


def test_help_explains_every_command_and_option(ttswe_run):
    group = typer.main.get_command(app)
    for name, command in {"ttswe": group, **group.commands}.items():
        assert command.help, name
        for parameter in command.params:
            assert parameter.help, f"{name} {parameter.name}"
    shown = ttswe_run("--help", env=os.environ | {"COLUMNS": "200", "NO_COLOR": "1"}).stdout
    for parameter in group.commands["run"].params[1:]:
        assert parameter.opts[0] in shown
