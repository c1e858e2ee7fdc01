"""Reads a sweep file, checks every configuration in it, and lays them out as a plan."""

import math
import os
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from ttswe.errors import InputError
from ttswe.files import expanded
from ttswe.problem.case import Case
from ttswe.problem.discrete.grid import grid_shape
from ttswe.problem.loading.cases import parameter_names
from ttswe.reading.documents import check_format_version, check_keys, in_file, read_yaml
from ttswe.reading.values import as_list, choose, positive, seconds, shown, whole_number
from ttswe.run.observers.maxima import maxima_memory
from ttswe.run.planning import check_run, estimate_memory
from ttswe.run.room import full_frame_bytes
from ttswe.run.settings import BACKENDS, SCHEME_ORDERS, Settings
from ttswe.study.planning.members import TT_OPTIONS, Member
from ttswe.study.planning.plan import (
    DEFAULT_RESULTS,
    UNSAFE_IN_PATHS,
    Configuration,
    Launch,
    Plan,
)
from ttswe.study.planning.swept_cases import locate, swept_cases
from ttswe.study.planning.variations import (
    Choices,
    combinations,
    option_lists,
    parameter_choices,
    require_few,
    split_by_case,
)

FORMAT_VERSION = 1

# TT's steps vary in length and cost, so its probe should reach the end. A full grid's are alike.
_PROBE_STEPS = {"tt": 300, "full": 3}
_MANY_RUNS = 200  # checking and scheduling so many takes a few seconds
_SHARED_OPTIONS = ("integrator", "time_step", "courant", "threads")
_OPTIONS = TT_OPTIONS + _SHARED_OPTIONS
_KEYS = (
    *("cases", "schemes", "grids", "backends", "largest_grid"),
    *("probe_grids", "tt_probe_steps", "full_probe_steps"),
    *("parameters", "samples", *_OPTIONS),
    *("checkpoint_every", "results", "format_version"),
)


@dataclass(frozen=True)
class Sweep:
    plan: Plan
    checkpoint_every: float | None  # kept out of the plan, since no result depends on it
    least_output: dict[Configuration, int]  # the bytes that each run is sure to store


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
        folder = Path(launch.files[-1]).parent
        choices = _choices(given, folder)
        lists = option_lists({key: given[key] for key in _OPTIONS if key in given})
        if both := [key for key in lists if key in choices.names]:
            raise InputError(f"{both[0]}: names both a list and a parameter. Rename the parameter")
        least_output = _configurations(given, choices, lists, folder)
    plan = Plan(results, list(least_output), launch, choices.names, tuple(lists))
    return Sweep(plan, checkpoint_every, least_output)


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


def _choices(given: Mapping[str, Any], sweep_folder: Path) -> Choices:
    file = given.get("samples")
    if not isinstance(file, str | None):
        raise InputError(f"samples: must be the path of a table, not {shown(file)}")
    path = expanded(locate(file, sweep_folder)) if file else None
    specs = as_list(given["cases"], "cases") if path else []
    with in_file("cases"):
        known = {
            name for spec in specs for name in parameter_names(locate(str(spec), sweep_folder))
        }
    return parameter_choices(given.get("parameters", {}), path, known)


def _configurations(
    given: Mapping[str, Any],
    choices: Choices,
    lists: Mapping[str, list[Any]],
    sweep_folder: Path,
) -> dict[Configuration, int]:
    """Return each run, with the bytes that it is sure to store."""
    specs = as_list(given["cases"], "cases")
    schemes = _axis(given, "schemes", lambda value, key: choose(value, tuple(SCHEME_ORDERS), key))
    backends = _axis(given, "backends", lambda value, key: choose(value, BACKENDS, key))
    grids, probe_grids = _axis(given, "grids", _grid), _axis(given, "probe_grids", _grid)
    if not grids and not probe_grids:
        raise InputError("grids: missing. Give `grids`, `probe_grids` or both")
    count = len(schemes) * len(backends) * (len(grids) + len(probe_grids))
    members = choices.count(len(specs)) * math.prod(map(len, lists.values()))
    require_few(
        count * members,
        "cases × schemes × grids × backends" + " × members" * (members > len(specs)),
    )
    if count * members >= _MANY_RUNS:
        print(f"Planning up to {count * members:,} runs, and checking each.", file=sys.stderr)

    variants = _variants(given, lists, schemes, backends, grids, probe_grids)
    largest, largest_by_case = _largest_grids(given.get("largest_grid", {}))
    configurations, names = {}, set()
    for swept, choice, case in swept_cases(specs, choices, sweep_folder):
        shapes = _shapes(case, grids, "grids") | _shapes(case, probe_grids, "probe_grids")
        names.add(swept.name)
        limits = largest | largest_by_case.get(swept.name, {})
        for settings, options, baseline_options in variants:
            is_too_large = _cells_along_x(settings.grid) > limits.get(settings.backend, math.inf)
            if is_too_large and settings.max_steps is None:
                continue
            shape = shapes[settings.grid]
            configuration = Configuration(
                swept,
                settings,
                shape,
                int(estimate_memory(case, settings)) + maxima_memory(case, shape),
                Member.of(choice.values, options),
                Member.of(choice.values, baseline_options),
                tuple(choice.samples),
            )
            described = f" ({choice.place})" if choice.place else ""
            with in_file(configuration.label.removesuffix("/probe") + described):
                check_run(case, settings)
            configurations[configuration] = _least_output(case, settings, shape)
    for key, by_case in (("parameters", choices.by_case), ("largest_grid", largest_by_case)):
        if unknown := [name for name in by_case if name not in names]:
            raise InputError(
                f"{key}: {unknown[0]} is given a mapping, but is not a case of the sweep. "
                f"Its cases are named {', '.join(sorted(names))}"
            )
    if not configurations:
        raise InputError("largest_grid: leaves nothing to run. Raise it, or add smaller grids")
    return configurations


def _least_output(case: Case, settings: Settings, shape: tuple[int, int]) -> int:
    if settings.format == "tt":  # its rank is not known yet
        return 0
    every = case.output_every if case.output_every and not settings.max_steps else case.end_time
    return (1 + max(1, int(case.end_time / every))) * full_frame_bytes(shape)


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


class _Variant(NamedTuple):
    settings: Settings
    options: dict[str, Any]  # those that name its member
    baseline_options: dict[str, Any]


def _by_format(
    given: Mapping[str, Any], lists: Mapping[str, list[Any]]
) -> dict[str, list[_Variant]]:
    """Full grids do without the TT options, so that changing one of those repeats no full run."""
    fixed = {key: given[key] for key in _OPTIONS if key in given}
    tt, full = [], {}
    for options in combinations(lists):
        settings = Settings(**fixed | options)
        baseline = Settings(**{key: getattr(settings, key) for key in _SHARED_OPTIONS})
        shared = {key: value for key, value in options.items() if key in _SHARED_OPTIONS}
        if baseline.chosen_integrator != settings.chosen_integrator:  # it must step like TT
            baseline = replace(baseline, integrator=settings.chosen_integrator)
            shared |= {"integrator": baseline.integrator} if "method" in lists else {}
        tt.append(_Variant(settings, options, shared))
        full[Member.of({}, shared)] = _Variant(baseline, shared, shared)
    return {"tt": tt, "full": list(full.values())}


def _variants(
    given: Mapping[str, Any],
    lists: Mapping[str, list[Any]],
    schemes: list[str],
    backends: list[str],
    grids: list[str],
    probe_grids: list[str],
) -> list[_Variant]:
    """The runs of one case, with one choice of its parameters."""
    by_format = _by_format(given, lists)
    probe_steps = {
        form: _if_given(given, f"{form}_probe_steps", whole_number) or default
        for form, default in _PROBE_STEPS.items()
    }

    variants = []
    for scheme, backend in product(schemes, backends):
        form = Settings(backend=backend).format
        runs: list[tuple[str, int | None]] = [(grid, None) for grid in grids]
        runs += [(grid, probe_steps[form]) for grid in probe_grids]
        for variant, (grid, steps) in product(by_format[form], runs):
            settings = replace(
                variant.settings, scheme=scheme, backend=backend, grid=grid, max_steps=steps
            )
            variants.append(variant._replace(settings=settings))
    return variants


def _largest_grids(limits: Any) -> tuple[dict[str, int], dict[str, dict[str, int]]]:
    """By backend: for all cases, and for each case that has its own."""
    key = "largest_grid"
    if not isinstance(limits, Mapping):
        raise InputError(f"{key}: must be a grid for each backend, such as {{full-numba: 320}}")
    shared, own = split_by_case(limits)
    by_case = {name: _by_backend(each, f"{key}.{name}") for name, each in own.items()}
    return _by_backend(shared, key), by_case


def _by_backend(limits: Mapping[Any, Any], key: str) -> dict[str, int]:
    largest = {
        choose(backend, BACKENDS, key): _cells_along_x(_grid(grid, f"{key}.{backend}"))
        for backend, grid in limits.items()
    }
    if len(largest) < len(limits):
        raise InputError(f"{key}: a backend is listed twice. Keep one")
    return largest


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
