"""The sbatch script of a worker, from dask-jobqueue."""

import math
import re
import shlex
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import dask

from ttswe.cluster.site import MIB, PoolSettings, Site

# Importing dask-jobqueue takes over Ctrl-C.
_on_interrupt = signal.getsignal(signal.SIGINT)
from dask_jobqueue.slurm import SLURMJob  # noqa: E402

signal.signal(signal.SIGINT, _on_interrupt)

# Our directives, and the options in a site's extra lines that replace or clash with them.
_REPLACED_BY = {
    "--mem=": r" --mem(=| |-per-)",
    "--cpus-per-task=": r" --cpus-per-gpu",
    "--gres=": r" (--gpus|-G)",
}


@dataclass(frozen=True)
class Rendezvous:
    """How the workers of one sweep reach its scheduler, and where they log."""

    job_name: str
    scheduler: str
    key_file: Path
    logs: Path

    def log_of(self, worker_name: str) -> Path:
        return self.logs / f"{self.job_name}-{worker_name}.log"


def worker_job(
    site: Site, pool: PoolSettings, rendezvous: Rendezvous, name: str, whole_node: bool = False
) -> SLURMJob:
    extra = " ".join(["", *pool.sbatch])
    dropped = [ours for ours, theirs in _REPLACED_BY.items() if re.search(theirs, extra)]
    directives = [f"--output={_quoted_file_name(rendezvous.log_of(name))}", "--no-requeue"]
    if pool.qos:
        directives.append(f"--qos={pool.qos}")
    if pool.gpus and "--gres=" not in dropped:
        directives.append(f"--gres={pool.gres}")
    if whole_node:
        directives.append("--exclusive")
    minutes, seconds = divmod(pool.walltime, 60)
    # The site file alone decides, so a personal jobqueue.yaml is put out of sight.
    settings = dask.config.merge(*dask.config.defaults)["jobqueue"]["slurm"]
    with dask.config.set({"jobqueue.slurm": settings}):
        return SLURMJob(
            scheduler=rendezvous.scheduler,
            name=name,
            job_name=rendezvous.job_name,
            queue=pool.partition,
            account=pool.account,
            cores=pool.cores,
            processes=1,
            memory=pool.memory,
            job_mem=f"{math.ceil(pool.memory / MIB)}M",
            walltime=f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}",
            job_directives_skip=dropped,
            job_extra_directives=[*directives, *pool.sbatch],
            shebang="#!/bin/bash -l" if pool.modules else "#!/bin/bash",  # -l defines `module`
            job_script_prologue=[
                f"module load {shlex.quote(module)} || exit 1" for module in pool.modules
            ],
            # exec, so that signals reach the worker; -P, so that no case file shadows a module.
            python=f"exec {shlex.quote(sys.executable)} -P",
            worker_command="ttswe.cluster.worker",
            worker_extra_args=["--key-file", shlex.quote(str(rendezvous.key_file))],
            interface=site.worker_interface,
            death_timeout=site.connect_timeout,
        )


def example_scripts(site: Site) -> dict[str, str]:
    """Every kind of script that a sweep submits, by title, with stand-ins for its `Rendezvous`."""
    rendezvous = Rendezvous(
        "ttswe-SWEEP", "tls://HOST:PORT", Path(".snakemake/ttswe-SWEEP.pem"), Path("results/logs")
    )
    return {
        f"{pool.name} pool" + (", timing runs" if whole_node else ""): worker_job(
            site, pool, rendezvous, f"{pool.name}-1", whole_node
        ).job_script()
        for pool in site.pools
        for whole_node in sorted({False, site.exclusive_timing})
    }


def _quoted_file_name(path: Path) -> str:
    """`path` as sbatch reads it: % starts a pattern, and quotes group words."""
    text = str(path).replace("%", "%%").replace("\n", " ")
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'
