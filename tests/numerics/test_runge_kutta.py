import math

import numpy as np
import pytest

from ttswe.numerics.runge_kutta import METHODS, RK5, SSP_RK3, stage_result

every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def trees(order):
    """Rooted trees with this many nodes, each as the sorted tuple of its branches."""
    if order == 1:
        return {()}
    return {
        tuple(sorted((*trunk, branch)))
        for size in range(1, order)
        for trunk in trees(order - size)
        for branch in trees(size)
    }


def in_states(method, tree):
    """What each state makes of a tree's term in the Taylor series, and what the end should."""
    product, size, density = np.ones(len(method.rows)), 1, 1
    for branch in tree:
        values, branch_size, branch_density = in_states(method, branch)[1:]
        product, size, density = product * values[:-1], size + branch_size, density * branch_density
    return product, method.table @ product, size, density * size


@pytest.mark.parametrize(("method", "order"), [(SSP_RK3, 3), (RK5, 5)])
def test_a_method_has_its_order_and_no_more(method, order):
    def worst(size):
        terms = (in_states(method, tree) for tree in trees(size))
        return max(abs(values[-1] - 1 / density) for _, values, _, density in terms)

    assert len(trees(5)) == 9
    assert max(map(worst, range(1, order + 1))) < 1e-15 < 1e-6 < worst(order + 1)


def test_the_error_estimate_is_of_fourth_order():
    def worst(size):
        return max(abs(in_states(RK5, tree)[0] @ RK5.error_weights) for tree in trees(size))

    assert max(map(worst, range(1, 5))) < 1e-16 < 1e-5 < worst(5)


@every_method
def test_stages_in_terms_of_states_are_those_of_the_butcher_table(method):
    rates, dt = np.random.default_rng(0).normal(size=len(method.rows)), 0.3
    states = [2.0]
    for stage, rate in zip(method.stages, rates, strict=True):
        states.append(stage_result(stage, states[0], states[::-1], rate, dt))
    np.testing.assert_allclose(states, 2 + dt * method.table @ rates, rtol=0, atol=1e-13)


def test_blended_boundary_data_are_the_stages_of_a_free_wave():
    def mismatch(turn):
        states = [1.0]
        for row in RK5.rows:
            states.append(1 + 1j * turn * np.dot(row, states))
        nodes, blend = RK5.boundary_blend
        return np.abs(1 + blend @ (np.exp(1j * turn * nodes) - 1) - states).max()

    assert math.log2(mismatch(0.2) / mismatch(0.1)) == pytest.approx(6, abs=0.1)
