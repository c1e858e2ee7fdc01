"""The derived weights, against those printed in Danis et al. (arXiv:2408.03483, section 2.3)."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from ttswe.numerics.passes import Constants
from ttswe.numerics.reconstruction import SCHEMES, ideal_weights, reconstruct
from ttswe.numerics.stencils import (
    EDGES,
    GAUSS,
    central_difference,
    dissipation,
    point_weights,
)
from ttswe.numerics.viscosity import diffusion

# Row r reads the cells from j - r on. The printed fractions are rounded to about 1e-6.
FIRST_OF_TWO = np.array([[808 / 627, -390 / 1351], [390 / 1351, 961 / 1351]])
FIRST_OF_THREE = np.array(
    [
        [4725 / 2927, -2051 / 2438, 249 / 1097],
        [249 / 1097, 14 / 15, -467 / 2913],
        [-467 / 2913, 366 / 517, 2209 / 4883],
    ]
)
MIDDLE = np.array([[23, 2, -1], [-1, 26, -1], [-1, 2, 23]]) / 24
EDGE = np.array([[2, 5, -1], [-1, 5, 2], [2, -7, 11]]) / 6
FIRST_WEIGHTS = np.array([882 / 6305, 403 / 655, 463 / 1891])
# position: (candidates, [(share, linear weights)])
FIFTH_ORDER = {
    0.5: (EDGE, [(1, np.array([0.3, 0.6, 0.1]))]),
    GAUSS[5][0][0]: (FIRST_OF_THREE, [(1, FIRST_WEIGHTS)]),
    0.0: (
        MIDDLE,
        [(107 / 40, np.array([9, 196, 9]) / 214), (-67 / 40, np.array([9, 49, 9]) / 67)],
    ),
    GAUSS[5][0][2]: (FIRST_OF_THREE[::-1, ::-1], [(1, FIRST_WEIGHTS[::-1])]),
}


def candidates(cells, position):
    return np.array([point_weights(range(-r, cells - r), position) for r in range(cells)], float)


def averages(polynomial, reach):
    return np.diff(polynomial.integ()(np.arange(-reach, reach + 2) - 0.5))


def test_third_order_candidates():
    first, second = GAUSS[3][0]
    np.testing.assert_allclose(candidates(2, first), FIRST_OF_TWO, atol=2e-6)
    np.testing.assert_allclose(candidates(2, second), FIRST_OF_TWO[::-1, ::-1], atol=2e-6)


@pytest.mark.parametrize("position", FIFTH_ORDER)
def test_fifth_order_candidates_and_weights(position):
    matrix, groups = FIFTH_ORDER[position]
    np.testing.assert_allclose(candidates(3, position), matrix, atol=2e-6)
    for (share, weights), printed in zip(ideal_weights(position), groups, strict=True):
        assert share == pytest.approx(printed[0])
        np.testing.assert_allclose(weights[::-1], printed[1], atol=2e-6)


@pytest.mark.parametrize("position", FIFTH_ORDER)
def test_weno_is_the_printed_formula(position):
    v, epsilon = np.random.default_rng(0).normal(size=(5, 200)), 0.01
    roughness = np.array(
        [
            13 / 12 * (v[2] - 2 * v[3] + v[4]) ** 2 + (3 * v[2] - 4 * v[3] + v[4]) ** 2 / 4,
            13 / 12 * (v[1] - 2 * v[2] + v[3]) ** 2 + (v[1] - v[3]) ** 2 / 4,
            13 / 12 * (v[0] - 2 * v[1] + v[2]) ** 2 + (v[0] - 4 * v[1] + 3 * v[2]) ** 2 / 4,
        ]
    )
    matrix, groups = FIFTH_ORDER[position]
    values = np.array([matrix[r] @ v[2 - r : 5 - r] for r in range(3)])
    expected = sum(
        share * np.average(values, axis=0, weights=linear[:, None] / (roughness + epsilon) ** 2)
        for share, linear in groups
    )
    (actual,) = reconstruct(SCHEMES["weno5"], v, [position], epsilon)
    np.testing.assert_allclose(actual, expected, atol=1e-5)


@pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
def test_polynomials_are_reconstructed_to_round_off(scheme):
    polynomial = Polynomial(np.random.default_rng(1).normal(size=scheme.order))
    positions, line = (*EDGES, *GAUSS[scheme.order][0]), averages(polynomial, scheme.order // 2)
    values = reconstruct(scheme, line, positions, 1e30)  # so large that WENO is linear
    np.testing.assert_allclose(values, polynomial(np.array(positions)), rtol=0, atol=1e-13)


@pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
def test_a_constant_is_kept_exactly(scheme):
    positions = (*EDGES, *GAUSS[scheme.order][0])
    assert set(reconstruct(scheme, [1000.1] * scheme.order, positions, 1e-6)) == {1000.1}


@pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
def test_a_mirrored_line_gives_mirrored_values(scheme):
    line = np.random.default_rng(4).normal(size=(scheme.order, 200))
    positions = (EDGES[0], *GAUSS[scheme.order][0], EDGES[1])
    values, mirrored = (reconstruct(scheme, v, positions, 0.01) for v in (line, line[::-1]))
    np.testing.assert_allclose(values, mirrored[::-1], rtol=0, atol=1e-14)


@pytest.mark.parametrize("size", [2.0**-70, 2.0**70])  # Problem keeps amplitudes above 1e-20
def test_weno_stays_in_range_at_extreme_amplitudes(size):
    line, positions = np.random.default_rng(5).normal(size=(5, 200)), (*EDGES, *GAUSS[5][0])
    line[:, 0] = 0.0
    scaled = reconstruct(SCHEMES["weno5"], size * line, positions, 1e-10 * size**2)
    expected = reconstruct(SCHEMES["weno5"], line, positions, 1e-10)
    np.testing.assert_allclose(np.array(scaled) / size, expected, rtol=0, atol=1e-14)


def test_weno_keeps_a_jump_far_above_the_least_epsilon():
    values = reconstruct(SCHEMES["weno5"], [1.0, 1.0, 1.0, 0.0, 0.0], (*EDGES, *GAUSS[5][0]), 1e-52)
    np.testing.assert_allclose(values, 1.0, rtol=0, atol=1e-15)


@pytest.mark.parametrize("order", [3, 5])
def test_the_two_linear_stencils_are_the_upwind_flux_difference(order):
    line, reach = np.random.default_rng(2).normal(size=7), order // 2
    before, after = (
        reconstruct(SCHEMES[f"upwind{order}"], line[cell - reach : cell + reach + 1], [0.5])[0]
        for cell in (2, 3)
    )
    stencils = central_difference(line, order) + dissipation(line, order)
    assert stencils == pytest.approx(after - before, abs=1e-14)


def test_the_viscous_stencil_is_of_sixth_order():
    polynomial = Polynomial(np.random.default_rng(3).normal(size=8))
    (exact,) = averages(polynomial.deriv(2), 0)
    found = diffusion(averages(polynomial, 3), Constants(per_dx=1.0, viscosity=1.0), axis=0)
    assert found == pytest.approx(exact, abs=1e-11)
