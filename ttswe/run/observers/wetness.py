"""Which cells hold water."""

from ttswe.arrays import Array
from ttswe.problem.discrete.problem import Problem


def dry_thickness(greatest_depth: float) -> float:
    """In metres: a cell with no more water than this is dry."""
    return min(1e-4 * greatest_depth, 1e-3)


def wet(problem: Problem, depth: Array, eta: Array) -> Array:
    """A mask, from cell averages in the solver's units. The linear equations' shore is fixed."""
    if not problem.model.nonlinear:
        return depth > 0
    return depth + eta > dry_thickness(problem.height_unit) / problem.height_unit
