"""How much of an outcome's variance over an ensemble each parameter accounts for."""

from collections.abc import Mapping, Sequence
from math import isfinite, prod
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander

from ttswe.study.table_text import is_number

_HIGHEST_DEGREE = 9  # which follows any response to ten values or fewer exactly
_MEMBERS_PER_TERM = 3  # with fewer, a fit to scattered samples follows chance
_MOST_ENTANGLED = 5  # the condition number of two parameters whose correlation is 0.92
_SAME = 1e-9  # outcomes that differ by less than this share of their size differ by rounding

Values = Mapping[str, Any]


def in_order(values: Sequence[Any]) -> list[Any]:
    """Return the distinct values: words such as auto first, and then numbers, rising."""
    return sorted(set(values), key=lambda v: (True, v) if is_number(v) else (False, str(v)))


def varying(members: Sequence[Values]) -> list[str]:
    """Return the names in which members differ."""
    names = dict.fromkeys(name for member in members for name in member)
    return [name for name in names if len({m[name] for m in members if name in m}) > 1]


def is_constant(outcomes: Sequence[float]) -> bool:
    return max(outcomes) - min(outcomes) <= _SAME * max(map(abs, outcomes))


def shares(members: Sequence[Values], outcomes: Sequence[float | None]) -> dict[str, float]:
    """Return each parameter's share of the variance of the outcomes, the greatest first.

    The outcome is fitted by a sum of one polynomial for each parameter, in the rank of its value.
    A share is the variance of that polynomial, over the sum of all of theirs and the misfit's.
    If every combination of a few values ran, these are the main effects of an analysis of variance.
    The result is empty if the members are too few, or their parameters vary together.
    """
    known = [
        (m, y) for m, y in zip(members, outcomes, strict=True) if y is not None and isfinite(y)
    ]
    names = varying([member for member, _ in known])
    if not names or is_constant(heights := [outcome for _, outcome in known]):
        return {}
    ranks = np.array([_ranks([member.get(name) for member, _ in known]) for name in names])
    if not (bases := _bases(ranks)):
        return {}
    target, design = np.subtract(heights, np.mean(heights)), np.hstack(bases)
    weights = np.linalg.lstsq(design, target)[0]
    starts = np.cumsum([0] + [basis.shape[1] for basis in bases[:-1]])
    squares = np.add.reduceat(weights**2, starts)
    misfit = np.sum((target - design @ weights) ** 2)
    # Among scattered samples, each weight also has a variance from the misfit, by chance.
    noise = 0 if _has_every_combination(ranks) else misfit / (len(target) - 1 - len(weights))
    by_chance = noise * np.add.reduceat(np.diag(np.linalg.inv(design.T @ design)), starts)
    parts = np.maximum(squares - by_chance, 0) / (squares.sum() + misfit)
    found = dict(zip(names, parts.tolist(), strict=True))
    return dict(sorted(found.items(), key=lambda pair: -pair[1]))


def by_influence(
    members: Sequence[Values], outcomes: Sequence[Sequence[float | None]]
) -> list[str]:
    """Return the names that vary, in order of their summed shares in several outcomes."""
    found = [shares(members, each) for each in outcomes]
    return sorted(varying(members), key=lambda name: -sum(each.get(name, 0) for each in found))


def _ranks(values: list[Any]) -> list[int]:
    places = {value: place for place, value in enumerate(in_order(values))}
    return [places[value] for value in values]


def _has_every_combination(ranks: np.ndarray) -> bool:
    return np.unique(ranks, axis=1).shape[1] == prod((ranks.max(axis=1) + 1).tolist())


def _bases(ranks: np.ndarray) -> list[np.ndarray]:
    """Return orthonormal polynomials of mean zero for each parameter, as high as the data bear."""
    tops = ranks.max(axis=1).tolist()
    distinct = np.unique(ranks, axis=1).shape[1]
    for degree in range(_HIGHEST_DEGREE, 0, -1):
        degrees = [min(degree, top) for top in tops]
        if _has_every_combination(ranks) or distinct >= _MEMBERS_PER_TERM * (1 + sum(degrees)):
            bases = [
                np.linalg.qr(legvander(2 * rank / top - 1, own))[0][:, 1:]
                for rank, top, own in zip(ranks, tops, degrees, strict=True)
            ]
            if np.linalg.cond(np.hstack(bases)) < _MOST_ENTANGLED:
                return bases
    return []
