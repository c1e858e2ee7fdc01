"""Runs that cannot fit or cannot end are refused before they take what they would need."""

import math
import resource
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import ttswe
from ttswe.api import solve_watched
from ttswe.backends.engine import Engine
from ttswe.backends.host import free_disk
from ttswe.numerics.stencils import point_weights
from ttswe.results.record import read_failure
from ttswe.run import race
from ttswe.run.loop import Run
from ttswe.run.observers import gauges

FULL = {"grid": 16, "backend": "full-numpy"}
FRAME = 3 * 8 * 16 * 16  # bytes
PLAIN = """
equations: linear
domain: {x: [0, 1e5], y: [0, 1e5]}
boundaries: wall
end_time: 30 min
depth: 100
initial: {eta: exp(-((x - 3e4)^2 + (y - 4e4)^2) / 1e8)}
"""


@pytest.fixture
def disk(monkeypatch):
    """A disk whose free bytes the test sets."""
    usage = SimpleNamespace(total=10**12, free=10**12)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    return usage


class StartedError(Exception):
    pass


def warnings_after(steps, case, **options):
    """Return the warnings of a run that is broken off after so many steps."""

    def stop(run):
        if run.tally.steps == steps:
            raise StartedError(run.tally.warnings)

    with pytest.raises(StartedError) as stopped:
        solve_watched(case, options, None, 300, [stop])
    return stopped.value.args[0]


@pytest.mark.parametrize(
    ("cap", "arguments", "message"),
    [
        ("-v", "--grid 1000 --set output_every=0.02", "90,001 frames of 24 MB needs about 2,160."),
        ("-v", "--grid 1500 --set output_every=0.02 --out o", "9,720.1 GB on the disk of"),
        ("-v", "--grid 4000", "a coarser grid. Memory is capped at 1.0 GB: raise `ulimit -v`"),
        ("-d", "--grid 4000", "a coarser grid. Memory is capped at 1.0 GB: raise `ulimit -d`"),
        ("-v", "--time-step 1e-9", "steps: about 1.8e+12"),
    ],
)
def test_the_refusal_comes_under_a_cap_on_memory(tmp_path, cap, arguments, message):
    (tmp_path / "plain.yaml").write_text(PLAIN)
    limits = f'ulimit {cap} 1000000 && ulimit -f 1000 && ulimit -t 60 && exec "$@"'
    run = [sys.executable, "-m", "ttswe", "run", "plain.yaml", "--backend=full-numpy"]
    command = ["bash", "-c", limits, "bash", *run, *arguments.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and message in done.stderr, done.stderr
    assert "max_rank" not in done.stderr


def test_frames_need_room_for_the_checkpoint_and_the_solution(pond, disk, tmp_path):
    case, disk.free = pond(output_every=30), 2 * 11 * FRAME - 1
    with pytest.raises(ttswe.InputError, match=r"storing 11 frames .* Make output_every longer"):
        ttswe.solve(case, out=tmp_path, **FULL)
    assert read_failure(tmp_path)["kind"] == "output"
    assert [file.name for file in tmp_path.iterdir()] == ["failure.json"]
    disk.free += 1
    assert ttswe.solve(case, out=tmp_path, **FULL).to_xarray().sizes["time"] == 11


def test_a_probe_or_a_resumed_run_needs_room_only_for_its_frames(pond, disk, interrupt, tmp_path):
    case, options = pond(output_every=30), FULL | {"time_step": 10}
    interrupt(case, tmp_path / "whole", 24, **options)
    disk.free = 2 * 3 * FRAME
    assert ttswe.solve(case, out=tmp_path / "whole", **options).resumed == 1
    assert ttswe.solve(case, out=tmp_path / "probe", max_steps=6, **options).steps == 6
    with pytest.raises(ttswe.InputError, match="storing 4 frames"):
        ttswe.solve(case, out=tmp_path / "probe", max_steps=7, **options)


def test_frames_in_tt_are_judged_again_as_the_rank_grows(pond, disk, tmp_path):
    case, options = pond(output_every=10), {"grid": 64, "backend": "tt-numpy", "out": tmp_path}
    disk.free = 1000
    with pytest.raises(ttswe.InputError, match="storing 31 frames"):
        ttswe.solve(case, **options)
    disk.free = 400_000
    with pytest.raises(ttswe.InputError, match=r"storing 2\d frames"):
        ttswe.solve(case, **options)


def test_auto_stays_in_tt_if_whole_frames_would_not_fit(race_lost_at, disk, tmp_path):
    race_lost_at(2)
    disk.free = 3 * 8 * 400 * 400
    result = ttswe.solve("kelvin", grid=400, backend="auto", max_steps=4, out=tmp_path)
    assert result.switched_to_full is None and "on the disk of" in result.warnings[0]


def test_a_dataset_in_memory_needs_room_for_its_copies(pond, monkeypatch):
    result = ttswe.solve(pond(output_every=30), **FULL)
    monkeypatch.setattr(Engine, "free_memory", lambda self: 11 * FRAME)
    with pytest.raises(ttswe.InputError, match=r"the dataset needs .* Solve with `out`"):
        result.to_xarray()


def test_the_readings_of_gauges_need_room(pond, disk, monkeypatch, tmp_path):
    monkeypatch.setattr(Engine, "free_memory", lambda self: 10**9)
    case = pond(gauges={f"g{n}": (100 * n, 5000) for n in range(100)})
    with pytest.raises(ttswe.InputError, match=r"100 gauges at each of 300,000 steps .* of memory"):
        ttswe.solve(case, time_step=1e-3, **FULL)
    disk.free = 10**6
    with pytest.raises(ttswe.InputError, match=r"300 steps .* on the disk .* Set gauge_every"):
        ttswe.solve(case, time_step=1, out=tmp_path, **FULL)


def test_a_disk_that_does_not_give_its_size_refuses_nothing(disk, tmp_path):
    disk.total = disk.free = 0
    assert free_disk(tmp_path) == math.inf


@pytest.mark.parametrize(("backend", "advises_rank"), [("full-numpy", False), ("tt-numpy", True)])
def test_only_tt_is_advised_to_lower_its_rank(pond, backend, advises_rank):
    def run_out(run):
        raise MemoryError

    with pytest.raises(ttswe.RunError, match=r"out of memory .* a coarser grid") as failure:
        solve_watched(pond(), {"grid": 8, "backend": backend}, None, 300, [run_out])
    assert ("max_rank" in str(failure.value)) == advises_rank


def test_a_library_that_a_cap_keeps_from_loading_is_a_lack_of_memory(pond, monkeypatch, tmp_path):
    def load(name):
        raise OSError("libllvmlite.so: failed to map segment from shared object")

    caps = {resource.RLIMIT_AS: 3 * 10**8}
    monkeypatch.setattr(
        resource, "getrlimit", lambda kind: [caps.get(kind, resource.RLIM_INFINITY)]
    )
    monkeypatch.setattr("ttswe.api.load_engine", load)
    with pytest.raises(ttswe.RunError, match=r"out of memory .* 0\.3 GB: raise `ulimit -v`"):
        ttswe.solve(pond(), out=tmp_path)


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, FULL | {"courant": 1e-10}),
        ({"end_time": 1e13}, FULL),
        ({"drag": 1e8}, FULL),
        ({"end_time": 1e13}, {"grid": 16, "backend": "tt-numpy"}),
    ],
    ids=str,
)
def test_steps_beyond_counting_are_refused_whatever_causes_them(pond, changes, options):
    with pytest.raises(ttswe.InputError, match=r"would take over the limit of .* steps"):
        warnings_after(20, pond(**changes), **options)


def test_very_many_steps_are_warned_of_once_but_not_in_a_probe(pond):
    (warning,) = warnings_after(20, pond(), time_step=1e-5, **FULL)
    assert warning.startswith("the run takes over 10,000,000 steps")
    assert not warnings_after(20, pond(), time_step=1e-4, **FULL)
    assert not ttswe.solve(pond(), time_step=1e-9, max_steps=2, **FULL).warnings


@pytest.mark.parametrize("width", [1, 2, 3, 4, 5])
def test_a_gauges_weights_are_the_exact_ones(width):
    offsets = np.random.default_rng(width).uniform(-0.5, width - 0.5, 10)
    exact = np.array([point_weights(range(width), at) for at in offsets.tolist()], float)
    np.testing.assert_allclose(gauges._plain_weights(width, offsets), exact, rtol=0, atol=2e-15)


def test_more_gauges_take_no_more_exact_arithmetic(pond):
    places = np.random.default_rng(0).uniform(0, 1e4, (50, 2))
    ttswe.solve(pond(gauges={"first": (1, 1)}), max_steps=1, **FULL)
    before = point_weights.cache_info().misses
    ttswe.solve(pond(gauges=dict(enumerate(map(tuple, places)))), max_steps=1, **FULL)
    assert point_weights.cache_info().misses == before


@pytest.fixture
def clocks(monkeypatch):
    """Makes each step take the seconds that the test sets: of work, and of waiting for the CPU."""
    now = SimpleNamespace(wall=0.0, processor=0.0, full=0.1, tt=lambda number: (0.05, 0.0))

    def spend(work, wait=0.0):
        now.wall, now.processor = now.wall + work + wait, now.processor + work

    monkeypatch.setattr(race.FullStepper, "step", lambda *_: spend(now.full))
    monkeypatch.setattr(race, "perf_counter", lambda: now.wall)
    monkeypatch.setattr(Engine, "clock", lambda self: now.wall)
    for module in ("race", "loop"):
        monkeypatch.setattr(f"ttswe.run.{module}.thread_time", lambda: now.processor)
    attempt = Run._attempt
    monkeypatch.setattr(
        Run, "_attempt", lambda run, step: spend(*now.tt(step.number)) or attempt(run, step)
    )
    return now


@pytest.mark.parametrize(
    ("tt", "is_slower"),
    [
        (lambda number: (0.05, 5.0), False),
        (lambda number: (0.5 if number == 0 else 0.01, 0.0), False),
        (lambda number: (0.5, 0.0), True),
    ],
    ids=["on a busy machine", "after a costly first step", "when it is"],
)
def test_tt_is_called_slower_only_if_it_is(pond, clocks, tt, is_slower):
    clocks.tt = tt
    result = ttswe.solve(pond(), grid=16, backend="tt-numpy", time_step=30)
    assert result.slower_than_full is is_slower and bool(result.warnings) is is_slower


def test_auto_does_not_switch_because_the_machine_is_busy(pond, clocks):
    clocks.tt = lambda number: (0.05, 5.0)
    assert ttswe.solve(pond(), grid=16, backend="auto", time_step=30).switched_to_full is None
