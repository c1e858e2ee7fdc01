"""What Snakemake needs of `--logger ttswe`: its log records, turned into a `Display`."""

import logging
import os
import sys
from dataclasses import dataclass, field
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.settings import LogHandlerSettingsBase

from ttswe.terminal.display import Display
from ttswe.terminal.screen import Screen, shortened, wrapped

# Given as `extra`, it brings a message of level INFO to the screen as well as to the log.
NOTICE = {"is_notice": True}
# Snakemake marks these messages with no event.
_STOPPING = ("Terminating processes on user request", "Will exit after finishing")
_NOTHING_TO_DO = "Nothing to be done"
_SHELL_FAILED = "RuleException:\nCalledProcessError"  # the job's own error follows
_AFTER_FAILURES = (
    "Exiting because a job execution failed",
    "WorkflowError:\nAt least one job did not complete successfully",
)


@dataclass
class LogHandlerSettings(LogHandlerSettingsBase):
    full: bool = field(
        default=False,
        metadata={"help": "Print Snakemake's full log and the tables, and no progress bar."},
    )


class LogHandler(LogHandlerBase):
    """Snakemake calls `emit` from a thread of its own, and `close` after the last record."""

    writes_to_file = needs_rulegraph = has_formatter = False
    has_filter = True

    def __post_init__(self) -> None:
        from snakemake.logging import DefaultFilter

        asked: Any = self.common_settings
        self._default_filter = DefaultFilter(
            asked.quiet, asked.debug_dag, asked.verbose, asked.dryrun, asked.printshellcmds
        )
        self._screen = Screen(sys.stdout if asked.stdout else sys.stderr, not asked.nocolor)
        self.display = Display(self._screen, shows_progress=not asked.quiet)
        self._is_sweeping = False

    @property
    def writes_to_stream(self) -> bool:
        """If not, Snakemake prints as it does without this plugin."""
        asked = self.common_settings
        wants_more = asked.verbose or asked.printshellcmds or asked.debug_dag
        return not (wants_more or asked.show_failed_logs or getattr(self.settings, "full", False))

    def emit(self, record: logging.LogRecord) -> None:
        if not self.writes_to_stream:
            return
        try:
            if getattr(record, "event", None) == LogEvent.WORKFLOW_STARTED:
                self._is_sweeping = not self.common_settings.dryrun
            elif self._is_sweeping:
                self._follow(record)
            else:
                self._pass_on(record)
        except Exception:  # it would end the thread, and all later errors would go unseen
            self.handleError(record)

    def close(self) -> None:
        self.display.close()
        super().close()

    def _pass_on(self, record: logging.LogRecord) -> None:
        """A dry run, --unlock, --lint and the like speak for themselves."""
        text = self.format(record)
        if record.levelno >= logging.WARNING:
            self._screen.print(wrapped(text))
        elif self._default_filter.filter(record):
            self._screen.print(list(map(shortened, text.splitlines())))

    def _follow(self, record: Any) -> None:
        display, text = self.display, record.getMessage()
        match getattr(record, "event", None):
            case LogEvent.JOB_STARTED:
                display.start()
            case LogEvent.JOB_INFO:
                self._move(record.jobid, "running")
            case LogEvent.JOB_FINISHED:
                self._move(record.job_id, "done")
            case LogEvent.JOB_ERROR:
                self._job_failed(record)
            case LogEvent.ERROR if text.startswith(_SHELL_FAILED):
                pass
            case _ if text.startswith(_STOPPING):
                display.stop()
            case _ if text.startswith(_AFTER_FAILURES) and (
                display.has_failures or display.is_stopping
            ):
                pass
            case _ if record.levelno >= logging.WARNING:
                display.alert(self.format(record))
            case _ if text.startswith(_NOTHING_TO_DO) or getattr(record, "is_notice", False):
                display.notice(text)

    def _move(self, number: int, state: Any) -> None:
        if (task := self.display.tasks.get(number)) and not task.pool:
            task.activity.enter(state)

    def _job_failed(self, record: Any) -> None:
        display, task = self.display, self.display.tasks.get(record.jobid)
        if display.is_stopping and not (task and task.pool):  # Ctrl-C reached the job itself
            self._move(record.jobid, "waiting")
            return
        self._move(record.jobid, "failed")
        display.has_failures = True
        cause = (task and task.cause()) or record.rule_msg or "its command failed"
        if task and task.rerun:
            display.run_failed(task, cause)
        else:
            name = " ".join([record.rule_name, *record.output[:1]])
            display.alert(f"Failed: rule {name}: {cause}. See {', '.join(record.log) or 'the log'}")


def display_of(workflow: Any) -> Display | None:
    """That of a Snakemake workflow, or None if Snakemake prints its own log."""
    for handler in workflow.logger_manager.get_log_handlers():
        if isinstance(handler, LogHandler) and handler.writes_to_stream:
            files = workflow.logger_manager.get_logfile()
            handler.display.log_file = ", ".join(map(os.path.relpath, files))
            return handler.display
    return None
