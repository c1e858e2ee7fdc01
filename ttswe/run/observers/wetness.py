"""Which cells hold water."""

from ttswe.arrays import Array
from ttswe.numerics.thin_water import FILM
from ttswe.problem.discrete.problem import Problem


def wet(problem: Problem, depth: Array, eta: Array) -> Array:
    """Return a mask, from cell averages in the solver's units. A linear shore never moves."""
    if not problem.model.nonlinear:
        return depth > 0
    return depth + eta > FILM / problem.height_unit
