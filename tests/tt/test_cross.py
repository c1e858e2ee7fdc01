"""Cross approximation and the functions built on it, against dense matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ttswe.arrays import ALL
from ttswe.tt.basis import constant_basis, extend
from ttswe.tt.cross import cross
from ttswe.tt.entrywise import apply, reciprocal
from ttswe.tt.train import Train

norm = np.linalg.norm
quick = settings(max_examples=40)
seeds = st.integers(0, 1000)
X, Y = np.linspace(0, 1, 150), np.linspace(0, 1, 120)


def approximate(matrix, tolerance, **options):
    """The result, and its error on every entry."""

    def entries(rows, columns):
        return matrix[np.ix_(rows, columns)][None]

    result = cross(entries, matrix.shape, tolerance, **options)
    return result, norm(result.stack.at(ALL, ALL)[0] - matrix)


def peak(x0, y0, width):
    return Train(*(np.exp(-(((z - z0) / width) ** 2))[:, None] for z, z0 in ((X, x0), (Y, y0))))


def dense(train):
    return train.at(ALL, ALL)


@quick
@given(seeds, st.integers(1, 60), st.integers(1, 60), st.integers(1, 8), st.integers(-100, 100))
def test_a_low_rank_matrix_of_any_scale_is_recovered(seed, rows, columns, rank, digits):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(rows, rank)) @ random.normal(size=(rank, columns)) * 10.0**digits
    result, error = approximate(matrix, 1e-12)
    assert result.converged and error <= 1e-12 * norm(matrix)
    assert max(result.stack.cores.shape[1:]) <= rank + 1  # and the constant


@pytest.mark.parametrize("digits", range(3, 14, 2))
def test_the_tolerance_is_met(digits):
    matrix = 1 / (0.05 + np.hypot(X[:, None] - 0.3, Y - 0.6))
    result, error = approximate(matrix, 10.0**-digits)
    assert result.converged and error <= 10.0**-digits * norm(matrix)
    assert result.error == pytest.approx(error / norm(matrix), rel=0.1)


@pytest.mark.parametrize("scale", [0.0, 1e-150, 1e-155, 1e-160, 1e-200, 1e-310])
def test_data_that_has_all_but_vanished_converges(scale):
    """As a pulse does, long before and after its time."""
    result, error = approximate(dense(peak(0.3, 0.3, 0.1) + peak(0.6, 0.7, 0.2)) * scale, 2e-14)
    assert result.converged and error <= 1e-140


@quick
@given(st.floats(0.7, 1), st.floats(0.7, 1), st.floats(0.002, 0.02), st.integers(0, 6))
def test_a_narrow_peak_far_from_a_broad_one_is_found(x0, y0, width, digits):
    matrix = dense(peak(0.2, 0.25, 0.1) + peak(x0, y0, width) * 10.0**-digits)
    result, error = approximate(matrix, 1e-10)
    assert result.converged and error <= 1e-10 * norm(matrix)


@quick
@given(st.integers(0, len(X) - 1), st.integers(0, len(Y) - 1), st.sampled_from([0.0, 1.0]))
def test_a_single_entry_is_found(row, column, background):
    matrix = dense(peak(0.2, 0.25, 0.1)) * background
    matrix[row, column] += 0.01
    result, error = approximate(matrix, 1e-10)
    assert result.converged and error <= 1e-10 * norm(matrix)


def test_a_partial_check_is_enough_for_a_broad_peak():
    matrix = dense(peak(0.2, 0.25, 0.1))
    result, error = approximate(matrix, 1e-10, checked_lines=32)
    assert result.converged and error <= 1e-10 * norm(matrix)


def test_noise_under_a_rank_cap_is_said_not_to_converge():
    matrix = np.random.default_rng(0).normal(size=(60, 50))
    result, error = approximate(matrix, 1e-6, max_rank=10)
    assert not result.converged and max(result.stack.cores.shape[1:]) <= 10
    assert result.error == pytest.approx(error / norm(matrix))


@quick
@given(seeds, st.integers(1, 12), st.integers(0, 3))
def test_an_extended_basis_is_orthonormal_and_holds_faint_directions(seed, count, decay):
    random = np.random.default_rng(seed)
    weights = 10.0 ** (-decay * np.arange(count))
    columns = random.normal(size=(40, count)) * weights @ random.normal(size=(count, count))
    basis = extend(constant_basis(40), columns, 1e-14 * norm(columns))
    np.testing.assert_allclose(basis.T @ basis, np.eye(basis.shape[1]), rtol=0, atol=1e-14)
    assert norm(columns - basis @ (basis.T @ columns)) <= 1e-13 * norm(columns)


@quick
@given(
    st.sampled_from([-0.999, -0.9, -0.3, 1e-9, 1e-3, 0.3, 0.99, 1.01, 1.5, 5.0, 1000.0]),
    st.sampled_from([0.004, 0.02, 0.3]),
    st.sampled_from([1e-4, 1e-8, 1e-12]),
    st.sampled_from([1e-6, 1.0, 4000.0]),
)
def test_the_reciprocal_is_right_however_widely_the_entries_vary(height, width, tolerance, mean):
    """The series diverges where an entry is above twice the mean."""
    train = (peak(X[90], Y[40], width) * height + 1.0) * mean
    exact = 1 / dense(train)
    assert norm(dense(reciprocal(train, tolerance)) - exact) <= 10 * tolerance * norm(exact)


@pytest.mark.parametrize("height", [-1.0001, -3.0, -1000.0])
@pytest.mark.parametrize("width", [0.004, 0.3])
def test_the_reciprocal_refuses_entries_that_are_not_positive(height, width):
    with pytest.raises(ZeroDivisionError):
        reciprocal(peak(X[90], Y[40], width) * height + 1.0, 1e-8)


def test_a_function_of_two_trains():
    first, second = peak(0.3, 0.3, 0.2) + 1.0, peak(0.8, 0.7, 0.01)
    exact = np.hypot(dense(first), dense(second))
    assert norm(dense(apply(np.hypot, [first, second], 1e-9)) - exact) <= 1e-9 * norm(exact)
