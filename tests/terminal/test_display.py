"""What a batch log gets from 120 runs, on a made-up clock."""

import sys

import pytest

from ttswe.terminal import display as module
from ttswe.terminal.display import Display
from ttswe.terminal.screen import Screen

# Besides the display's lines: one of make, one of Snakemake, and a verdict of up to eight.
ROOM = 40 - 10


@pytest.fixture
def display(clock, capsys, monkeypatch):
    monkeypatch.setattr(module, "_TICK", 1e6)  # the tests tick

    def start():
        display = Display(Screen(sys.stdout, colour=False), shows_progress=True)
        display.log_file, display.status_command = "the.log", "ttswe status"
        for number in range(120):
            display.tasks[number].rerun = f"ttswe rerun case/weno5/{number}/tt-numba"
        display.start()
        return display

    return start


@pytest.mark.parametrize("seconds_a_run", [2, 60, 10_000])
@pytest.mark.parametrize("ending", ["done", "failed"])
def test_it_stays_short_however_long_and_bad_the_sweep(
    display, clock, capsys, seconds_a_run, ending
):
    sweep = display()
    for number, task in sweep.tasks.items():
        task.activity.enter("running")
        clock.now += seconds_a_run
        sweep.tick()
        task.activity.enter(ending)
        if ending == "failed":
            sweep.notice(f"Slurm's reason: {'x' * number}")
            sweep.run_failed(task, "it blew\nup \x1b[2J" + "very " * 100)
    sweep.stop()
    sweep.close()

    printed = capsys.readouterr().out
    lines = printed.splitlines()
    assert len(lines) <= ROOM and max(map(len, lines)) <= 200 and "\x1b" not in printed
    assert sum(line.startswith("After ") for line in lines) >= 4
    assert ("0 queued, 120 failed" if ending == "failed" else "120/120 done") in lines[-1]
    if ending == "failed":
        failures = [line for line in lines if line.startswith("Failed: it blew up")]
        assert len(failures) >= 5
        assert failures[3].endswith("...  Rerun: ttswe rerun case/weno5/3/tt-numba")
        assert "More runs have failed. To list them all: ttswe status" in lines
        assert "More notices are in the.log" in lines


def test_a_new_cause_is_shown_after_many_failures_of_one_kind(display, capsys):
    sweep = display()
    for number, task in sweep.tasks.items():
        sweep.run_failed(task, f"it blew up at step {number}" if number < 119 else "no GPU")
    sweep.close()
    assert "Failed: no GPU  Rerun: ttswe rerun case/weno5/119/tt-numba\n" in capsys.readouterr().out


def test_a_new_kind_of_error_is_printed_whole_when_the_lines_are_spent(display, capsys):
    sweep = display()
    for number in range(120):
        sweep.alert(f"Job {number} left no results/{number}/result.json")
    sweep.alert(disk := "The disk is full. " * 30 + "Make room.")
    sweep.close()
    printed = capsys.readouterr().out
    assert len(printed.splitlines()) <= ROOM and "More such messages are in the.log" in printed
    assert disk in printed.replace("\n    ", " ")


def test_a_long_wait_keeps_its_reason_in_view(display, clock, capsys):
    sweep = display()
    for _ in range(1000):
        sweep.notice("Slurm's reason: Priority")
        clock.now += 300
        sweep.tick()
    lines = capsys.readouterr().out.splitlines()
    sweep.close()
    assert len(lines) < 12 and lines.count("Slurm's reason: Priority") == 1
    assert lines[-1].endswith(
        "120 queued, 0 failed, waiting for a worker. Slurm's reason: Priority"
    )
