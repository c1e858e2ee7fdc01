"""The Runge-Kutta methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile
from operator import not_
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ttswe.numerics.stencils import Value, total

_NODES = 6  # at which a step reads boundary data: a quintic keeps fifth order


class Stage(NamedTuple):
    """A stage in terms of the states before it, so that a grid need not store any rate."""

    weight: float
    mix: tuple[float, ...]  # for the state whose rate is taken, then for each earlier one


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    rows: tuple[tuple[float, ...], ...]  # of the Butcher table, the step's weights last
    # The largest stable Courant number for each order of scheme, from von Neumann analysis of
    # gravity waves on square cells.
    stable_courant: dict[int, float]
    error_weights: tuple[float, ...] | None = None  # of the rates, for an estimate of the error

    @cached_property
    def table(self) -> np.ndarray:
        """The Butcher table, whose row i holds the weights of the rates that make state i.

        The first state is the start of the step, and the last is its end.
        """
        count = len(self.rows)
        return np.array([[*row, *[0.0] * (count - len(row))] for row in ((), *self.rows)])

    @cached_property
    def times(self) -> list[float]:
        """The time of each state, as a fraction of the step."""
        return np.round(self.table.sum(axis=1), 15).tolist()

    @cached_property
    def stages(self) -> list[Stage]:
        mixes = (-np.linalg.inv(self.table[1:])).round(15).tolist()
        return [
            Stage(row[-1], tuple(dropwhile(not_, mixes[index][:index]))[::-1])
            for index, row in enumerate(self.rows)
        ]

    @cached_property
    def boundary_blend(self) -> tuple[np.ndarray, np.ndarray]:
        """The fractions of a step at which boundary data is read, and each state's weights on it.

        The weights apply to the data's changes since the start of the step. They give what the
        stages make of a free linear wave with the data's time derivatives (Carpenter, Gottlieb,
        Abarbanel and Don, 1995). The data's true values would disagree with the stages in the cells
        beside them, which lowers the order.
        """
        nodes = (chebyshev.chebpts2(_NODES) + 1) / 2
        powers = np.linalg.inv(np.vander(nodes, increasing=True))
        blend, in_states = np.zeros((len(self.table), _NODES)), np.ones(len(self.table))
        for power in range(1, _NODES):
            in_states = power * self.table @ in_states[:-1]
            blend += np.outer(in_states, powers[power])
        return nodes, blend


# The strong-stability-preserving method of Shu and Osher (1988).
SSP_RK3 = Method("ssp-rk3", ((1.0,), (1 / 4, 1 / 4), (1 / 6, 1 / 6, 2 / 3)), {3: 0.91, 5: 1.02})

# Bogacki and Shampine (1996). It goes as far per stage as Dormand and Prince's method, with an
# error so small that TT's steps can be twice as long.
RK5 = Method(
    "rk5",
    (
        (1 / 6,),
        (2 / 27, 4 / 27),
        (183 / 1372, -162 / 343, 1053 / 1372),
        (68 / 297, -4 / 11, 42 / 143, 1960 / 3861),
        (597 / 22528, 81 / 352, 63099 / 585728, 58653 / 366080, 4617 / 20480),
        (
            *(174197 / 959244, -30942 / 79937, 8152137 / 19744439),
            *(666106 / 1039181, -29421 / 29068, 482048 / 414219),
        ),
        (
            *(587 / 8064, 0.0, 4440339 / 15491840, 24353 / 124800),
            *(387 / 44800, 2152 / 5985, 7267 / 94080),
        ),
    ),
    {3: 1.49, 5: 1.64},
    (-3 / 1280, 0.0, 6561 / 632320, -343 / 20800, 243 / 12800, -1 / 95, 0.0),
)

METHODS = {method.name: method for method in (SSP_RK3, RK5)}


def stage_result(
    stage: Stage, start: Value, states: Sequence[Value], rate: Value, dt: Value
) -> Value:
    """Return the state after a stage, from the earlier `states`, latest first, and one rate.

    It is written as an increment on `start`, so that round-off does not make the mass drift.
    """
    changes = [mix * (state - start) for mix, state in zip(stage.mix, states, strict=False)]
    return start + stage.weight * total([*changes, dt * rate])
