"""Placement, scaling and security, with shell commands that show where they ran."""

import re
import socket
import stat

import psutil
import pytest
from distributed import Client, Security

from ttswe.cluster.network import security

pytestmark = pytest.mark.slurm

SWEEP = ("snakemake", "--profile", "slurm")
SITE = "profiles/slurm/site.yaml"
WHERE = 'echo "$SLURM_JOB_ID $SLURM_JOB_PARTITION [$CUDA_VISIBLE_DEVICES]" > $DIR/where'


def until_file(name):
    return f"{WHERE}; until [ -e {name} ]; do sleep 0.1; done"


def place_of(folder, sweep, job):
    return sweep.until(lambda: folder.text(f"results/{job}/where"), f"{job} started").split()


def test_gpu_jobs_get_a_gpu_each_and_idle_allocations_are_given_back(folder, slurm):
    gpu_job = {"command": until_file("end-gpu"), "gpu": 1}
    folder.write_toy_workflow(a=gpu_job, b=gpu_job, c=gpu_job, host=until_file("end-cpu"))
    folder.write_yaml(SITE, gpu={"partition": "gpu", "max_jobs": 2}, idle_timeout="1 s")
    personal = {"CUDA_VISIBLE_DEVICES": "0,1", "SBATCH_PARTITION": "cpu", "SQUEUE_ACCOUNT": "other"}
    sweep = folder.start(*SWEEP, **personal)

    def started():
        places = [folder.text(f"results/{job}/where").split() for job in "abc"]
        return [place for place in places if place]

    sweep.until(lambda: len(started()) == 2, "two GPU jobs at once")
    assert sorted(place[1:] for place in started()) == [["gpu", "[0]"], ["gpu", "[1]"]]
    cpu_job, *cpu_place = place_of(folder, sweep, "host")
    assert cpu_place == ["cpu", "[]"]
    gres = slurm.history("%b")
    assert "gpu" not in gres.pop(cpu_job)
    assert [request.endswith("gpu:1") for request in gres.values()] == [True, True]

    (folder / "end-gpu").touch()
    sweep.until(lambda: slurm.queue() == [cpu_job], "the GPUs were given back")
    assert len(started()) == 3
    (folder / "end-cpu").touch()
    sweep.succeeds()
    assert len(slurm.history()) == 3


def test_short_jobs_share_allocations_and_timing_jobs_get_a_node(folder, slurm):
    short = {f"short{number}": WHERE for number in range(20)}
    neighbours = "squeue --noheader --states=running --format=%i,%C > $DIR/node; "
    alone = f"mkdir timing && {neighbours} sleep 0.3 && rmdir timing && {WHERE}"
    timing = {name: {"command": alone, "timing": 1} for name in ("probe1", "probe2")}
    folder.write_toy_workflow(**short, **timing)
    site = {"cpu": {"cores": 2, "max_jobs": 1}, "exclusive_timing": True}
    folder.write_yaml("another site.yaml", **site)
    folder.start(*SWEEP, TTSWE_SITE="another site.yaml").succeeds()

    def allocations(jobs):
        return {folder.text(f"results/{job}/where").split()[0] for job in jobs}

    (shared,), (exclusive,) = allocations(short), allocations(timing)
    assert slurm.history("%C") == {shared: "2", exclusive: "8"}
    assert folder.text("results/probe1/node") == f"{exclusive},8"


def test_the_printed_script_is_the_one_submitted(folder, slurm):
    folder.write_toy_workflow(job="scontrol write batch_script $SLURM_JOB_ID $DIR/script")
    folder.write_yaml("site.yaml", walltime="90 min", sbatch=['--comment="a; $(touch hacked)"'])
    printed = folder.start("ttswe", "sbatch", "--site", "site.yaml").succeeds()
    assert not slurm.history()
    output = folder.start(*SWEEP, "--dask-site", "site.yaml", TTSWE_SITE="unused").succeeds()

    address, name = re.search(r"Scheduler: (\S+), for the Slurm jobs named (\S+),", output).groups()
    filled = printed.replace("tls://HOST:PORT", address).replace("ttswe-SWEEP", name)
    assert folder.text("results/job/script").startswith("#!/bin/bash\n")
    assert folder.text("results/job/script") in filled
    assert list(slurm.history("%l %k").values()) == ["1:30:00 a; $(touch hacked)"]
    assert not (folder / "hacked").exists()


def test_only_holders_of_the_key_reach_the_scheduler(folder, slurm):
    folder.write_toy_workflow(job=until_file("end"))
    sweep = folder.start(*SWEEP)
    place_of(folder, sweep, "job")
    address, port = sweep.says(r"Scheduler: (tls://127\.0\.0\.1:(\d+))").groups()
    (key,) = (folder / ".snakemake").glob("*.pem")
    assert stat.S_IMODE(key.stat().st_mode) == 0o600

    with Client(address, security=security(key), timeout=60) as owner:
        (worker,) = owner.run(lambda dask_worker: dask_worker.http_server.address).values()
        dashboard = owner.run_on_scheduler(
            lambda dask_scheduler: dask_scheduler.http_server.address
        )
    assert worker == dashboard == "127.0.0.1"

    # This stranger trusts the scheduler, so it is the scheduler that refuses.
    stranger = Security.temporary()
    stranger.tls_ca_file = str(key)
    with pytest.raises(OSError):
        Client(address, security=stranger, timeout=1)
    with pytest.raises(OSError):
        Client(f"tcp://127.0.0.1:{port}", timeout=1)

    listening = [
        connection.laddr
        for connection in psutil.Process(sweep.process.pid).net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    assert [end.ip for end in listening] == ["127.0.0.1"] * 2
    (web,) = {end.port for end in listening} - {int(port)}
    sweep.says(rf"ssh -N -L {web}:127.0.0.1:{web} \S+@{socket.gethostname()}")
    (folder / "end").touch()
    sweep.succeeds()
    assert not key.exists()
