"""Whether a case starts with a jump, from which the nonlinear equations make a bore."""

import numpy as np

from ttswe.problem.discrete.problem import Problem

_POINTS = 257
_ZOOMS = 5  # which leave a gap of 10⁻¹² of the domain
_LEAST_JUMP = 0.01  # of the state's range


def starts_with_a_bore(problem: Problem) -> bool:
    """It looks at the case's function, not the cells, so the answer is the same on every grid."""
    return problem.model.nonlinear and any(_jumps_along(problem, axis) for axis in (0, 1))


def _jumps_along(problem: Problem, axis: int) -> bool:
    """Closes in on the steepest place. A smooth change shrinks with the gap, and a jump stays."""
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
