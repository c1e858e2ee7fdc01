"""A Python case file: a script that defines `case`, and may list its data files in `inputs`."""

import dataclasses
import hashlib
import runpy
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ttswe.errors import InputError
from ttswe.problem.case import RUNNING_SCRIPT, Case, with_notes
from ttswe.problem.loading.case_function import names_to_set, with_parameters
from ttswe.problem.loading.parameters import Parameters


def run_case_script(path: Path, parameters: Parameters) -> Case:
    """Its digest covers the data files and neighbouring modules that it reads."""
    with _running(path) as (defined, modules, read):
        case = with_parameters(defined["case"], parameters)
    inputs = _listed_inputs(defined.get("inputs", []), path.parent) + modules + read
    digest = hashlib.sha256()
    for file in (path, *inputs):
        with file.open("rb") as content:
            digest.update(hashlib.file_digest(content, "sha256").digest())
    return with_notes(dataclasses.replace(case, name=path.stem), digest=digest.hexdigest())


def names_in_script(path: Path) -> list[str]:
    with _running(path) as (defined, *_):
        return names_to_set(defined["case"])


@contextmanager
def _running(path: Path) -> Iterator[tuple[dict[str, Any], list[Path], list[Path]]]:
    """Yield what a script defines, and lists that end up with its modules and its data files."""
    if not path.is_file():
        raise InputError("no such file")
    read: list[Path] = []
    outer = RUNNING_SCRIPT.set((path.parent, read))
    try:
        with _importing_from(path.parent) as modules:
            defined = runpy.run_path(str(path))
            source = defined.get("case")
            if not isinstance(source, Case) and not callable(source):
                raise InputError(
                    "must define `case = ttswe.Case(...)`, or a function `case` that returns one"
                )
            yield defined, modules, read
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename == str(path)
        ]
        place = f"line {lines[-1]}: " if lines else ""
        raise InputError(f"{place}{type(error).__name__}: {error}") from error
    finally:
        RUNNING_SCRIPT.reset(outer)


def _listed_inputs(listed: Any, folder: Path) -> list[Path]:
    names = listed if isinstance(listed, list | tuple) else [listed]
    if not all(isinstance(name, str | Path) for name in names):
        raise InputError('inputs: must list the data files of the case, such as ["bed.nc"]')
    paths = [folder / name for name in names]
    for path in paths:
        if not path.is_file():
            raise InputError(f"inputs: no file {path}. Paths start from the case file's folder")
    return paths


@contextmanager
def _importing_from(folder: Path) -> Iterator[list[Path]]:
    """Let a script import its neighbours, as `python FILE` does. Yields those that it imported."""
    home = folder.resolve()
    known = set(sys.modules)
    imported: list[Path] = []
    sys.path.insert(0, str(home))
    try:
        yield imported
    finally:
        sys.path.remove(str(home))
        for name in sorted(set(sys.modules) - known):
            file = getattr(sys.modules[name], "__file__", None)
            package = home / name.partition(".")[0]
            if file and (Path(file).parent == home or Path(file).is_relative_to(package)):
                imported.append(folder / Path(file).relative_to(home))
                del sys.modules[name]  # another case may have a neighbour of the same name
