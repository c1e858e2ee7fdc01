"""What Snakemake needs of `--executor dask`. Every start imports this, so Dask comes later."""

import os
import shlex
import signal
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Optional

from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.executors.real import RealExecutor
from snakemake_interface_executor_plugins.settings import (
    CommonSettings,
    ExecMode,
    ExecutorSettingsBase,
)

from ttswe.cluster.jobs import Job, Outcome
from ttswe.cluster.site import SITE_VARIABLE, choose_site_file, read_site, this_machine
from ttswe.errors import InputError

if TYPE_CHECKING:
    from ttswe.cluster.driver import Cluster

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

common_settings = CommonSettings(
    non_local_exec=True,
    implies_no_shared_fs=False,
    job_deploy_sources=False,
    auto_deploy_default_storage_provider=False,
)


@dataclass
class ExecutorSettings(ExecutorSettingsBase):
    # Snakemake's parser understands Optional, but not `| None`.
    site: Optional[Path] = field(  # noqa: UP045
        default=None,
        metadata={
            "help": f"Run on the Slurm cluster of this site file. It wins over ${SITE_VARIABLE}.",
            "metavar": "FILE",
        },
    )
    default_site: Optional[Path] = field(  # noqa: UP045
        default=None,
        metadata={
            "help": "A Slurm profile's own site file. With no site file, jobs run on this machine.",
            "metavar": "FILE",
        },
    )

    def __post_init__(self) -> None:
        # Now, since Snakemake may change the working directory.
        self.site = choose_site_file(self.site, self.default_site)


class Executor(RealExecutor):
    """Runs each job as a Dask task.

    A rule may declare the resources `mem_mb`, `gpu` and `timing`, and the params `label` (the
    task's name), `progress_file`, and `failure_file` (written here if the job left none).
    """

    workflow: Any  # we use more of Snakemake than its plugin interface declares

    def __post_init__(self) -> None:
        self._cluster: Cluster | None = None
        self._cleanup = ExitStack()
        self._ending = False
        jobs = [_needs(job) for job in self.workflow.dag.needrun_jobs() if not job.is_local]
        site_file = self.executor_settings.site
        try:
            cores = self.workflow.resource_settings.cores
            self._site = read_site(site_file) if site_file else this_machine(cores)
            self._site.refuse_misfits(jobs)
        except InputError as error:
            raise WorkflowError(str(error)) from None

    def run_job(self, job: Any) -> None:
        cluster = self._cluster or self._start_cluster()
        info = SubmittedJobInfo(job)
        task = _needs(job)
        try:
            task.command = self._prepare(job)
            self.report_job_submission(info)
            outcome = cluster.submit(task)
        except (OSError, InputError, WorkflowError) as error:
            self._report(info, Outcome(None, kind="cluster", message=f"Could not start: {error}"))
        else:
            outcome.add_done_callback(partial(self._on_end, info))

    def _start_cluster(self) -> "Cluster":
        """Started with the first job, since Snakemake does not shut an unused executor down."""
        from ttswe.cluster.driver import Cluster

        # Snakemake would let running jobs finish after SIGTERM, which can take days.
        for number in _STOP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                previous = signal.signal(number, self._on_signal)
                self._cleanup.callback(signal.signal, number, previous)
        # Snakemake takes reports under a lock that it can hold for long, which would stall Dask.
        self._reporter = self._cleanup.enter_context(ThreadPoolExecutor(max_workers=1))
        results = Path(self.workflow.config.get("results", "results"))
        # Snakemake has no public name for the lock files that it holds.
        locks = [
            Path(file) for file in getattr(self.workflow.persistence, "_lockfile", {}).values()
        ]
        cluster = Cluster(
            self._site, results / "logs", self.logger.info, results / "dask-report.html", locks
        )
        try:
            self._cluster = self._cleanup.enter_context(cluster)
        except InputError as error:
            raise WorkflowError(str(error)) from None
        return cluster

    def _prepare(self, job: Any) -> str:
        """Clear what an earlier attempt left, and return the job's shell command."""
        if job.is_group() or not job.is_shell or self._needs_snakemake(job):
            return self.format_job_exec(job)
        # Run directly, a command starts in a fraction of the time that Snakemake takes.
        self.workflow.async_run(job.prepare())
        for name in ("failure_file", "progress_file"):
            if file := _file_param(job, name):
                file.unlink(missing_ok=True)
        return job.shellcmd

    def _needs_snakemake(self, job: Any) -> bool:
        deploys_software = self.workflow.deployment_settings.deployment_method
        return bool(deploys_software or job.is_shadow or job.benchmark)

    def _on_end(self, info: SubmittedJobInfo, future: Future[Outcome]) -> None:
        if future.cancelled():
            return
        if error := future.exception():
            outcome = Outcome(None, kind="cluster", message=f"Dask failed: {error!r}")
        else:
            outcome = future.result()
        self._reporter.submit(self._report, info, outcome)

    def _report(self, info: SubmittedJobInfo, outcome: Outcome) -> None:
        if outcome.output.strip():
            self.logger.info(outcome.output.rstrip())
        if outcome.status == 0:
            self.report_job_success(info)
            return
        try:
            _record_failure(info.job, outcome)
        finally:
            self.report_job_error(info, msg=outcome.message)

    def _on_signal(self, *_: object) -> None:
        if not self._ending:
            self._ending = True
            raise KeyboardInterrupt
        os.write(2, b"Still waiting for the jobs to save their state and end.\n")

    def shutdown(self) -> None:
        self._ending = True
        self._cleanup.close()

    def cancel(self) -> None:
        self.shutdown()

    # For jobs that need Snakemake to be started again on the worker.

    @property
    def cores(self) -> int | str:
        return self.workflow.resource_settings.cores or "all"

    def get_exec_mode(self) -> ExecMode:
        return ExecMode.REMOTE

    def get_python_executable(self) -> str:
        return shlex.quote(sys.executable)

    def get_job_exec_prefix(self, job: Any) -> str:
        return f"cd {shlex.quote(self.workflow.workdir_init)}"


def _needs(job: Any) -> Job:
    """A Snakemake job's name and needs. Resources that depend on missing inputs count as 0."""

    def resource(name: str) -> int:
        value = job.resources.get(name)
        return value if isinstance(value, int) else 0

    return Job(
        label=str(_param(job, "label") or _default_label(job)),
        command="",
        threads=resource("_cores"),
        memory=resource("mem_mb") * 10**6,
        gpu=resource("gpu") > 0,
        timing=resource("timing") > 0,
        progress_file=_file_param(job, "progress_file"),
    )


def _default_label(job: Any) -> str:
    return job.name if job.is_group() else "/".join([job.name, *job.wildcards])


def _param(job: Any, name: str) -> Any:
    return None if job.is_group() else job.params.get(name)


def _file_param(job: Any, name: str) -> Path | None:
    return Path(value) if (value := _param(job, name)) else None


def _record_failure(job: Any, outcome: Outcome) -> None:
    """Leave the cause for `ttswe status`, unless the job has left a better one."""
    from ttswe.results.record import write_failure

    with suppress(OSError):  # an unwritable folder may be the very cause, which is also printed
        failure = _file_param(job, "failure_file")
        # Listing the folder makes NFS look again for a file that another node has just written.
        if failure and failure.name not in os.listdir(failure.parent):  # noqa: PTH208
            write_failure(failure.parent, outcome.kind, outcome.message)
