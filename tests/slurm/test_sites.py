"""Clusters as sites set them up: their limits, refusals, outages and firewalls.

What needs Slurm's database or cgroups is played by scripts in front of the real commands.
"""

import os
import shutil
import socket
import time

import pytest

from tests.cluster.harness import wait_for
from tests.slurm.test_setbacks import COUNT, SITE, SWEEP, attempts_of, failure_of

pytestmark = pytest.mark.slurm

WAITS = f"{COUNT}; until [ -e end ]; do sleep 0.1; done"
DOWN = "error: Unable to contact slurm controller (connect failure)"
OUTAGE = f'if [ -e down ]; then echo $NAME >> unheard; echo "{DOWN}" >&2; exit 1; fi'
SUBMIT_LIMIT = """
echo "sbatch: error: QOSMaxSubmitJobPerUserLimit
sbatch: error: Batch job submission failed: Job violates accounting/QOS policy" >&2; exit 1"""
# The real Slurm is the cluster far. The usual one has no jobs and no nodes.
TWO_CLUSTERS = """
if [ $NAME = sbatch ]; then
    grep -v -e '-M far' "${@: -1}" | $REAL --parsable | sed 's/$/;far/'; exit
fi
if [ "$1" != --clusters=far ]; then echo $NAME >> misdirected; exit; fi
shift
[ $NAME = scancel ] || echo "CLUSTER: far"
"""


def put_in_front(folder, script, names=("sbatch", "scancel", "sinfo", "squeue")):
    """Run `script` before these commands, with their $NAME and $REAL path."""
    front = folder.path.parent / "bin"
    front.mkdir(exist_ok=True)
    for name in names:
        lines = f'#!/bin/bash\nNAME={name} REAL={shutil.which(name)}\n{script}\nexec $REAL "$@"\n'
        (front / name).write_text(lines)
        (front / name).chmod(0o755)
    folder.environment["PATH"] = os.pathsep.join([str(front), folder.environment["PATH"]])


def running_job(folder, sweep, name="job"):
    return sweep.until(lambda: folder.text(f"results/{name}/attempts"), f"{name} started")


def test_every_command_goes_to_the_cluster_that_has_the_job(folder, slurm):
    put_in_front(folder, TWO_CLUSTERS)
    folder.write_toy_workflow(job=WAITS, queued={"command": "true", "gpu": 1})
    gpu = {"partition": "gpu", "sbatch": "--hold"}
    folder.write_yaml(SITE, sbatch="-M far", idle_timeout=0, gpu=gpu)
    sweep = folder.start(*SWEEP)
    job = running_job(folder, sweep)
    sweep.says("Slurm's reason: JobHeldUser")
    assert f"Slurm job {job} on far, running" in sweep.page("runs")
    (folder / "end").touch()
    sweep.until(lambda: job not in slurm.queue(), "the idle job was given back")
    assert len(slurm.queue()) == 1
    sweep.process.kill()
    wait_for(lambda: not any((folder / ".snakemake/locks").iterdir()), "the clean-up")
    assert slurm.queue() == [] and not folder.text("misdirected")


def test_a_list_of_partitions_fails_only_if_none_grants_the_walltime(folder, slurm):
    folder.write_toy_workflow(job="true")
    site = {"retries": 0, "cpu": {"partition": ["cpu", "short"]}}
    with slurm.partition("short", "maxtime=1"):
        # Behind a job that waits, ours shows the reason of the partition that is too short.
        blockers = [slurm.fill_cpu_node("cpu") for _ in range(2)]
        folder.write_yaml(SITE, walltime="3 h", **site)
        assert "(PartitionTimeLimit). Lower walltime" in folder.start(*SWEEP).fails()
        folder.write_yaml(SITE, walltime="1 h", **site)
        sweep = folder.start(*SWEEP)
        sweep.says("Slurm's reason: PartitionTimeLimit")
        slurm("scancel", *blockers)
        sweep.succeeds()


def test_a_job_that_its_partition_would_never_start_is_given_up(folder, slurm):
    folder.write_toy_workflow(job="true")
    folder.write_yaml(SITE, retries=0, cpu={"partition": "small"})
    with slurm.partition("small", "maxmempernode=100"):
        assert "(MaxMemPerLimit). Lower memory" in folder.start(*SWEEP).fails()


def test_a_refusal_is_waited_out_up_to_the_limit_and_a_retry_revives_the_pool(folder, slurm):
    put_in_front(folder, "date +%s.%N >> asked", ["sbatch"])
    folder.write_toy_workflow(job="true")
    folder.write_yaml(SITE, retries=0, slurm_timeout="4 s")
    slurm("scontrol", "update", "partition=cpu", "state=drain")
    try:
        sweep = folder.start(*SWEEP, "--retries=1")
        sweep.says(r"inactive or drain\). To wait longer than 4 s, raise slurm_timeout")
    finally:
        slurm("scontrol", "update", "partition=cpu", "state=up")
    assert "Slurm takes no cpu job for now" in sweep.succeeds()
    first, second, third, *_ = map(float, folder.text("asked").split())
    assert second - first >= 1 and third - second >= 2


def test_a_limit_on_submissions_that_our_own_jobs_fill_never_times_out(folder, slurm):
    script = f'if [ "$(squeue -h)" ]; then echo >> refused; {SUBMIT_LIMIT}; fi'
    put_in_front(folder, f"exec 8>> turn; flock 8; {script}", ["sbatch"])
    folder.write_toy_workflow(a=WAITS, b={"command": WAITS, "gpu": 1})
    folder.write_yaml(
        SITE, retries=0, slurm_timeout="2 s", idle_timeout=0, gpu={"partition": "gpu"}
    )
    sweep = folder.start(*SWEEP)
    sweep.says("for now. .*QOSMaxSubmitJobPerUserLimit")
    sweep.until(lambda: (folder / "refused").stat().st_size >= 3, "refusals beyond the limit")
    (folder / "end").touch()
    sweep.succeeds()


def test_a_job_that_got_in_though_sbatch_timed_out_is_not_kept(folder, slurm):
    lost_answer = 'mkdir once && { $REAL "$@" > stray; echo Socket timed out >&2; exit 1; }'
    put_in_front(folder, lost_answer, ["sbatch"])
    folder.write_toy_workflow(job=WAITS)
    folder.write_yaml(SITE, retries=0)
    sweep = folder.start(*SWEEP)
    job = running_job(folder, sweep)
    sweep.until(lambda: slurm.queue() == [job], "the stray job ended")
    assert slurm.history().keys() == {job, folder.text("stray")}
    (folder / "end").touch()
    sweep.succeeds()


def test_a_silent_controller_is_waited_out_at_the_start_and_at_the_end(folder, slurm):
    put_in_front(folder, OUTAGE)
    folder.write_toy_workflow(job="true")
    folder.write_yaml(SITE, retries=0, sbatch="--hold", slurm_timeout="3 s")
    (folder / "down").touch()
    sweep = folder.start(*SWEEP)
    sweep.says("Waiting for Slurm, which does not answer: .*Unable to contact")
    (folder / "down").unlink()
    sweep.says("Slurm's reason: JobHeldUser")

    (folder / "down").touch()
    assert "a process stays behind" in sweep.fails()
    assert "(connect failure). To wait longer than 3 s" in failure_of(folder, "job")["message"]
    assert len(slurm.queue()) == 1
    (folder / "down").unlink()
    wait_for(lambda: not slurm.queue(), "the job's end")


def test_scratch_space_a_refused_option_and_a_firewall(folder, slurm):
    refusal = 'if grep -q -e --mem= "${@: -1}"; then echo "--mem is not supported" >&2; exit 1; fi'
    put_in_front(folder, refusal, ["sbatch"])
    show = "echo $CUDA_VISIBLE_DEVICES > $DIR/gpu"
    folder.write_toy_workflow(job={"command": show, "gpu": 1})
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        ports = dict.fromkeys(("scheduler_ports", "worker_ports"), f"{port}-{port + 9}")
        gpu = {"partition": "gpu", "sbatch": "--gres=lscratch:10"}
        folder.write_yaml(SITE, retries=0, omit="--mem", gpu=gpu, **ports)
        sweep = folder.start(*SWEEP)
        sweep.succeeds()
    assert folder.text("results/job/gpu") == "0"
    (gres,) = slurm.history("%b").values()
    assert "gpu:1" in gres and "lscratch:10" in gres
    (log,) = folder.path.glob("results/logs/*gpu-1.log")
    worker = log.read_text().partition("Start worker at:")[2].split()[0]
    for address in (worker, sweep.says(r"Scheduler: (\S+),")[1]):
        assert port < int(address.rpartition(":")[2]) <= port + 9


def test_preemption_is_no_lack_of_memory_though_an_earlier_run_had_one(folder, slurm):
    report = "slurmstepd: error: Detected 1 oom-kill event(s) in StepId=1.batch."
    folder.write_toy_workflow(
        hog={"command": "kill -KILL $$", "mem_mb": 20},  # the larger goes first
        job=f"echo '{report}' >> $(echo results/logs/*cpu-1.log); {WAITS}",
    )
    folder.write_yaml(SITE, retries=1, cpu={"cores": 1, "max_jobs": 1})
    sweep = folder.start(*SWEEP)
    running_job(folder, sweep)
    with slurm.partition("urgent", "prioritytier=9"):
        slurm.fill_cpu_node("urgent")
        sweep.says(r"lost its worker, retry 1 of 1: Slurm job \d+ ended \(PREEMPTED\)")
    (folder / "end").touch()
    sweep.fails()
    assert failure_of(folder, "hog")["kind"] == "memory"
    assert (folder / "results/job/done").exists()


def test_a_suspended_job_is_neither_dead_nor_using_up_its_walltime(folder, slurm):
    folder.write_toy_workflow(job=WAITS)
    # The line overrides the key, as it does for Slurm.
    folder.write_yaml(SITE, retries=0, walltime="8 s", sbatch="--time=10", poll_interval="1 s")
    sweep = folder.start(*SWEEP, DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL="5s")
    job = running_job(folder, sweep)
    slurm("scontrol", "suspend", job)
    time.sleep(13)  # Dask looks every 5 s for workers that have been silent for 5 s
    page = sweep.page("runs")
    slurm("scontrol", "resume", job)
    (folder / "end").touch()
    sweep.succeeds()
    assert f"Slurm job {job}, suspended" in page and attempts_of(folder, "job") == 1
