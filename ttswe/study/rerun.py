"""The Snakemake command that repeats some runs of a sweep, and no others."""

import difflib
import json
import sys
from pathlib import Path

from ttswe.errors import InputError
from ttswe.results.record import RESULT
from ttswe.study.analysis.outcomes import read_outcome, read_outcomes
from ttswe.study.planning.plan import Configuration, Plan
from ttswe.study.planning.sweep import read_sweep


def failed_configurations(plan: Plan) -> list[Configuration]:
    return [each.configuration for each in read_outcomes(plan) if each.state == "failed"]


def find_configurations(plan: Plan, name: str) -> list[Configuration]:
    """Every run of the member that `name` names, as MEMBER, CASE/MEMBER or a folder. Or one run."""
    path, results = Path(name).resolve(), plan.results.resolve()
    runs = [
        each
        for each in plan.configurations
        if each.member
        and (
            name.rstrip("/") in (each.member.name, f"{each.case.name}/{each.member.name}")
            or path == results / each.folder.parents[2]
        )
    ]
    return [_idle(plan, each) for each in runs] or [find_configuration(plan, name)]


def find_configuration(plan: Plan, name: str) -> Configuration:
    """`name` is a label, in any case of letters, or the run's folder, or a file in that."""
    path, results = Path(name).resolve(), plan.results.resolve()
    matches = (
        [each for each in plan.configurations if each.label == name]
        or [each for each in plan.configurations if path.is_relative_to(results / each.folder)]
        or [each for each in plan.configurations if _spelling(each.label) == _spelling(name)]
    )
    if len(matches) != 1:
        labels = [each.label for each in plan.configurations]
        (nearest,) = difflib.get_close_matches(name, labels, n=1, cutoff=0)
        raise InputError(
            f"{name} is not in the sweep. Did you mean {nearest}? "
            "`ttswe status` lists every configuration"
        )
    return _idle(plan, matches[0])


def _idle(plan: Plan, found: Configuration) -> Configuration:
    if (outcome := read_outcome(found, plan.folder(found))).state == "running":
        raise InputError(f"{found.label} is running, {outcome.reason}. Wait for it, or stop it")
    return found


def _spelling(label: str) -> str:
    return label.strip("/ ").casefold().replace("_", "-")


def still_swept(plan: Plan, chosen: list[Configuration]) -> tuple[list[Configuration], str]:
    """Those that the sweep has as its files now stand, and a notice if it has lost any.

    Mending a member's value makes it another member.
    """
    if missing := [file for file in plan.launch.files if not Path(file).is_file()]:
        raise InputError(
            f"the sweep file {missing[0]} is not here. Run this in the folder where the sweep was "
            "started, or start the sweep again with snakemake"
        )
    folders = {each.folder for each in read_sweep(plan.launch).plan.configurations}
    kept = [each for each in chosen if each.folder in folders]
    gone = [each.label for each in chosen if each.folder not in folders]
    if not gone:
        return kept, ""
    notice = (
        f"{' and '.join(plan.launch.files)} no longer has {gone[0]}"
        + f" and {len(gone) - 1:,} more" * (len(gone) > 1)
        + ". A changed value makes a new run: start the sweep again with snakemake, "
        "which keeps the runs that are done"
    )
    if not kept:
        raise InputError(notice)
    return kept, notice


def snakemake_command(
    plan: Plan, configurations: list[Configuration], profile: str | None, full_log: bool = False
) -> list[str]:
    """The sweep files are read again, so that a setting mended there takes effect."""
    launch = plan.launch
    profile = profile or launch.profile
    command = [sys.executable, "-P", "-m", "snakemake", f"--snakefile={launch.snakefile}"]
    command += [f"--profile={profile}"] if profile else ["--cores=all", "--logger=ttswe"]
    if full_log:
        command.append("--logger-ttswe-full")
    if launch.site and profile == launch.profile:
        command.append(f"--dask-site={launch.site}")
    # The last file goes through `sweep`, since --configfile cannot read every encoding.
    *earlier_files, last_file = launch.files
    if earlier_files:
        command += ["--configfiles", *earlier_files]
    config = launch.overrides | {"sweep": last_file, "results": str(plan.results)}
    command += ["--config", *(f"{key}={_as_typed(value)}" for key, value in config.items())]
    targets = [str(plan.folder(each) / RESULT) for each in configurations]
    return [*command, "--force", "--keep-going", "--rerun-incomplete", "--", *targets]


def _as_typed(value: object) -> str:
    """Snakemake reads a --config value as YAML, and an empty one as None."""
    return "" if value is None else json.dumps(value, ensure_ascii=False)
