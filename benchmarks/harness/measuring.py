"""What the benchmarks share: their command line, and tables of figures against their targets."""

import argparse
import logging
import platform
import sys
import traceback
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, TypeVar

from tabulate import tabulate

from ttswe.backends.host import cpu_model

T = TypeVar("T")
Part = Callable[[], None]

options = argparse.Namespace(tiny=False)
parser = argparse.ArgumentParser()  # a script may add options of its own before `main`
_missed: list[str] = []


class Skipped(Exception):
    """The message says why a part cannot run here."""


def sized(usual: T, tiny: T) -> T:
    return tiny if options.tiny else usual


def judged(
    value: float, spec: str, *, least: float | None = None, most: float | None = None
) -> str:
    """The figure, marked if it misses its target. NaN misses any."""
    text = format(value, spec)
    if (least is None or value >= least) and (most is None or value <= most):
        return text
    return missed(text)


def missed(text: str) -> str:
    _missed.append(text)
    return f"**{text} (missed)**"


def show(title: str, headers: Sequence[str], rows: Sequence[Sequence[Any]], note: str = "") -> None:
    table = tabulate(rows, headers, tablefmt="github", disable_numparse=True)
    print(f"\n### {title}\n\n{table}\n\n{note}".rstrip(), flush=True)


def main(description: str | None, parts: Sequence[Part], longer: Sequence[Part] = ()) -> None:
    """Run the parts named on the command line, or all but the `longer` ones.

    Exits with 1 if a target is missed.
    """
    by_name = {part.__name__: part for part in (*parts, *longer)}
    parser.description = description
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}")
    parser.add_argument(
        "--tiny", action="store_true", help="try the parts on tiny grids, where targets do not hold"
    )
    names = parser.parse_args(namespace=options).parts or [part.__name__ for part in parts]
    if unknown := set(names) - set(by_name):
        parser.error(f"unknown part {', '.join(unknown)}. Choose from {', '.join(by_name)}")
    logging.getLogger("ttswe").setLevel(logging.ERROR)
    print(f"{cpu_model()}, Python {platform.python_version()}")
    outcomes = [[name, *_outcome(by_name[name])] for name in names]
    show("Parts" + ", on tiny grids" * options.tiny, ["part", "outcome", "seconds"], outcomes)
    sys.exit(1 if _missed else 0)


def _outcome(part: Part) -> tuple[str, str]:
    start, before = perf_counter(), len(_missed)
    try:
        part()
        outcome = f"{len(_missed) - before} missed" if len(_missed) > before else "met"
    except Skipped as reason:
        outcome = f"skipped: {reason}"
    except Exception as error:  # one failed run must not cost the other parts their figures
        traceback.print_exc()
        outcome = missed(type(error).__name__)
    return outcome, f"{perf_counter() - start:.0f}"
