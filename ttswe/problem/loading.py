"""From what names a case to the `Case`: a built-in name, a YAML file or a Python file."""

from pathlib import Path

from ttswe.errors import InputError
from ttswe.problem.case import Case
from ttswe.reading.grids import MIN_CELLS
from ttswe.reading.values import choose, shown

_SUFFIXES = (".yaml", ".yml", ".py")


def load_case(spec: str | Path | Case) -> Case:
    """The case that `spec` names. A file's case is named after the file."""
    return spec if isinstance(spec, Case) else _load(spec)[0]


def case_inputs(spec: str | Path | Case) -> list[Path]:
    """The case file and the data files that it reads. A built-in case has none."""
    return [] if isinstance(spec, Case) else _load(spec)[1]


# Readers are imported where they are used, so that a built-in case needs none of their libraries.
def _load(spec: str | Path) -> tuple[Case, list[Path]]:
    if not isinstance(spec, str | Path):
        raise InputError(f"case: must be a name, a file or a ttswe.Case, not {shown(spec)}")
    if Path(spec).suffix.lower() in _SUFFIXES:
        return _load_file(Path(spec).expanduser())
    from ttswe.problem.builtin import CASES

    try:
        return CASES[choose(str(spec), tuple(CASES), "case")], []
    except InputError as error:
        raise InputError(f"{error}, or give a .yaml or .py case file") from None


def _load_file(path: Path) -> tuple[Case, list[Path]]:
    from ttswe.problem.case_file import read_case_file
    from ttswe.problem.case_script import run_case_script
    from ttswe.problem.problem import Problem
    from ttswe.reading.documents import in_file

    with in_file(path):
        read = run_case_script if path.suffix.lower() == ".py" else read_case_file
        case, data_files = read(path)
        # The fingerprint samples every function, so their faults show now, under the file's name.
        Problem(case, (MIN_CELLS, MIN_CELLS), "upwind3").fingerprint()
    return case, [path, *data_files]
