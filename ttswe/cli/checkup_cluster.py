"""The doctor's checks of Slurm, and of a profile's workers."""

import shlex
import shutil
import sys
import textwrap
from functools import partial

from ttswe.cli.checkup import WORKER_CHECKS, AbsentError, Checks, installation
from ttswe.errors import InputError, RunError


def checks_for(profile: str | None) -> Checks:
    here: Checks = {"installation": installation, "Slurm": partial(_slurm, [""], required=False)}
    if profile is None:
        return {**here, **WORKER_CHECKS["any"]}
    from ttswe.cluster.site import profile_site_file, read_site

    if (site_file := profile_site_file(profile)) is None:
        return {"installation": installation, "worker": partial(_worker, profile, "any")}

    def no_gpu_pool() -> str:
        raise AbsentError(f"gpu.partition is not set in {site_file}")

    site = read_site(site_file)
    return {
        **here,
        "Slurm": partial(_slurm, site.clusters, required=True),
        "CPU worker": partial(_worker, profile, "cpu"),
        "GPU worker": partial(_worker, profile, "gpu") if site.gpu else no_gpu_pool,
    }


def _slurm(clusters: list[str], required: bool) -> str:
    from ttswe.cluster.slurm import SlurmError, partitions

    if not (required or shutil.which("sbatch")):
        raise AbsentError("sbatch is not on PATH, so sweeps run here, with profiles/local")
    try:
        return f"answers, with the partitions {', '.join(partitions(clusters))}"
    except SlurmError as error:
        raise InputError(f"Slurm does not answer: {error}") from None


def _worker(profile: str, kind: str) -> str:
    from ttswe.cluster.checks import run_on_worker

    command = shlex.join([sys.executable, "-P", "-m", "ttswe.cli.checkup", kind])
    # A queue can be long, so the cluster's news is shown as it comes.
    say = partial(print, file=sys.stderr, flush=True)
    status, output = run_on_worker(profile, command, gpu=kind != "cpu", say=say)
    findings = "\n" + textwrap.indent(output.rstrip(), 7 * " ")
    if status:
        raise RunError(f"its checks ended with status {status}{findings}")
    return f"its checks passed{findings}"
