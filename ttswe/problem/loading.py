"""From what names a case to the `Case`: a built-in name, a YAML file or a Python file."""

from pathlib import Path

from ttswe.errors import InputError
from ttswe.problem.case import Case
from ttswe.reading.values import choose, shown

_YAML_SUFFIXES = (".yaml", ".yml")


def load_case(spec: str | Path | Case) -> Case:
    """The case that `spec` names. A file's case is named after the file."""
    return spec if isinstance(spec, Case) else _load(spec)[0]


def case_inputs(spec: str | Path | Case) -> list[Path]:
    """The case file and the data files that it reads. A built-in case has none."""
    return [] if isinstance(spec, Case) else _load(spec)[1]


def _load(spec: str | Path) -> tuple[Case, list[Path]]:
    # Each kind imports its own reader, so that a built-in case needs neither YAML nor xarray.
    if not isinstance(spec, str | Path):
        raise InputError(f"case: must be a name, a file or a ttswe.Case, not {shown(spec)}")
    path = Path(spec).expanduser()
    if path.suffix.lower() in _YAML_SUFFIXES:
        from ttswe.problem.case_file import read_case_file

        return read_case_file(path)
    if path.suffix.lower() == ".py":
        from ttswe.problem.case_script import run_case_script

        return run_case_script(path)
    from ttswe.problem.builtin import CASES

    try:
        return CASES[choose(str(spec), tuple(CASES), "case")], []
    except InputError as error:
        raise InputError(f"{error}, or give a .yaml or .py case file") from None
