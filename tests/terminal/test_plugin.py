"""Real Snakemake with the local profile, on a terminal and in a pipe."""

import re
import sys

import pytest

from tests.cluster.harness import Folder

SWEEP = ("snakemake", "--profile", "profiles/local", "--cores", "1")
ON_A_TERMINAL = (sys.executable, "-c", "import pty, sys; pty.spawn(sys.argv[1:])")


@pytest.fixture
def folder(tmp_path):
    with Folder(tmp_path, {"TERM": "xterm", "COLUMNS": "100"}) as folder:
        yield folder


def test_the_bar_follows_dask_and_a_lock_and_ctrl_c_are_explained(folder):
    folder.write_toy_workflow(
        a="true",
        b="echo no luck; exit 3",
        c="rm -r $DIR; exit 0",
        d="sleep 600",
        e="true",
    )
    snakefile = folder / "Snakefile"  # c ends well, but leaves no output
    snakefile.write_text(snakefile.read_text().replace("touch {output}", "touch {output} || true"))
    interruptible = ("bash", "-c", 'echo $$ > snakemake.pid; exec "$@"', "-")
    sweep = folder.start(*ON_A_TERMINAL, *interruptible, *SWEEP, "--latency-wait=0")
    # Snakemake has handed over all five, and takes them all to be running.
    sweep.says("1/5 done, 1 running, 1 queued, 2 failed, about")
    assert "Directory cannot be locked" in folder.start(*SWEEP).fails()

    folder.start("bash", "-c", "kill -INT $(cat snakemake.pid)").succeeds()
    sweep.wait()
    for text in ("status 3: no luck", "MissingOutputException", "the same command resumes"):
        assert text in sweep.output
    assert re.search(r"Stopped after \d+ s: 1/5 done, 0 running, 2 queued, 2 failed", sweep.output)
    assert "Select jobs" not in sweep.output
    sweep.logs("Select jobs")


def test_a_dry_run_has_short_lines_and_the_flag_brings_the_log_back(folder):
    folder.write_toy_workflow(**{f"job{number}": "true" for number in range(20)})
    dry_run = folder.start(*SWEEP, "-n")
    assert "results/job19/done" in dry_run.succeeds()
    assert max(map(len, dry_run.printed.splitlines())) <= 200
    full = folder.start(*SWEEP, "--logger-ttswe-full", "results/job0/done").succeeds()
    assert "1 of 1 steps (100%) done" in full and "Dashboard: " in full
