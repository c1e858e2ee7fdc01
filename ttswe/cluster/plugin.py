"""What Snakemake needs of `--executor dask`. Every start imports this, so Dask comes later."""

import os
import shlex
import signal
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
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
from ttswe.cluster.site import SITE_VARIABLE, Site, choose_site_file, read_site, this_machine
from ttswe.errors import InputError
from ttswe.results.record import write_failure
from ttswe.terminal.plugin import NOTICE, display_of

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

    A rule may declare the resources `mem_mb`, `gpu` and `timing`, and these params:
    `label`, `memory_advice` and `progress_file`, as in `Job`; `failure_file`, which is written here
    if the job left none; and `atomic_outputs`, true if outputs that exist are complete.
    """

    workflow: Any  # we use more of Snakemake than its plugin interface declares

    def __post_init__(self) -> None:
        self._cleanup = ExitStack()
        self._started = self._ending = False
        self._display = display_of(self.workflow)
        jobs = {job: _needs(job) for job in self.workflow.dag.needrun_jobs() if not job.is_local}
        for job, task in jobs.items():
            self._show(job, task)
        try:
            if jobs:
                self._site.refuse_misfits(list(jobs.values()))
                self._cluster.check()
        except InputError as error:
            self.logger.error(f"error: {error}")
            sys.exit(2)  # Snakemake would add a traceback to an exception

    @cached_property
    def _site(self) -> Site:
        if (file := self.executor_settings.site) is None:
            return this_machine(self.workflow.resource_settings.cores)
        return read_site(file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file)

    @cached_property
    def _cluster(self) -> "Cluster":
        from ttswe.cluster.driver import Cluster
        from ttswe.study.planning.layout import dask_report_file

        results = Path(self.workflow.config.get("results", "results"))
        # Snakemake has no public name for the lock files that it holds.
        locks = list(map(Path, getattr(self.workflow.persistence, "_lockfile", {}).values()))
        report = dask_report_file(results)
        return Cluster(self._site, results / "logs", self._say, report, locks, self.logger.warning)

    def _say(self, text: str) -> None:
        """The first line is the notice, and the rest is detail for the log."""
        notice, _, detail = text.partition("\n")
        self.logger.info(notice, extra=NOTICE)
        if detail:
            self.logger.info(detail)

    def _show(self, job: Any, task: Job) -> None:
        """To Snakemake a job runs once it is handed over, so the progress bar follows `task`."""
        if self._display:
            for each in job.jobs if job.is_group() else [job]:
                shown = self._display.tasks[each.jobid]
                shown.activity, shown.pool = task.activity, "gpu" if task.gpu else "cpu"

    def run_jobs(self, jobs: list[Any]) -> None:
        """Large jobs go first, so that none is left to run alone at the end."""

        def order(job: Any) -> tuple[float, int, str]:
            needs = _needs(job)
            return -job.priority, -needs.memory, needs.label

        super().run_jobs(sorted(jobs, key=order))

    def run_job(self, job: Any) -> None:
        if not self._started:
            self._start()
        info = SubmittedJobInfo(job)
        task = _needs(job)
        self._show(job, task)
        try:
            task.command = self._prepare(job)
            # Snakemake redoes a registered job whose end it missed, even if the job had finished.
            self.report_job_submission(info, register_job=not _param(job, "atomic_outputs"))
            outcome = self._cluster.submit(task)
        except (OSError, InputError, WorkflowError) as error:
            self._report(info, Outcome(None, kind="cluster", message=f"Could not start: {error}"))
        else:
            outcome.add_done_callback(partial(self._on_end, info))

    def _start(self) -> None:
        """Not before the first job, since Snakemake does not shut an unused executor down."""
        self._started = True
        # Snakemake would let running jobs finish after SIGTERM, which can take days.
        for number in _STOP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                previous = signal.signal(number, self._on_signal)
                self._cleanup.callback(signal.signal, number, previous)
        # Snakemake takes reports under a lock that it can hold for long, which would stall Dask.
        self._reporter = self._cleanup.enter_context(ThreadPoolExecutor(max_workers=1))
        self._cleanup.enter_context(self._cluster)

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
        try:
            outcome = future.result()
        except Exception as error:  # unreported, it would leave Snakemake waiting for ever
            if self._ending:
                return
            outcome = Outcome(None, kind="cluster", message=f"Dask failed: {error!r}")
        self._reporter.submit(self._report, info, outcome)

    def _report(self, info: SubmittedJobInfo, outcome: Outcome) -> None:
        if outcome.output.strip():
            # That of a failure ends its message, which is shown anyway.
            self.logger.info(outcome.output.rstrip(), extra=None if outcome.status else NOTICE)
        if outcome.status == 0:
            self.report_job_success(info)
            return
        try:
            _record_failure(info.job, outcome)
        finally:
            self.report_job_error(info, msg=outcome.message)

    def handle_job_error(self, job: Any) -> None:
        """Also called for what Dask never sees fail, such as a job that left no output."""
        super().handle_job_error(job)
        self._show(job, task := _needs(job))
        task.activity.enter("failed")

    def _on_signal(self, *_: object) -> None:
        if not self._ending:
            self._ending = True
            raise KeyboardInterrupt
        with suppress(OSError):  # the terminal may be gone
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
        memory_advice=_param(job, "memory_advice") or Job.memory_advice,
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
    with suppress(OSError):  # an unwritable folder may be the very cause, which is also printed
        failure = _file_param(job, "failure_file")
        # Listing the folder makes NFS look again for a file that another node has just written.
        if failure and failure not in failure.parent.iterdir():
            write_failure(failure.parent, outcome.kind, outcome.message)
            for log in job.log:
                with Path(log).open("a", encoding="utf-8") as file:
                    print(f"error: {outcome.message}", file=file)
