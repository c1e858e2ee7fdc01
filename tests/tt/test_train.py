"""Trains against the dense matrices that they stand for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ttswe.arrays import ALL
from ttswe.tt.stack import Stack
from ttswe.tt.train import Train

norm = np.linalg.norm
shapes = st.tuples(st.integers(1, 30), st.integers(1, 30))
tolerances = st.integers(1, 13).map(lambda digits: 10.0**-digits)


@st.composite
def trains(draw, shapes=shapes):
    """With terms whose weights fall by up to four decades each."""
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    (rows, columns), rank = draw(shapes), draw(st.integers(1, 8))
    weights = 10.0 ** (-draw(st.integers(0, 4)) * np.arange(rank))
    return Train(random.normal(size=(rows, rank)) * weights, random.normal(size=(columns, rank)))


alike = trains(st.shared(shapes))


def dense(train):
    return train.left @ train.right.T


@given(alike, alike, st.floats(-10, 10))
def test_arithmetic(a, b, number):
    for train, expected in [
        (a + b, dense(a) + dense(b)),
        (a - b, dense(a) - dense(b)),
        (a * b, dense(a) * dense(b)),
        (number * a, number * dense(a)),
        (number + a, number + dense(a)),
        (a - number, dense(a) - number),
        (-a.transposed(), -dense(a).T),
    ]:
        np.testing.assert_allclose(dense(train), expected, rtol=0, atol=1e-12)


@given(trains())
def test_mean_and_norm(train):
    assert train.mean() == pytest.approx(dense(train).mean(), abs=1e-13)
    assert train.norm() == pytest.approx(norm(dense(train)), rel=1e-12)


@given(alike, alike)
def test_the_norm_of_a_tiny_difference_keeps_its_digits(a, b):
    difference = ((a + b * 1e-11) - a).norm()
    assert difference == pytest.approx(1e-11 * b.norm(), rel=0, abs=1e-14 * a.norm())


@given(trains(), tolerances)
def test_rounding_keeps_its_bound_with_the_least_rank(train, tolerance):
    matrix, rounded = dense(train), train.rounded(tolerance)
    assert norm(dense(rounded) - matrix) <= (tolerance + 1e-14) * norm(matrix)
    if rounded.rank > 1:
        one_fewer = norm(np.linalg.svd(matrix, compute_uv=False)[rounded.rank - 1 :])
        assert one_fewer > (tolerance - 1e-14) * norm(matrix)


@given(trains(), tolerances, st.integers(-200, 200), st.integers(-80, 80))
def test_rounding_ignores_scale_and_how_the_cores_share_it(train, tolerance, digits, imbalance):
    scale, shares = 10.0**digits, 10.0 ** np.linspace(-imbalance, imbalance, train.rank)
    scaled = Train(train.left * scale * shares, train.right / shares)
    error = dense(scaled.rounded(tolerance)) / scale - dense(train)
    assert norm(error) <= (tolerance + 1e-14) * train.norm()
    assert scaled.norm() / scale == pytest.approx(train.norm(), rel=1e-12)


@given(trains(), st.integers(1, 4))
def test_a_rank_cap_gives_the_best_matrix_of_that_rank(train, cap):
    rounded = train.rounded(0.0, cap)
    best = norm(np.linalg.svd(dense(train), compute_uv=False)[cap:])
    assert rounded.rank <= cap
    assert norm(dense(rounded) - dense(train)) == pytest.approx(best, abs=1e-13 * train.norm())


@given(trains())
def test_zero_and_repeated_terms_round_to_rank_one(train):
    zero = (train * 0.0).rounded(1e-10)
    assert zero.rank == 1 and zero.norm() == 0 and not dense(zero).any()
    term = Train(train.left[:, :1], train.right[:, :1])
    assert (term + term + term).rounded(1e-14).rank == 1


def test_rounding_refuses_nan():
    with pytest.raises(FloatingPointError):
        Train.constant(np.nan, (4, 5)).rounded(1e-8)


@given(st.lists(alike, min_size=1, max_size=3))
def test_a_stack_holds_its_trains(parts):
    stack, expected = Stack.of(parts), [dense(part) for part in parts]
    np.testing.assert_allclose(stack.at(ALL, ALL), expected, rtol=0, atol=1e-13)
    np.testing.assert_allclose([dense(t) for t in stack.trains()], expected, rtol=0, atol=1e-13)
