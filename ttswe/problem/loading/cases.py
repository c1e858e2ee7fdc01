"""From what names a case to the `Case`: a built-in name, a YAML file or a Python file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ttswe.errors import InputError
from ttswe.files import expanded
from ttswe.problem.case import Case
from ttswe.problem.loading.case_function import PythonCase, names_to_set, with_parameters
from ttswe.problem.loading.parameters import Parameters, read_parameters
from ttswe.reading.grids import MIN_CELLS
from ttswe.reading.values import choose, shown

_SUFFIXES = (".yaml", ".yml", ".py")


# Readers are imported where they are used, so that a built-in case needs none of their libraries.
def load_case(spec: str | Path | PythonCase, parameters: Mapping[str, Any] | None = None) -> Case:
    """The case that `spec` names, with `parameters` set. A file's case is named after the file."""
    values = read_parameters(parameters)
    if isinstance(spec, Case) or callable(spec):
        return with_parameters(spec, values)
    if not isinstance(spec, str | Path):
        raise InputError(f"case: must be a name, a file or a ttswe.Case, not {shown(spec)}")
    if Path(spec).suffix.lower() in _SUFFIXES:
        return _load_file(expanded(spec), values)
    name, source = _built_in(str(spec))
    case = with_parameters(source, values)
    return case if case.name == name else replace(case, name=name)


def parameter_names(spec: str) -> list[str]:
    """Return the names that can be set in a built-in case or a case file."""
    if (suffix := Path(spec).suffix.lower()) not in _SUFFIXES:
        return names_to_set(_built_in(spec)[1])
    from ttswe.problem.loading.case_file import names_in_case_file
    from ttswe.problem.loading.case_script import names_in_script
    from ttswe.reading.keys import in_file

    with in_file(spec):
        return (names_in_script if suffix == ".py" else names_in_case_file)(expanded(spec))


def _built_in(typed: str) -> tuple[str, PythonCase]:
    from ttswe.problem.builtin import CASES

    try:
        name = choose(typed, tuple(CASES), "case")
    except InputError as error:
        raise InputError(f"{error}, or give a .yaml or .py case file") from None
    return name, CASES[name]


def _load_file(path: Path, parameters: Parameters) -> Case:
    from ttswe.problem.discrete.problem import Problem
    from ttswe.problem.loading.case_file import read_case_file
    from ttswe.problem.loading.case_script import run_case_script
    from ttswe.reading.keys import in_file

    with in_file(path):
        read = run_case_script if path.suffix.lower() == ".py" else read_case_file
        case = read(path, parameters)
        # The fingerprint samples every function, so their faults show now, under the file's name.
        # The mean of a coast over so few cells may well be land.
        Problem(case, (MIN_CELLS, MIN_CELLS), "upwind3", averaged=False).fingerprint()
    return case
