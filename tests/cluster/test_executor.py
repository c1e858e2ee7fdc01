"""The local profile, through real Snakemake and a real Dask cluster."""

import json
import re
import shutil
import sys

import pytest
from dask.utils import key_split

from tests.cluster.harness import ROOT, Folder, is_alive, wait_for
from ttswe.cluster.attempts import task_key
from ttswe.cluster.checks import run_on_worker
from ttswe.errors import InputError

SWEEP = ("snakemake", "--profile", "profiles/local", "--cores", "3")


@pytest.fixture
def folder(tmp_path):
    with Folder(tmp_path / "études d'été") as folder:
        yield folder


def test_jobs_get_their_threads_and_failures_their_causes(folder):
    threads = "echo $OMP_NUM_THREADS $OPENBLAS_NUM_THREADS $NUMBA_NUM_THREADS > $DIR/threads"
    alone = f"mkdir busy && sleep 0.2 && rmdir busy && {threads}"  # 2 + 2 threads exceed 3 cores
    folder.write_toy_workflow(
        one=threads,
        two={"command": alone, "threads": 2},
        other_two={"command": alone, "threads": 2},
        silent="echo last words; exit 3",
        explained="echo own > $DIR/failure.json; exit 1",
        killed="kill -KILL $$",
    )
    with (folder / "Snakefile").open("a") as snakefile:
        snakefile.write(
            'rule python:\n  output: "py"\n  run: open(output[0], "w").write(str(threads))\n'
        )
    output = folder.start(*SWEEP, "--set-threads=python=2", "--", "all", "py").fails()

    assert folder.text("results/one/threads") == "1 1 1"
    assert folder.text("results/two/threads") == folder.text("results/other_two/threads") == "2 2 2"
    assert folder.text("py") == "2"
    assert "last words" in output
    assert "status 3" in json.loads(folder.text("results/silent/failure.json"))["message"]
    assert folder.text("results/explained/failure.json") == "own"
    assert json.loads(folder.text("results/killed/failure.json"))["kind"] == "memory"
    report = folder.text("results/dask-report.html")
    assert "toy_case/other_two/tt_numba" in report
    assert not re.search(r"<script[^>]+src=.http", report)  # it works offline


def test_the_dashboard_shows_progress_and_kill_9_leaves_nothing_behind(folder):
    progress = json.dumps({"fraction": 0.25, "step": 5, "steps": 20, "rank": "<b>"})
    folder.write_toy_workflow(
        quick="echo >> $DIR/attempts",
        last_second="echo >> $DIR/attempts; trap 'touch $DIR/done' TERM; "
        "sleep 600 & touch ready; wait",
        slow=f"[ -e $DIR/pid ] && exit; echo '{progress}' > $DIR/progress.json; "
        "sleep 600 & echo $! > $DIR/pid; wait",
    )
    sweep = folder.start(*SWEEP)
    sweep.logs("1 of 4 steps")
    sweep.until(lambda: "25%" in sweep.page("runs"), "the progress")
    page = " ".join(re.sub("<[^>]+>", " ", sweep.page("runs")).split())
    assert "toy-case/slow/tt-numba running 25% 5 of 20 &lt;b&gt; local-1" in page
    assert "toy-case/quick/tt-numba done" in page
    assert 'href="runs"' in sweep.page("status")
    pid = sweep.until(lambda: folder.text("results/slow/pid"), "the job's child")
    sweep.until((folder / "ready").exists, "the job that ends at the last second")

    sweep.process.kill()
    wait_for(lambda: not is_alive(pid), "the child's end")
    wait_for(lambda: not any((folder / ".snakemake/locks").iterdir()), "the locks' removal")
    wait_for((folder / "results/last_second/done").exists, "the last output")
    assert not list(folder.path.rglob("*.pem"))
    folder.start(*SWEEP).succeeds()
    for job in ("quick", "last_second"):
        assert (folder / f"results/{job}/attempts").read_text() == "\n"


def test_a_job_too_large_for_this_machine_stops_the_sweep_before_it_starts(folder):
    folder.write_toy_workflow(fine="true", huge={"command": "true", "mem_mb": 10**9})
    output = folder.start(*SWEEP).fails()
    assert re.search("toy-case/huge/tt-numba needs about .* or use a smaller toy", output)
    assert not (folder / "results").exists()


def test_the_slurm_profile_says_so_when_there_is_no_slurm(folder):
    folder.write_toy_workflow(fine="true")
    for tool in ("bash", "env"):
        (folder / tool).symlink_to(shutil.which(tool))
    sweep = folder.start(
        sys.executable, "-m", "snakemake", "--profile=slurm", PATH=str(folder.path)
    )
    assert "sbatch is not on PATH" in sweep.fails()


def test_a_check_returns_the_status_and_output_from_a_worker(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TTSWE_SITE", raising=False)
    command = 'echo "[$CUDA_VISIBLE_DEVICES]"; exit 4'
    assert run_on_worker(ROOT / "profiles/local", command, gpu=False, say=print) == (4, "[]\n")
    with pytest.raises(InputError, match=r"Set gpu\.partition"):
        run_on_worker(ROOT / "slurm", command, gpu=True, say=print)


@pytest.mark.parametrize(
    "label",
    [
        "kelvin/upwind5/160/tt-numba",
        "inertia-gravity/weno5/1280/full-cupy/probe",
        "2-layer/weno5/320x160/tt-numba",
    ],
)
def test_dask_shows_a_whole_label(label):
    assert key_split(task_key(label)).replace("_", "-") == label
    assert task_key(label) != task_key(label)
