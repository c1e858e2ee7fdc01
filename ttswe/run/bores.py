"""Bores: whether a case starts with a jump, and whether a run ends with one that rings."""

import numpy as np

from ttswe.arrays import Array, to_host
from ttswe.numerics.passes import oriented
from ttswe.numerics.stencils import GHOSTS
from ttswe.problem.discrete.problem import Problem
from ttswe.problem.domain import place_in_words

_POINTS = 257  # along a line, so that each zoom narrows the gap between them 256 times
_ZOOMS = 5  # leaves a gap of 10⁻¹² of the domain, which is still well above round-off
# The least change across that gap that counts as a jump, as a share of the state's range. A smooth
# state changes far less there, so this only decides how small a true jump is ignored.
_LEAST_JUMP = 0.01
# The rise from one cell to the next, in thicknesses of the water, that only a strong bore has.
_STRONG = 0.5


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


def ringing_warning(problem: Problem, eta: Array) -> str | None:
    """Return a warning if the high-order scheme holds a strong bore in this level of every cell."""
    if not problem.model.nonlinear or problem.model.dries or problem.model.bed == "rough":
        return None
    for axis in (axis for axis in (0, 1) if eta.shape[axis] > 1):
        lines = eta.swapaxes(0, axis)
        steepest = to_host(abs(lines[1:] - lines[:-1]).argmax())
        along, across = divmod(int(steepest), lines.shape[1])
        pair = oriented(axis, along + np.arange(2), np.array([across]))
        levels = to_host(lines[along : along + 2, across])
        thickness = levels + problem.depth().at(*(GHOSTS + cells for cells in pair)).ravel()
        if np.ptp(levels) > _STRONG * thickness.min():
            x, y = (
                line.start + (cells.mean() + 0.5) * line.width
                for line, cells in zip(problem.axes, pair, strict=True)
            )
            place = place_in_words(x, y, problem.model.spherical, 6)
            return (
                f"the run ends with a strong bore at {place}. The flow in the few cells beside it "
                "rings, and may be off by tens of percent. Read it further away, or add "
                "`viscosity` to spread the bore over several cells"
            )
    return None
