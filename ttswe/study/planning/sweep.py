"""Reads a sweep file, checks every configuration in it, and lays them out as a plan."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from ttswe.errors import InputError
from ttswe.files import expanded
from ttswe.problem.case import FIELDS, Case
from ttswe.problem.discrete.grid import grid_shape
from ttswe.problem.language.loading import load_case
from ttswe.reading.documents import check_format_version, check_keys, in_file, read_yaml
from ttswe.reading.values import as_list, choose, positive, seconds, shown, whole_number
from ttswe.solvers.maxima import maxima_memory
from ttswe.solvers.planning import check_run, estimate_memory
from ttswe.solvers.settings import BACKENDS, SCHEME_ORDERS, Settings
from ttswe.study.planning.plan import (
    DEFAULT_RESULTS,
    UNSAFE_IN_PATHS,
    Configuration,
    Launch,
    Plan,
    SweptCase,
)

FORMAT_VERSION = 1
MAX_RUNS = 100_000

# TT's steps vary in length and cost, so its probe should reach the end. A full grid's are alike.
_PROBE_STEPS = {"tt": 300, "full": 3}
_TT_OPTIONS = ("method", "tolerance", "max_rank")
_SHARED_OPTIONS = ("integrator", "time_step", "courant", "threads")
_KEYS = (
    *("cases", "schemes", "grids", "backends", "largest_grid"),
    *("probe_grids", "tt_probe_steps", "full_probe_steps"),
    *_TT_OPTIONS,
    *_SHARED_OPTIONS,
    *("checkpoint_every", "results", "format_version"),
)


@dataclass(frozen=True)
class Sweep:
    plan: Plan
    checkpoint_every: float | None  # kept out of the plan, since no result depends on it


def read_sweep(launch: Launch) -> Sweep:
    """Raises an InputError that names the file and the key, unless every run can start."""
    given: dict[str, Any] = {}
    for file in launch.files:
        given |= read_yaml(file)
    given |= launch.overrides
    with in_file(" and ".join(launch.files) + " with --config" * bool(launch.overrides)):
        check_format_version(given, FORMAT_VERSION)
        check_keys(given, _KEYS, required=("cases", "schemes", "backends"))
        given = {key: value for key, value in given.items() if value is not None}
        results = _results_folder(given.get("results", DEFAULT_RESULTS))
        checkpoint_every = _if_given(given, "checkpoint_every", seconds)
        configurations = _configurations(given, Path(launch.files[-1]).parent)
    return Sweep(Plan(results, configurations, launch), checkpoint_every)


def _results_folder(value: Any) -> Path:
    if not isinstance(value, str | int) or not str(value).strip():
        raise InputError(f"results: must be the path of a folder, not {shown(value)}")
    if re.search(UNSAFE_IN_PATHS, str(value)):
        raise InputError(
            f"results: Snakemake cannot use {shown(value)}. "
            "Choose a path without braces, angle brackets or control characters"
        )
    folder = expanded(str(value))
    for path in (folder, *folder.parents):
        if os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises on a closed folder)
            raise InputError(f"results: {folder} cannot be written, since {path} is a file")
    return folder


def _if_given(given: Mapping[str, Any], key: str, read: Callable[[Any, str], Any]) -> Any:
    return positive(given[key], key, read) if key in given else None


def _configurations(given: Mapping[str, Any], sweep_folder: Path) -> list[Configuration]:
    specs = as_list(given["cases"], "cases")
    schemes = _axis(given, "schemes", lambda value, key: choose(value, tuple(SCHEME_ORDERS), key))
    backends = _axis(given, "backends", lambda value, key: choose(value, BACKENDS, key))
    grids, probe_grids = _axis(given, "grids", _grid), _axis(given, "probe_grids", _grid)
    if not grids and not probe_grids:
        raise InputError("grids: missing. Give `grids`, `probe_grids` or both")
    count = len(specs) * len(schemes) * len(backends) * (len(grids) + len(probe_grids))
    if count > MAX_RUNS:
        raise InputError(
            f"cases × schemes × grids × backends makes {count:,} runs, above the limit of "
            f"{MAX_RUNS:,}. Split the sweep"
        )

    variants = _variants(given, schemes, backends, grids, probe_grids)
    configurations = []
    for swept, case in _cases(specs, sweep_folder):
        shapes = _shapes(case, grids, "grids") | _shapes(case, probe_grids, "probe_grids")
        for settings in variants:
            with in_file(f"{case.name}/{settings.scheme}/{settings.grid}/{settings.backend}"):
                check_run(case, settings)
            memory = int(estimate_memory(case, settings)) + maxima_memory(
                case, shapes[settings.grid]
            )
            configurations.append(Configuration(swept, settings, shapes[settings.grid], memory))
    return configurations


def _axis(given: Mapping[str, Any], key: str, read: Callable[[Any, str], str]) -> list[str]:
    values: dict[str, None] = {}
    for typed in as_list(given[key], key) if key in given else []:
        value = read(typed, key)
        if value in values:
            raise InputError(f"{key}: {value} is listed twice. Keep one")
        values[value] = None
    return list(values)


def _grid(value: Any, key: str) -> str:
    try:
        return Settings(grid=value).grid
    except InputError as error:
        raise InputError(f"{key}: {str(error).removeprefix('grid: ')}") from None


def _cells_along_x(grid: str) -> int:
    return int(grid.partition("x")[0])


def _variants(
    given: Mapping[str, Any],
    schemes: list[str],
    backends: list[str],
    grids: list[str],
    probe_grids: list[str],
) -> list[Settings]:
    """The settings of each run of one case."""
    options = Settings(**{key: given[key] for key in _TT_OPTIONS + _SHARED_OPTIONS if key in given})
    # Full grids do without the TT options, so that changing one of those repeats no full run.
    full = Settings(**{key: getattr(options, key) for key in _SHARED_OPTIONS})
    if full.chosen_integrator != options.chosen_integrator:  # a baseline must step like TT
        full = replace(full, integrator=options.chosen_integrator)
    by_format = {"tt": options, "full": full}
    probe_steps = {
        form: _if_given(given, f"{form}_probe_steps", whole_number) or default
        for form, default in _PROBE_STEPS.items()
    }
    largest = _largest_grids(given.get("largest_grid", {}))

    variants = []
    for scheme, backend in product(schemes, backends):
        form = Settings(backend=backend).format
        common = replace(by_format[form], scheme=scheme, backend=backend)
        variants += [
            replace(common, grid=grid)
            for grid in grids
            if backend not in largest or _cells_along_x(grid) <= largest[backend]
        ]
        variants += [
            replace(common, grid=grid, max_steps=probe_steps[form]) for grid in probe_grids
        ]
    if not variants:
        raise InputError("largest_grid: leaves nothing to run. Raise it, or add smaller grids")
    return variants


def _largest_grids(limits: Any) -> dict[str, int]:
    key = "largest_grid"
    if not isinstance(limits, Mapping):
        raise InputError(f"{key}: must be a grid for each backend, such as {{full-numba: 320}}")
    largest = {
        choose(backend, BACKENDS, key): _cells_along_x(_grid(grid, f"{key}.{backend}"))
        for backend, grid in limits.items()
    }
    if len(largest) < len(limits):
        raise InputError(f"{key}: a backend is listed twice. Keep one")
    return largest


def _cases(specs: list[Any], sweep_folder: Path) -> list[tuple[SweptCase, Case]]:
    cases: dict[str, tuple[SweptCase, Case]] = {}
    for typed in specs:
        if not isinstance(typed, str):
            raise InputError(f"cases: must be names or paths of case files, not {shown(typed)}")
        with in_file("cases"):
            spec = _locate(typed, sweep_folder)
            case = load_case(spec)
        # Names become folders, and some file systems ignore their case.
        if (name := case.name.casefold()) in cases:
            raise InputError(
                f"cases: {cases[name][0].spec} and {typed} are both named {case.name}. "
                "Remove one, or rename its file"
            )
        swept = SweptCase(
            name=case.name,
            spec=spec if Path(spec).suffix else case.name,
            digest=case._digest,
            fields=FIELDS[case.equations],
            has_exact=case.exact is not None,
            end_time=case.end_time,
            has_gauges=bool(case.gauges),
            has_maxima=case.maxima,
        )
        cases[name] = swept, case
    return list(cases.values())


def _locate(spec: str, sweep_folder: Path) -> str:
    """A case file may be named from the study folder or from the sweep file's folder."""
    here, beside = Path(spec), sweep_folder / spec
    if not here.suffix or not beside.is_file():
        return spec
    if here.is_file() and not here.samefile(beside):
        raise InputError(f"{spec} could be {here.absolute()} or {beside}. Give the whole path")
    return str(beside)


def _shapes(case: Case, grids: list[str], key: str) -> dict[str, tuple[int, int]]:
    grid_of: dict[tuple[int, int], str] = {}
    for grid in grids:
        with in_file(f"{key}, for {case.name}"):
            shape = grid_shape(case, grid)
        if shape in grid_of:
            raise InputError(
                f"{key}: {grid_of[shape]} and {grid} are the same grid for {case.name}. Keep one"
            )
        grid_of[shape] = grid
    return {grid: shape for shape, grid in grid_of.items()}
