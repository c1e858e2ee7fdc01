"""Intervals must hold every value, and close in on a point."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ttswe.problem.analysis.intervals import HUGE, Enclosure
from ttswe.problem.language.expressions import FUNCTIONS, TESTS, Expression, Program, T, X, Y, where

OPERATORS = (np.add, np.subtract, np.multiply, np.divide, np.power, np.negative)
LANGUAGE = FUNCTIONS | TESTS | {operator.__name__: operator for operator in OPERATORS}


def operation(name, operands=(X, Y, T)):
    function = LANGUAGE[name]
    count = 3 if function is where else getattr(function, "nin", 1 + (name in TESTS))
    return Expression(function, *operands[: 1 if name == "not" else count])


ends = st.one_of(
    st.integers(-4, 4).map(float),
    st.integers(-1500, 1500).map(lambda n: n / 997),
    st.integers(-900, 900).map(lambda n: n * 1.01),
)
intervals = st.one_of(st.tuples(ends, ends).map(sorted), ends.map(lambda end: (end, end)))


@settings(max_examples=150)
@given(box=st.tuples(intervals, intervals, intervals), number=ends)
def test_every_function_is_enclosed(box, number):
    terms = [
        operation(name, operands)
        for name in LANGUAGE
        for operands in ((X, Y, T), (X, X, Y), (X, number, Y))
    ]
    points = [
        np.clip(np.append(np.linspace(*side, 23), np.arange(-3.0, 4)), *side) + 0.0 for side in box
    ]
    found = Enclosure(terms)(*((np.array([low]), np.array([high])) for low, high in box))
    for term, (low, high), values in zip(
        terms, found, Program(terms)(*np.ix_(*points)), strict=True
    ):
        values = values[np.abs(values) < HUGE]
        slack = 1e-14 * np.abs(values)
        assert np.all((low <= values + slack) & (values - slack <= high)), term.function


@pytest.mark.parametrize("name", LANGUAGE)
def test_a_small_box_has_close_bounds(name):
    point = (1.3 if name == "acosh" else 0.7), 0.4, -2.0
    term = operation(name)
    ((low, high),) = Enclosure([term])(*(np.array([[p], [p + 1e-9]]) for p in point))
    (value,) = Program([term])(*point)
    np.testing.assert_allclose([low, high], value, atol=1e-7)
