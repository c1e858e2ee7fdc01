"""The sbatch script of a worker, from dask-jobqueue."""

import math
import re
import shlex
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import dask

from ttswe.cluster import directives
from ttswe.cluster.site import MIB, PoolSettings, Site

# Importing dask-jobqueue takes over Ctrl-C.
_on_interrupt = signal.getsignal(signal.SIGINT)
from dask_jobqueue.slurm import SLURMJob  # noqa: E402

signal.signal(signal.SIGINT, _on_interrupt)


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
    ours = _our_options(pool, rendezvous, name, whole_node)
    arguments = ["--key-file", shlex.quote(str(rendezvous.key_file))]
    if ports := site.worker_ports:
        arguments = ["--ports", f"{ports[0]}:{ports[-1]}", *arguments]
    # The site file alone decides, so a personal jobqueue.yaml is put out of sight.
    settings = dask.config.merge(*dask.config.defaults)["jobqueue"]["slurm"]
    with dask.config.set({"jobqueue.slurm": settings}):
        return SLURMJob(
            scheduler=rendezvous.scheduler,
            name=name,
            cores=pool.cores,
            processes=1,
            memory=pool.memory,
            job_directives_skip=["#SBATCH"],  # all of its own
            job_extra_directives=directives.combined(ours, pool.sbatch, pool.omit),
            shebang="#!/bin/bash -l" if pool.modules else "#!/bin/bash",  # -l defines `module`
            job_script_prologue=[
                f"module load {shlex.quote(module)} || exit 1" for module in pool.modules
            ],
            # exec, so that signals reach the worker; -P, so that no case file shadows a module.
            python=f"exec {shlex.quote(sys.executable)} -P",
            worker_command="ttswe.cluster.worker",
            worker_extra_args=arguments,
            interface=site.worker_interface,
            death_timeout=site.connect_timeout,
        )


def _our_options(
    pool: PoolSettings, rendezvous: Rendezvous, name: str, whole_node: bool
) -> dict[str, str]:
    minutes, seconds = divmod(pool.walltime, 60)
    options = {
        "job-name": rendezvous.job_name,
        "output": _quoted_file_name(rendezvous.log_of(name)),
        "partition": pool.partition,
        "account": pool.account,
        "qos": pool.qos,
        "ntasks": "1",
        "cpus-per-task": str(pool.cores),
        "mem": f"{math.ceil(pool.memory / MIB)}M",
        "time": f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}",
        "no-requeue": "",
        "gres": pool.gres if pool.gpus else None,
        "exclusive": "" if whole_node else None,
    }
    return {option: value for option, value in options.items() if value is not None}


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
