"""The errors for a function of a case that raises, or gives values that are not finite."""

import re
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.domain import place_in_words

_CALLERS = Path(__file__).parent  # only the code in this folder calls a case's functions
# What NumPy says when code that was written for single numbers is given arrays.
_SCALAR_CODE = re.compile(
    r"converted to Python scalars|truth value of an array|array element with a sequence"
    r"|numpy\.ndarray"
)


@contextmanager
def failures_of(name: str, x: np.ndarray, y: np.ndarray) -> Iterator[None]:
    """Explain an error from a call of the author's function `name`, on these arrays on the host."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        cause = _described(error)
        if _SCALAR_CODE.search(str(error)):
            cause = f"{cause.rstrip('.')}. Write it with NumPy's functions"
        elif "broadcast" not in str(error):
            raise InputError(f"{name}: failed {cause}") from error
        raise InputError(f"{name}: failed on arrays x {x.shape} and y {y.shape} {cause}") from error


@contextmanager
def authors_failures() -> Iterator[None]:
    """Explain an error from the author's own code, wherever in the block that was called."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        if not (frames := authors_frames(error)):
            raise
        raise InputError(
            f"the case's function {frames[0].name} failed {_described(error)}"
        ) from error


def authors_frames(error: BaseException) -> list[traceback.FrameSummary]:
    """Return an error's traceback from where it enters a case's own code, if it ever does."""
    frames = traceback.extract_tb(error.__traceback__)
    is_in_case = False
    for place, frame in enumerate(frames):
        if is_in_case and _is_authors(frame):
            return frames[place:]
        is_in_case |= frame.filename != __file__ and Path(frame.filename).is_relative_to(_CALLERS)
    return []


def authors_traceback(error: BaseException | None) -> str:
    """Return the traceback of the error in a case's own code that led to `error`, or nothing."""
    while error and not authors_frames(error):
        error = error.__cause__
    if error is None:
        return ""
    lines = [*traceback.format_list(authors_frames(error)), *traceback.format_exception_only(error)]
    return "".join(["Traceback (most recent call last):\n", *lines])


def _is_authors(frame: traceback.FrameSummary) -> bool:
    """Return whether a frame is in neither ttswe, nor a library, nor code that those generate."""
    folders = [str(_CALLERS.parent), sysconfig.get_path("stdlib")]
    folders += [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    return bool(frame.line) and not any(map(Path(frame.filename).is_relative_to, folders))


def _described(error: BaseException) -> str:
    """Return the last line of the author's that was run, and the error."""
    own = list(filter(_is_authors, authors_frames(error)))
    place = f"at line {own[-1].lineno} of {Path(own[-1].filename).name} " if own else ""
    return f"{place}with {type(error).__name__}: {error}"


def require_finite(
    name: str, values: np.ndarray, x: np.ndarray, y: np.ndarray, spherical: bool
) -> None:
    if not np.isfinite(values).all():
        _, i, j = np.argwhere(~np.isfinite(values))[0]
        raise not_finite(name, place_in_words(x[i], y[j], spherical, digits=6))


def not_finite(name: str, where: str) -> InputError:
    return InputError(
        f"{name}: is not finite at {where}. "
        "Look for a division by zero, an overflow, or the root of a negative number"
    )
