"""Whether a case starts with a jump, from which the nonlinear equations make a bore."""

import numpy as np

from ttswe.problem.discrete.problem import Problem

_POINTS = 257  # along a line, so that each zoom narrows the gap between them 256 times
_ZOOMS = 5  # leaves a gap of 10⁻¹² of the domain, which is still well above round-off
# The least change across that gap that counts as a jump, as a share of the state's range. A smooth
# state changes far less there, so this only decides how small a true jump is ignored.
_LEAST_JUMP = 0.01


def starts_with_a_bore(problem: Problem) -> bool:
    """Return whether the case is nonlinear and its initial state has a jump.

    It looks at the case's function, not at the cells, so the answer is the same on every grid.
    """
    return problem.model.nonlinear and any(_jumps_along(problem, axis) for axis in (0, 1))


def _jumps_along(problem: Problem, axis: int) -> bool:
    """Return whether the initial state jumps along this axis, by zooming in where it is steepest.

    A smooth change shrinks with the gap between the points, and a jump does not.
    """
    places = [np.linspace(line.start, line.stop, _POINTS) for line in problem.axes]
    least = None
    for _ in range(_ZOOMS):
        x, y = places[0][:, None], places[1][None, :]
        values = np.array(
            np.broadcast_arrays(x, y, *problem.scaled.initial(x, y, 0.0))[2:], dtype=float
        )
        least = least or _LEAST_JUMP * np.ptp(values, axis=(1, 2)).max()
        changes = np.abs(np.diff(values, axis=1 + axis)).max(axis=0)
        if not changes.max() > least:
            return False
        steepest = np.unravel_index(changes.argmax(), changes.shape)
        along, across = steepest[axis], steepest[1 - axis]
        places[axis] = np.linspace(places[axis][along], places[axis][along + 1], _POINTS)
        places[1 - axis] = places[1 - axis][across : across + 1]
    return True
