"""What the Snakefile asks of a sweep. All that touches Snakemake's own objects is here."""

import argparse
import atexit
import math
import os
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from ttswe.errors import InputError
from ttswe.results.record import FAILURE, PROGRESS, RESULT, SOLUTION
from ttswe.run.room import require_disk
from ttswe.study.analysis.outcomes import read_outcome
from ttswe.study.planning import layout
from ttswe.study.planning.cost import guess_cost
from ttswe.study.planning.plan import DEFAULT_SWEEP_FILE, Configuration, Launch, write_plan
from ttswe.study.planning.sweep import read_sweep
from ttswe.terminal.display import Display
from ttswe.terminal.plugin import display_of

# The interpreter that runs Snakemake, so that jobs need no activated environment. With -P, a case
# file named like a module, such as signal.py, does not take that module's place.
_TTSWE = (sys.executable, "-P", "-m", "ttswe")


class SweepWorkflow:
    """Reads and checks the sweep when the Snakefile is loaded, which is before any job starts."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        try:
            sweep = read_sweep(_launch(workflow))
        except InputError as error:
            _refuse(str(error))
        self._plan = sweep.plan
        self._checkpoint_every = sweep.checkpoint_every
        self._least_output = sweep.least_output
        self._by_folder = {str(each.folder): each for each in self._plan.configurations}
        self.results = self._plan.results
        workflow.config["results"] = str(self.results)
        if workflow.is_main_process:
            if workflow.execution_settings and workflow.execution_settings.no_hooks:
                _refuse("--no-hooks would leave the tables out of date. Run without it")
            atexit.register(self._close_if_idle)

    # One run

    def configuration(self, wildcards: Any) -> Configuration:
        """The wildcard `case` takes in the member's folder, if there is one."""
        folder = "{kind}/{case}/{scheme}/{grid}/{backend}".format_map(dict(wildcards.items()))
        try:
            return self._by_folder[folder]
        except KeyError:
            raise InputError(
                f"{folder} is not in the sweep of "
                f"{' and '.join(self._plan.launch.files)}. Add it there, or choose the sweep "
                "file that has it with --configfile"
            ) from None

    def force_if_outdated(self, wildcards: Any) -> list[str]:
        """An input function with no inputs, which makes Snakemake redo an outdated result.

        Snakemake notices changed settings only from its own records, and it has none for results
        that were copied here or outlived the .snakemake folder.
        """
        configuration = self.configuration(wildcards)
        folder = self._plan.folder(configuration)
        if (folder / RESULT).exists() and not read_outcome(configuration, folder).done:
            self._workflow.dag.forcefiles.add(str(folder / RESULT))
        return []

    def label(self, wildcards: Any) -> str:
        return self.configuration(wildcards).label

    def threads(self, wildcards: Any) -> int:
        return self.configuration(wildcards).settings.threads

    def memory_mb(self, wildcards: Any) -> int:
        return math.ceil(self.configuration(wildcards).memory_bytes / 1e6)

    def memory_advice(self, wildcards: Any, output: Any) -> str:
        """Ends the executor's message about a run that does not fit."""
        settings = self.configuration(wildcards).settings
        if settings.format == "full":
            return f"use tt-{settings.engine} on this grid, and set largest_grid for the full one"
        return "use a coarser grid"

    def gpus(self, wildcards: Any) -> int:
        return int(self.configuration(wildcards).settings.engine == "cupy")

    def is_timing(self, wildcards: Any) -> int:
        return int(self.configuration(wildcards).is_probe)

    def progress_file(self, wildcards: Any, output: Any) -> Path:
        return Path(output.result).with_name(PROGRESS)

    def failure_file(self, wildcards: Any, output: Any) -> Path:
        return Path(output.result).with_name(FAILURE)

    def run_command(self, wildcards: Any, output: Any) -> list[str]:
        """Taking `output` keeps this out of Snakemake's rerun triggers, and with it the paths of
        the interpreter and the case file. `force_if_outdated` decides instead."""
        configuration = self.configuration(wildcards)
        options = vars(configuration.settings) | {
            "checkpoint_every": self._checkpoint_every,
            "out": Path(output.result).parent,
        }
        flags = [
            f"--{key.replace('_', '-')}={value}"
            for key, value in options.items()
            if value is not None
        ]
        flags += [f"--set={name}={value}" for name, value in configuration.member.parameters]
        return [*_TTSWE, "run", *flags, "--", configuration.case.spec]

    # The whole sweep

    def run_files(self) -> list[str]:
        folders = map(self._plan.folder, self._plan.configurations)
        return [f"{folder}/{name}" for folder in folders for name in (RESULT, SOLUTION)]

    def table_files(self) -> list[str]:
        return list(map(str, layout.table_files(self._plan)))

    def figures(self) -> list[tuple[str, dict[str, str]]]:
        """Each figure file, with its labels in `snakemake --report`."""
        return [
            (
                str(figure.file(suffix)),
                {
                    "case": figure.case.folder_name,
                    "figure": figure.title,
                    "format": suffix[1:].upper(),
                },
            )
            for figure in layout.planned_figures(self._plan)
            for suffix in layout.FIGURE_SUFFIXES
        ]

    def report_file(self) -> str:
        return str(layout.report_file(self.results))

    def report_command(self, wildcards: Any = None, output: Any = None) -> list[str]:
        """Takes `output` for the same reason as `run_command`."""
        return [*_TTSWE, "report", f"--results={self.results}"]

    def open(self) -> None:
        """Record the plan, for the tables and for `ttswe status`."""
        self._check_threads()
        self._check_disk()
        site = getattr(self._workflow.executor_settings, "site", None)
        launch = replace(self._plan.launch, site=site and _from_here(site))
        try:
            write_plan(replace(self._plan, launch=launch))
        except OSError as error:
            _refuse(
                f"the results folder {self.results} cannot be written: {error.strerror}. "
                "Change its permissions, or choose another with --config results=DIR"
            )
        if display := display_of(self._workflow):
            self._describe_runs(display)

    def _solve_jobs(self) -> list[Any]:
        return [job for job in self._workflow.dag.needrun_jobs() if job.rule.name == "solve"]

    def _describe_runs(self, display: Display) -> None:
        display.status_command = self._plan.status_command()
        for job in self._solve_jobs():
            configuration, task = self.configuration(job.wildcards), display.tasks[job.jobid]
            task.cost = guess_cost(configuration)
            task.rerun = self._plan.rerun_command(configuration)
            task.cause = partial(self._cause_of_failure, configuration)

    def _cause_of_failure(self, configuration: Configuration) -> str:
        outcome = read_outcome(configuration, self._plan.folder(configuration))
        return outcome.reason if outcome.state == "failed" else ""

    def _check_threads(self) -> None:
        """Snakemake would quietly lower a job's threads, which spoils its timings."""
        for job in self._solve_jobs():
            if job.threads != (wanted := self.threads(job.wildcards)):
                _refuse(
                    f"threads: the sweep asks for {wanted} a run, but Snakemake would give "
                    f"{job.threads}. Raise --cores, or change `threads` in the sweep file"
                )

    def _check_disk(self) -> None:
        """Refuse runs that together cannot fit. Each run checks only its own output."""
        runs = [self.configuration(job.wildcards) for job in self._solve_jobs()]
        solutions = (self._plan.folder(run) / SOLUTION for run in runs)
        replaced = sum(file.stat().st_size for file in solutions if os.path.isfile(file))  # noqa: PTH113
        size = sum(self._least_output[run] for run in runs) - replaced
        fix = "Make output_every longer, run less, or choose another disk with --config results=DIR"
        try:
            require_disk(self.results, size, f"storing {len(runs):,} runs", fix)
        except InputError as error:
            _refuse(str(error))

    def close(self) -> None:
        """Bring tables, figures and report up to date, holes included, and print the summary."""
        sys.stderr.flush()
        display = display_of(self._workflow)
        command = self.report_command() + ["--brief"] * bool(display)
        try:
            done = subprocess.run(command, capture_output=bool(display), text=True, check=False)
        except KeyboardInterrupt:
            _refuse("stopped before the report was up to date. `ttswe report` makes it", status=130)
        if display:
            sys.stderr.write(done.stderr)
            display.conclude(done.stdout)
        if done.returncode:
            _refuse("the tables and the report could not be brought up to date", status=1)

    def _close_if_idle(self) -> None:
        """Snakemake calls no handler when it has nothing to do, but the summary is still wanted."""
        workflow = self._workflow
        if workflow.scheduler is not None and not workflow.dryrun and not len(workflow.dag):
            try:
                self.open()
                self.close()
            except SystemExit as refusal:
                os._exit(int(refusal.code or 1))  # Python ignores an exit while it is exiting


def _launch(workflow: Any) -> Launch:
    """The sweep files are read anew, since Snakemake's reading misses repeated keys and more."""
    overrides = dict(workflow.config_settings.config)
    files = [_from_here(file) for file in workflow.config_settings.configfiles]
    if "sweep" in overrides:
        files.append(str(overrides.pop("sweep")))

    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--profile", default=os.environ.get("SNAKEMAKE_PROFILE"))
    return Launch(
        files or [DEFAULT_SWEEP_FILE],
        overrides,
        profile=parser.parse_known_args()[0].profile,
        snakefile=_from_here(workflow.main_snakefile),
    )


def _from_here(path: str | Path) -> str:
    """Relative if inside the study folder, which can then be moved."""
    path = Path(path).absolute()
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _refuse(message: str, status: int = 2) -> NoReturn:
    """Snakemake would wrap an exception in a traceback."""
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)
