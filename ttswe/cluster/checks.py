"""One command on one worker, to check an installation where the runs will use it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ttswe.cluster.driver import Cluster
from ttswe.cluster.jobs import Job
from ttswe.cluster.site import profile_site_file, read_site, this_machine
from ttswe.errors import InputError, RunError


def run_on_worker(
    profile: str | Path, command: str, gpu: bool, say: Callable[[str], None]
) -> tuple[int, str]:
    """The exit status and output of `command` on a worker of the profile's GPU or CPU pool.

    An InputError says that there is no such pool, and a RunError that it gave no worker.
    """
    site_file = profile_site_file(profile)
    site = read_site(site_file) if site_file else this_machine()
    site = replace(site, slurm_timeout=0)  # a check reports trouble, and does not wait it out
    job = Job("check", command, gpu=gpu)
    try:
        site.pool_for(job)
    except InputError as error:
        raise InputError(f"the check {error}") from None
    with Cluster(site, Path(".snakemake/log"), say) as cluster:
        outcome = cluster.submit(job).result()
    if outcome.status is None:
        raise RunError(outcome.message, outcome.kind)
    return outcome.status, outcome.output
