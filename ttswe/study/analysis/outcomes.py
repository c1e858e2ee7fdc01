"""What came of each configuration, judged from the files in its folder."""

import platform
import time
from collections import Counter
from dataclasses import dataclass, field
from math import prod
from pathlib import Path
from typing import Any

import psutil

from ttswe.errors import InputError
from ttswe.problem.loading.case_function import STALE_EXACT
from ttswe.results.record import MIXED_TIMING, RESULT, read_failure, read_progress, read_result
from ttswe.study.planning.plan import Configuration, Plan

LOG = "run.log"
_REMARKS = (MIXED_TIMING, STALE_EXACT)  # how the warnings start that bear on a table's numbers
_STATES = ("done", "running", "failed", "pending")

# A run reports between steps, and one step of a large full grid can take minutes.
_LONGEST_SILENCE = 900.0


@dataclass(frozen=True)
class Outcome:
    configuration: Configuration
    folder: Path
    state: str  # done, running, failed or pending
    reason: str = ""  # why it is not done
    record: dict[str, Any] = field(default_factory=dict)  # result.json, if done

    @property
    def done(self) -> bool:
        return self.state == "done"

    @property
    def log(self) -> Path:
        return self.folder / LOG

    @property
    def hole(self) -> str:
        """What a table says in place of the numbers of a run that is not done."""
        return f"{self.state}: {self.reason}"

    @property
    def remarks(self) -> list[str]:
        """What a reader of this run's numbers must know."""
        if not self.done:
            return [self.hole]
        remarks = [text for text in self.record["warnings"] if text.startswith(_REMARKS)]
        if self.record["rank_limited"]:
            remarks.append(f"rank cap of {self.configuration.settings.max_rank} limits accuracy")
        if switch := self.record["switched_to_full"]:
            remarks.append(
                f"moved to the full grid at step {switch['step']} (t = {switch['time']:.4g} s)"
            )
        return remarks

    @property
    def notes(self) -> list[str]:
        """The remarks, and every other warning of the run."""
        return list(dict.fromkeys(self.remarks + self.record.get("warnings", [])))

    @property
    def integrator(self) -> str | None:
        """The one that ran, which the settings may leave to auto."""
        return self.record.get("integrator")

    @property
    def bed_scheme(self) -> str | None:
        """The scheme that the run's bed had at the end, or None if no result says."""
        return self.record.get("bed_scheme")

    @property
    def computed_share(self) -> float:
        """The share of the cells that the full grid did not skip, or 1 if no result says."""
        if (cells := self.record.get("rate_cells")) is None:
            return 1.0
        return cells / (self.record["rate_evaluations"] * prod(self.configuration.shape))

    def seconds_to(self, model_time: float) -> float:
        """Of stepping, at this run's mean pace. Steps differ in length, so they are no measure."""
        return self.record["seconds"] * (model_time / self.record["time"])

    @property
    def threads(self) -> int:
        return self.record["provenance"]["threads"]

    @property
    def hardware(self) -> str:
        provenance = self.record["provenance"]
        return provenance["gpu"]["model"] if provenance["gpu"] else provenance["cpu"]


def read_outcomes(plan: Plan) -> list[Outcome]:
    return [read_outcome(each, plan.folder(each)) for each in plan.configurations]


def count_states(outcomes: list[Outcome]) -> str:
    counts = Counter(outcome.state for outcome in outcomes)
    rest = "".join(f", {counts[state]:,} {state}" for state in _STATES[1:] if counts[state])
    return f"{counts['done']:,} of {len(outcomes):,} runs done{rest}."


def read_outcome(configuration: Configuration, folder: Path) -> Outcome:
    """A result counts only if it was made from the configuration's own settings and case."""
    try:
        return Outcome(configuration, folder, *_judge(configuration, folder))
    except InputError as damaged:
        return Outcome(configuration, folder, "failed", str(damaged))
    except (OSError, LookupError, TypeError) as error:
        reason = f"its records cannot be read ({error!r}). Run it again"
        return Outcome(configuration, folder, "failed", reason)


def _judge(configuration: Configuration, folder: Path) -> tuple[str, str, dict[str, Any]]:
    is_stopped = (folder / "checkpoint" / "state.npz").exists()
    reason = "stopped, with a checkpoint to resume from" if is_stopped else "not run yet"
    if (folder / RESULT).exists():
        record = read_result(folder)
        if not (reason := _mismatch(configuration, record)):
            return "done", "", record
    if failure := read_failure(folder):
        return "failed", " ".join(failure["message"].split()), {}
    if progress := read_progress(folder):
        place = f"at {progress['fraction']:.0%} (step {progress['step']}) on {progress['host']}"
        return ("running", place, {}) if _is_alive(progress) else ("failed", f"killed {place}", {})
    return "pending", reason, {}


def _mismatch(configuration: Configuration, record: dict[str, Any]) -> str:
    if record["case_digest"] != configuration.case.digest:
        return "its case file or data has changed since it ran"
    if record["parameters"] != dict(configuration.member.parameters):
        return "it ran with other parameters"
    wanted = vars(configuration.settings)
    used = record["settings"]
    if wanted["integrator"] == record["integrator"]:  # whether it was named or left to auto
        used = used | {"integrator": record["integrator"]}
    if changed := [key for key in wanted if used.get(key) != wanted[key]]:
        return f"it ran with another {' and '.join(changed)}"
    return ""


def _is_alive(progress: dict[str, Any]) -> bool:
    if progress["host"] != platform.node():
        return time.time() - progress["updated"] < _LONGEST_SILENCE
    try:
        process = psutil.Process(progress["pid"])
        # A process that began after the last report has only inherited the number.
        began_before = process.create_time() < progress["updated"] + 2
        return began_before and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
