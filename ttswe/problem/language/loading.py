"""From what names a case to the `Case`: a built-in name, a YAML file or a Python file."""

from pathlib import Path

from ttswe.errors import InputError
from ttswe.files import expanded
from ttswe.problem.case import Case
from ttswe.reading.grids import MIN_CELLS
from ttswe.reading.values import choose, shown

_SUFFIXES = (".yaml", ".yml", ".py")


# Readers are imported where they are used, so that a built-in case needs none of their libraries.
def load_case(spec: str | Path | Case) -> Case:
    """The case that `spec` names. A file's case is named after the file."""
    if isinstance(spec, Case):
        return spec
    if not isinstance(spec, str | Path):
        raise InputError(f"case: must be a name, a file or a ttswe.Case, not {shown(spec)}")
    if Path(spec).suffix.lower() in _SUFFIXES:
        return _load_file(expanded(spec))
    from ttswe.problem.builtin import CASES

    try:
        return CASES[choose(str(spec), tuple(CASES), "case")]
    except InputError as error:
        raise InputError(f"{error}, or give a .yaml or .py case file") from None


def _load_file(path: Path) -> Case:
    from ttswe.problem.discrete.problem import Problem
    from ttswe.problem.language.case_file import read_case_file
    from ttswe.problem.language.case_script import run_case_script
    from ttswe.reading.keys import in_file

    with in_file(path):
        read = run_case_script if path.suffix.lower() == ".py" else read_case_file
        case = read(path)
        # The fingerprint samples every function, so their faults show now, under the file's name.
        # The mean of a coast over so few cells may well be land.
        Problem(case, (MIN_CELLS, MIN_CELLS), "upwind3", averaged=False).fingerprint()
    return case
