"""A real run that is cut short ends with the numbers of an unbroken one."""

import json
import math
import os
import signal
import time
from types import SimpleNamespace

import psutil
import pytest

from tests.cluster.harness import Folder, is_alive, wait_for

pytestmark = pytest.mark.slurm

SWEEP = ("snakemake", "--profile", "slurm")
SITE = "profiles/slurm/site.yaml"
RUN = "results/runs/kelvin/upwind3/16/tt-numpy"
PROBE = "results/probes/kelvin/upwind3/12/tt-numpy"
RUN_SECONDS = 8
GAP_SECONDS = 3  # long enough to show in the run's timing, were it counted


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """A run that takes about RUN_SECONDS of processor time, and so no less on a busy machine."""
    with Folder(tmp_path_factory.mktemp("unbroken")) as folder:

        def run(out, *options):
            start = os.times().children_user
            command = "ttswe run kelvin --scheme upwind3 --grid 16 --backend tt-numpy"
            folder.start(*command.split(), "--out", out, *options).succeeds()
            return json.loads(folder.text(f"{out}/result.json")), os.times().children_user - start

        run("warm")
        usual, start_up = run("usual")
        steps, seconds = 1000, 0
        while seconds < 1:
            steps *= 2
            seconds = run(f"pace-{steps}", "--time-step", usual["time"] / steps)[1] - start_up
        time_step = usual["time"] / math.ceil(steps * RUN_SECONDS / seconds)
        result, _ = run("long", "--time-step", time_step)
    return SimpleNamespace(time_step=time_step, result=result, start_up=start_up)


def write_sweep(study, unbroken, **more):
    """The long run, and a probe that is soon done."""
    axes = {"cases": "kelvin", "schemes": "upwind3", "grids": 16, "backends": "tt-numpy"}
    probe = {"probe_grids": 12, "tt_probe_steps": 1}
    study.write_yaml("config/config.yaml", time_step=unbroken.time_step, **axes, **probe, **more)


def start_until_mid_run(study):
    sweep = study.start(*SWEEP)
    sweep.logs("1 of 4 steps")
    progress = sweep.until(lambda: study.text(f"{RUN}/progress.json"), "the run's first step")
    return sweep, json.loads(progress)["pid"]


def finished_like(study, unbroken):
    result = json.loads(study.text(f"{RUN}/result.json"))
    for key in ("steps", "errors", "history", "max_rank", "mass_drift"):
        assert result[key] == unbroken.result[key]
    assert not list(study.path.rglob(".partial-*"))
    return result


def probe_stamp(study):
    return (study / PROBE / "result.json").stat().st_mtime_ns


def test_scancel_in_mid_run(study, slurm, unbroken):
    write_sweep(study, unbroken)
    sweep, pid = start_until_mid_run(study)
    stamp = probe_stamp(study)
    began = psutil.Process(pid).create_time()
    slurm("scontrol", "update", "partition=cpu", "state=down")
    try:
        slurm("scancel", *slurm.queue())
        sweep.says("Slurm's reason: PartitionDown")
        assert not is_alive(pid)
        time.sleep(GAP_SECONDS)
    finally:
        slurm("scontrol", "update", "partition=cpu", "state=up")
    assert "lost its worker, retry 1 of 3" in sweep.succeeds()
    result = finished_like(study, unbroken)
    assert result["resumed"] == 1
    assert result["seconds"] < (study / RUN / "result.json").stat().st_mtime - began - GAP_SECONDS
    assert "resumed from the checkpoint" in study.text(f"{RUN}/run.log")
    assert probe_stamp(study) == stamp


def test_a_walltime_shorter_than_the_run(study, slurm, unbroken):
    write_sweep(study, unbroken)
    walltime = math.ceil(unbroken.start_up + RUN_SECONDS / 2)
    study.write_yaml(SITE, walltime=f"{walltime} s", retries=20)  # a busy machine may stall
    assert "reached its walltime; continuing" in study.start(*SWEEP).succeeds()
    assert 1 <= finished_like(study, unbroken)["resumed"] < len(slurm.history())


def test_kill_9_of_the_driver(study, slurm, unbroken):
    write_sweep(study, unbroken)
    sweep, pid = start_until_mid_run(study)
    stamp = probe_stamp(study)
    sweep.process.kill()
    wait_for(lambda: not slurm.queue() and not is_alive(pid), "the workers' end")
    wait_for(lambda: not any((study / ".snakemake/locks").iterdir()), "the locks' removal")
    assert not list(study.path.rglob("*.pem"))
    assert not (study / RUN / "result.json").exists()

    study.start(*SWEEP).succeeds()
    assert finished_like(study, unbroken)["resumed"] == 1
    assert probe_stamp(study) == stamp


def test_a_truncated_checkpoint(study, unbroken):
    write_sweep(study, unbroken, checkpoint_every="0.5 s")
    sweep, _ = start_until_mid_run(study)
    checkpoint = study / RUN / "checkpoint/state.npz"
    sweep.until(checkpoint.exists, "a checkpoint on the timer")
    sweep.process.send_signal(signal.SIGINT)
    sweep.fails()
    checkpoint.write_bytes(checkpoint.read_bytes()[:-100])

    study.start(*SWEEP).succeeds()
    assert finished_like(study, unbroken)["resumed"] == 0
    assert "checkpoint not resumed: it is damaged" in study.text(f"{RUN}/run.log")
