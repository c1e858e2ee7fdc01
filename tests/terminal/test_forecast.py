"""The time left, in sweeps that are played on a made-up clock."""

from pathlib import Path

import numpy as np
import pytest

from ttswe.study.planning.cost import guess_cost
from ttswe.study.planning.plan import Launch
from ttswe.study.planning.sweep import read_sweep
from ttswe.terminal.forecast import seconds_left
from ttswe.terminal.tasks import Task

PAPER = Path(__file__).parents[2] / "config/paper.yaml"


def made_up_seconds(run, noise):
    """By other laws than the guess has, on a slower machine, for cases that differ thirtyfold."""
    length = {"kelvin": 1, "inertia-gravity": 0.3, "tide": 3}.get(run.case.name, 10)
    n, settings = run.shape[0], run.settings
    step = {"tt-numba": 2e-4 * n**0.6, "full-numba": 3e-8 * n**2.2}.get(
        settings.backend, 2e-6 * n**2
    )
    scheme = {"upwind3": 1, "upwind5": 1.5, "weno5": 4}[settings.scheme]
    return 3 + 30 * step * scheme * min(length * n / 5, settings.max_steps or np.inf) * noise


@pytest.mark.parametrize("slots", [2, 16])
def test_it_is_fair_although_runs_differ_a_thousandfold(clock, slots):
    runs = read_sweep(Launch([str(PAPER)])).plan.configurations
    runs.sort(key=lambda run: (-run.memory_bytes, run.label))  # as the executor does
    noises = np.random.default_rng(0).lognormal(0, 0.15, len(runs))
    seconds = list(map(made_up_seconds, runs, noises))
    assert max(seconds) > 1000 * min(seconds)
    free, starts = [0.0] * slots, []
    for each in seconds:
        starts.append(min(free))
        free[free.index(starts[-1])] += each

    ratios = []
    for now in np.linspace(0.1, 0.9, 9) * max(free):
        tasks = [Task(cost=guess_cost(run)) for run in runs]
        for task, start, took in zip(tasks, starts, seconds, strict=True):
            if start < now:
                clock.now = start
                task.activity.enter("running")
                task.activity.reach(0)
                clock.now = min(now, start + took)
                task.activity.reach((clock.now - start) / took)
                if start + took <= now:
                    task.activity.enter("done")
        clock.now = now
        ratios.append(seconds_left(tasks) / (max(free) - now))
    # At first only probes have run, which cannot show how many steps a case takes.
    assert 1 / 5 < min(ratios[:3]) <= max(ratios[:3]) < 5
    assert ratios[3:] == pytest.approx([1] * 6, abs=0.25)


def test_a_resumed_run_is_judged_by_its_own_pace_and_a_pool_with_no_worker_by_none(clock):
    resumed = Task(pool="cpu")
    resumed.activity.enter("running")
    assert seconds_left([resumed]) is None
    for clock.now, fraction in [(30, 0.8), (40, 0.81)]:
        resumed.activity.reach(fraction)
    assert seconds_left([resumed]) == pytest.approx(190)
    assert seconds_left([resumed, Task(pool="gpu")]) is None
