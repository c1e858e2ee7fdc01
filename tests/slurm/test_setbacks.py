"""What the executor makes of each kind of trouble, with shell commands that cause it."""

import json
import signal
import sys

import pytest

from tests.cluster.harness import is_alive, wait_for

pytestmark = pytest.mark.slurm

SWEEP = ("snakemake", "--profile", "slurm")
SITE = "profiles/slurm/site.yaml"
COUNT = "echo $SLURM_JOB_ID >> $DIR/attempts"


def failure_of(folder, job):
    return json.loads(folder.text(f"results/{job}/failure.json"))


def attempts_of(folder, job):
    return len(folder.text(f"results/{job}/attempts").split())


def test_a_lost_worker_is_retried_a_bounded_number_of_times(folder):
    folder.write_toy_workflow(
        doomed=f"{COUNT}; scancel $SLURM_JOB_ID; sleep 600", broken=f"{COUNT}; exit 1", fine=COUNT
    )
    folder.write_yaml(SITE, retries=1, cpu={"cores": 1, "max_jobs": 1})
    assert "lost its worker, retry 1 of 1" in folder.start(*SWEEP).fails()
    assert [attempts_of(folder, job) for job in ("doomed", "broken", "fine")] == [2, 1, 1]
    assert failure_of(folder, "doomed")["kind"] == "lost"
    assert "CANCELLED" in failure_of(folder, "doomed")["message"]
    assert (folder / "results/fine/done").exists()


def test_a_job_that_makes_no_progress_in_a_walltime_does_not_loop(folder):
    folder.write_toy_workflow(endless="sleep 600")
    folder.write_yaml(SITE, retries=0, walltime="2 s")
    folder.start(*SWEEP).fails()
    assert "no progress; raise walltime" in failure_of(folder, "endless")["message"]


def test_slurms_own_time_limit_is_no_loss_to_a_job_that_got_further(folder, slurm):
    progress = """echo '{"fraction": 0.5}' > $DIR/progress.json"""
    folder.write_toy_workflow(job=f"{COUNT}; {progress}; [ -e end ] || sleep 600")
    folder.write_yaml(SITE, retries=0)
    sweep = folder.start(*SWEEP)
    sweep.until(lambda: "50%" in sweep.page("runs"), "the progress")
    (folder / "end").touch()
    (job,) = slurm.queue()
    slurm("scontrol", "update", f"job={job}", "EndTime=now+1")
    assert "reached its walltime; continuing" in sweep.succeeds()
    assert slurm.history("%T")[job] == "TIMEOUT"
    assert attempts_of(folder, "job") == 2


def test_out_of_memory_is_reported_as_such_and_spares_the_neighbour(folder):
    hog = f"{sys.executable} -c 'import time; held = b\"x\" * 900_000_000; time.sleep(600)'"
    folder.write_toy_workflow(
        hog=f"{COUNT}; until [ -e results/neighbour/attempts ]; do sleep 0.1; done; {hog}",
        neighbour=f"{COUNT}; [ $(wc -l < $DIR/attempts) = 2 ] || sleep 600",
    )
    folder.write_yaml(SITE, retries=0, cpu={"cores": 2, "memory": "600M"})
    folder.start(*SWEEP).fails()
    failure = failure_of(folder, "hog")
    assert failure["kind"] == "memory"
    assert "Out of memory with 600 MB" in failure["message"]
    assert "Raise cpu.memory in slurm/site.yaml, or use a smaller toy" in failure["message"]
    assert attempts_of(folder, "hog") == 2  # the second time alone, which leaves no doubt
    assert (folder / "results/neighbour/done").exists()


def test_a_worker_that_never_connects_is_diagnosed_with_its_log(folder):
    folder.write_toy_workflow(job="true")
    hang = folder.path.parent / "hang.sh"
    hang.write_text("echo waiting for the file server; sleep 600")
    folder.write_yaml(
        SITE, retries=0, connect_timeout="3 s", sbatch=f"--export=ALL,BASH_ENV={hang}"
    )
    output = folder.start(*SWEEP).fails()
    for text in (output, failure_of(folder, "job")["message"]):
        assert "did not connect to tls://127.0.0.1" in text
        assert "set scheduler_interface" in text
        assert "waiting for the file server" in text


def test_a_walltime_that_the_partition_never_grants_is_refused(folder):
    folder.write_toy_workflow(job="true")
    folder.write_yaml(SITE, retries=0, walltime="3 h")
    assert "(PartitionTimeLimit). Lower walltime" in folder.start(*SWEEP).fails()


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_queued_jobs_show_the_reason_and_a_signal_empties_the_queue(folder, slurm, stop):
    saves = "trap 'trap \"\" TERM; sleep 1; touch $DIR/saved; exit 143' TERM"
    folder.write_toy_workflow(
        running=f"{saves}; echo $$ > $DIR/pid; while :; do sleep 0.1; done",
        queued={"command": "true", "gpu": 1},
    )
    folder.write_yaml(SITE, gpu={"partition": "gpu", "sbatch": "--hold"})
    sweep = folder.start(*SWEEP)
    sweep.says("gpu pool is pending in the queue. Slurm's reason: JobHeldUser")
    assert "pending (JobHeldUser)" in sweep.page("runs")
    pid = sweep.until(lambda: folder.text("results/running/pid"), "the job started")
    assert len(slurm.queue()) == 2

    sweep.process.send_signal(signal.Signals[stop])
    sweep.fails()
    if stop == "SIGKILL":  # the locks go last
        wait_for(lambda: not any((folder / ".snakemake/locks").iterdir()), "the clean-up")
    assert slurm.queue() == []
    assert not is_alive(pid)
    assert (folder / "results/running/saved").exists()
