"""What a sweep runs. A copy in the results folder, sweep.json, tells later commands about it."""

import json
import re
import shlex
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ttswe.errors import InputError
from ttswe.files import write_text
from ttswe.run.settings import Settings
from ttswe.study.planning.members import TT_OPTIONS, Member

FORMAT_VERSION = 3  # with a case on the sphere. Otherwise it is still 2 with members, or else 1
PLAN_FILE = "sweep.json"
DEFAULT_SWEEP_FILE = "config/config.yaml"
DEFAULT_RESULTS = "results"
# Snakemake reads {...} as a wildcard and <...> as a path variable, and neither can be escaped.
UNSAFE_IN_PATHS = r"[{}<>\x00-\x1f]"


@dataclass(frozen=True)
class SweptCase:
    """With one member's parameters set."""

    name: str
    spec: str  # what `ttswe run` is given
    digest: str  # of the case file and its data
    fields: tuple[str, ...]
    has_exact: bool
    # Older plans lack these.
    end_time: float | None = None
    has_gauges: bool = False
    has_maxima: bool = False
    gauges: tuple[str, ...] = ()
    spherical: bool = False

    @cached_property
    def folder_name(self) -> str:
        unsafe = rf"{UNSAFE_IN_PATHS}|%|^\."
        return re.sub(unsafe, lambda found: f"%{ord(found[0]):02X}", self.name)


@dataclass(frozen=True)
class Configuration:
    """One run of a sweep, to the final time or as a timing probe."""

    case: SweptCase
    settings: Settings
    shape: tuple[int, int]
    memory_bytes: int
    member: Member = field(default_factory=Member)
    # Whose full-grid runs it is measured against. Those take no TT options, so members share them.
    baseline: Member = field(default_factory=Member)
    samples: tuple[int, ...] = ()  # the rows of the sample file that ask for it, from 1

    @property
    def is_probe(self) -> bool:
        return self.settings.max_steps is not None

    @property
    def weight(self) -> int:
        """How often it counts in an ensemble: once for each sample that asks for it."""
        return len(self.samples) or 1

    @property
    def problem(self) -> tuple:
        """What a TT run and its full-grid baselines have in common."""
        return self.case, self.baseline, self.settings.scheme, self.shape, self.is_probe

    @property
    def label(self) -> str:
        name = "/".join((self.case.name, *self._axes))
        return f"{name}/probe" if self.is_probe else name

    @cached_property
    def folder(self) -> Path:
        """Relative to the results folder."""
        return Path("probes" if self.is_probe else "runs", self.case.folder_name, *self._axes)

    @property
    def _axes(self) -> tuple[str, ...]:
        axes = self.settings.scheme, self.settings.grid, self.settings.backend
        return (self.member.name, *axes) if self.member else axes


@dataclass(frozen=True)
class Launch:
    """How Snakemake was called, so that a rerun can call it the same way."""

    files: list[str]  # sweep files, later ones overriding earlier ones
    overrides: dict[str, Any] = field(default_factory=dict)  # from --config
    profile: str | None = None
    site: str | None = None
    snakefile: str = "Snakefile"


@dataclass(frozen=True)
class Plan:
    results: Path
    configurations: list[Configuration]
    launch: Launch
    # The names that the members give values to, in the order of the sweep file.
    parameters: tuple[str, ...] = ()
    options: tuple[str, ...] = ()

    @property
    def varied(self) -> tuple[str, ...]:
        return self.parameters + self.options

    @property
    def has_members(self) -> bool:
        return bool(self.varied)

    @property
    def has_sphere(self) -> bool:
        return any(case.spherical for case in self.cases)

    def values(self, configuration: Configuration) -> dict[str, Any]:
        """What it takes for each name that is varied, and that matters to it."""
        settings = configuration.settings
        options = [key for key in self.options if settings.format == "tt" or key not in TT_OPTIONS]
        given = dict(configuration.member.parameters)
        return given | {key: getattr(settings, key) for key in options}

    @cached_property
    def cases(self) -> list[SweptCase]:
        """One of each name."""
        return list({each.case.name: each.case for each in self.configurations}.values())

    def folder(self, configuration: Configuration) -> Path:
        return self.results / configuration.folder

    @property
    def _results_option(self) -> list[str]:
        return [] if self.results == Path(DEFAULT_RESULTS) else ["--results", str(self.results)]

    def status_command(self) -> str:
        return shlex.join(["ttswe", "status", *self._results_option])

    def rerun_command(self, configuration: Configuration | None = None) -> str:
        """The shell command that reruns one configuration, or else all that failed."""
        words = ["ttswe", "rerun"]
        if self.launch.profile:
            words += ["--profile", self.launch.profile]
        words += self._results_option
        if configuration is None:
            return shlex.join([*words, "--failed"])
        if configuration.label.startswith("-"):
            return shlex.join([*words, "--", configuration.label])
        return shlex.join([*words[:2], configuration.label, *words[2:]])


def write_plan(plan: Plan) -> None:
    """Leaves the file alone if it already says the same."""
    content = {
        "format_version": 1,
        "launch": asdict(plan.launch),
        "cases": list(map(_case_entry, plan.cases)),
        "configurations": [
            {
                "case": each.case.name,
                "settings": vars(each.settings),
                "shape": each.shape,
                "memory_bytes": each.memory_bytes,
            }
            for each in plan.configurations
        ],
    }
    if plan.has_members:
        _add_members(content, plan)
    if plan.has_sphere:
        content["format_version"] = FORMAT_VERSION
    text = json.dumps(content, indent=1) + "\n"
    path = plan.results / PLAN_FILE
    if not path.is_file() or path.read_bytes() != text.encode():
        write_text(path, text)


def _case_entry(case: SweptCase) -> dict[str, Any]:
    return {key: value for key, value in asdict(case).items() if value or key != "spherical"}


def _add_members(content: dict[str, Any], plan: Plan) -> None:
    """Members may differ in their case, so a configuration gives its case by number."""
    cases = {case: n for n, case in enumerate({each.case: 0 for each in plan.configurations})}
    content["format_version"] = 2
    content |= {"parameters": plan.parameters, "options": plan.options}
    content["cases"] = list(map(_case_entry, cases))
    for entry, each in zip(content["configurations"], plan.configurations, strict=True):
        entry |= {
            "case": cases[each.case],
            "parameters": dict(each.member.parameters),
            "options": dict(each.member.options),
            "baseline_options": dict(each.baseline.options),
            "samples": each.samples,
        }


def read_plan(results: Path) -> Plan:
    """The sweep that was last started in a results folder."""
    path = results / PLAN_FILE
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path}: was written by a newer ttswe. Upgrade to read it")
        cases: dict[int | str, SweptCase] = {}
        for number, case in enumerate(content["cases"]):
            lists = {key: tuple(case.get(key, ())) for key in ("fields", "gauges")}
            cases[number] = cases[case["name"]] = SweptCase(**case | lists)
        configurations = [
            Configuration(
                cases[each["case"]],
                Settings(**each["settings"]),
                (each["shape"][0], each["shape"][1]),
                each["memory_bytes"],
                Member.of(each.get("parameters", {}), each.get("options", {})),
                Member.of(each.get("parameters", {}), each.get("baseline_options", {})),
                tuple(each.get("samples", ())),
            )
            for each in content["configurations"]
        ]
        varied = (tuple(content.get(key, ())) for key in ("parameters", "options"))
        return Plan(results, configurations, Launch(**content["launch"]), *varied)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{results}: is not the results folder of a sweep, since it has no {PLAN_FILE}. "
            "Run the sweep first, or name another folder"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError:
        raise
    except (ValueError, LookupError, TypeError):
        raise InputError(
            f"{path}: is damaged. Run snakemake again, which rewrites it and repeats no run"
        ) from None
