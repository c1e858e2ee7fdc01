"""The cases of a sweep: found, and loaded with each choice of their parameters."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ttswe.errors import InputError
from ttswe.problem.case import FIELDS, Case, notes_on
from ttswe.problem.domain import is_spherical
from ttswe.problem.loading.cases import load_case
from ttswe.reading.keys import in_file
from ttswe.reading.values import shown
from ttswe.study.planning.plan import SweptCase
from ttswe.study.planning.variations import Choice, Choices


def swept_cases(
    specs: list[Any], choices: Choices, sweep_folder: Path
) -> Iterator[tuple[SweptCase, Choice, Case]]:
    """One at a time, since each may hold a bed. A parameter may change any part of its case."""
    named: dict[str, str] = {}
    for typed in specs:
        if not isinstance(typed, str):
            raise InputError(f"cases: must be names or paths of case files, not {shown(typed)}")
        with in_file("cases"):
            spec = locate(typed, sweep_folder)
            own = load_case(spec)
        # Names become folders, and some file systems ignore their case.
        if (name := own.name.casefold()) in named:
            raise InputError(
                f"cases: {named[name]} and {typed} are both named {own.name}. "
                "Remove one, or rename its file"
            )
        named[name] = spec = spec if Path(spec).suffix else own.name
        for choice in choices.by_case.get(own.name, choices.shared):
            # A case file names itself in its errors.
            is_one_of_many = len(specs) > 1 and not Path(spec).suffix
            place = choice.place + f", for {own.name}" * is_one_of_many
            with in_file(place) if choice.place else nullcontext():
                case = load_case(spec, choice.values) if choice.values else own
            yield _described(case, spec), choice, case


def _described(case: Case, spec: str) -> SweptCase:
    return SweptCase(
        name=case.name,
        spec=spec,
        digest=notes_on(case).digest,
        fields=FIELDS[case.equations],
        has_exact=case.exact is not None,
        end_time=case.end_time,
        has_gauges=bool(case.gauges),
        has_maxima=case.maxima,
        gauges=tuple(case.gauges),
        spherical=is_spherical(case.domain),
    )


def locate(spec: str, sweep_folder: Path) -> str:
    """A file may be named from the study folder or from the sweep file's folder."""
    here, beside = Path(spec), sweep_folder / spec
    if not here.suffix or not beside.is_file():
        return spec
    if here.is_file() and not here.samefile(beside):
        raise InputError(f"{spec} could be {here.absolute()} or {beside}. Give the whole path")
    return str(beside)
