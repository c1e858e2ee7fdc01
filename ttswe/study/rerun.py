"""The Snakemake command that repeats some runs of a sweep, and no others."""

import difflib
import json
import sys
from pathlib import Path

from ttswe.errors import InputError
from ttswe.results.record import RESULT
from ttswe.study.outcomes import read_outcome, read_outcomes
from ttswe.study.plan import Configuration, Plan


def failed_configurations(plan: Plan) -> list[Configuration]:
    return [each.configuration for each in read_outcomes(plan) if each.state == "failed"]


def find_configuration(plan: Plan, name: str) -> Configuration:
    """`name` is a label, in any case of letters, or the run's folder, or a file in that."""
    by_label = {_spelling(each.label): each for each in plan.configurations}
    found = by_label.get(_spelling(name))
    if found is None:
        path = Path(name).resolve()
        results = plan.results.resolve()
        inside = (
            each for each in plan.configurations if path.is_relative_to(results / each.folder)
        )
        found = next(inside, None)
    if found is None:
        (nearest,) = difflib.get_close_matches(_spelling(name), by_label, n=1, cutoff=0)
        raise InputError(
            f"{name} is not in the sweep. Did you mean {by_label[nearest].label}? "
            "`ttswe status` lists every configuration"
        )
    if (outcome := read_outcome(found, plan.folder(found))).state == "running":
        raise InputError(f"{found.label} is running, {outcome.reason}. Wait for it, or stop it")
    return found


def _spelling(label: str) -> str:
    return label.strip("/ ").casefold().replace("_", "-")


def snakemake_command(
    plan: Plan, configurations: list[Configuration], profile: str | None
) -> list[str]:
    """The sweep files are read again, so that a setting mended there takes effect."""
    launch = plan.launch
    if missing := [file for file in launch.files if not Path(file).is_file()]:
        raise InputError(
            f"the sweep file {missing[0]} is not here. Run this in the folder where the sweep was "
            "started, or start the sweep again with snakemake"
        )
    profile = profile or launch.profile
    site = launch.site if profile == launch.profile else None
    # `sweep` takes the last file, since --configfile cannot read every encoding.
    config = launch.overrides | {"sweep": launch.files[-1], "results": str(plan.results)}
    return [
        *(sys.executable, "-m", "snakemake"),
        f"--snakefile={launch.snakefile}",
        *([f"--profile={profile}"] if profile else ["--cores=all"]),
        *([f"--dask-site={site}"] if profile and site else []),
        *(["--configfiles", *launch.files[:-1]] if launch.files[:-1] else []),
        *(
            "--config",
            *(
                f"{key}={json.dumps(value, ensure_ascii=False)}"
                for key, value in config.items()
                if value is not None
            ),
        ),
        *("--force", "--keep-going", "--rerun-incomplete"),
        "--",
        *(str(plan.folder(each) / RESULT) for each in configurations),
    ]
