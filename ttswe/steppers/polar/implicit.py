"""The polar filter for a rough bed, or for land."""

import numpy as np

from ttswe.arrays import Array, on_device_of, to_host
from ttswe.numerics.axis import INTERIOR
from ttswe.numerics.runge_kutta import RK5
from ttswe.numerics.thin_water import velocity_factor
from ttswe.problem.discrete.data import Data
from ttswe.problem.discrete.problem import Problem
from ttswe.steppers.polar.rows import REACHES, PolarFilter
from ttswe.steppers.step import Step


class ImplicitFilter(PolarFilter):
    """Slows the short waves along each narrow row by adding to the water's inertia.

    It adds a multiple of the squared differences across each face, as an implicit step would. That
    is of second order, stops at land, and is symmetric in the energy, which therefore cannot grow.
    The tridiagonal systems are solved on the host.
    """

    def __init__(self, problem: Problem, depth: Data) -> None:
        super().__init__(problem)
        self._depth = depth

    def excess(
        self, change: Array, rows: np.ndarray, state: Array, step: Step, result: Array = None
    ) -> Array:
        model, still = self._problem.model, self._problem.constants.still
        depth = to_host(self._depth.at(INTERIOR, on_device_of(change, INTERIOR.start + rows)))[0].T
        given, (eta, flow, _) = (to_host(part).swapaxes(1, 2) for part in (change, state))
        h = np.maximum(depth + eta * model.nonlinear, still)
        speed = np.abs(flow) * velocity_factor(h, still) * model.nonlinear
        per_speed = step.length / (self._problem.widths[0] * self._cosines[rows, None])
        per_speed /= REACHES[step.method].courant

        # Each face has the index of the cell after it.
        before = np.roll(h, 1, axis=1)
        rise = (h - before) / (h + before)
        thickness = 2 * h * before / (h + before)
        courant = per_speed * (np.sqrt(thickness) + np.minimum(speed, np.roll(speed, 1, axis=1)))
        # No wave then turns faster than the more delicate integrator allows.
        stiffness = np.maximum(courant**2 - 1, 0.0) / (2 * REACHES[RK5].wave) ** 2
        ones, tilt = np.ones_like(h), np.array([0.0, 1.0, 0.0])[:, None, None] * rise
        weights = np.sqrt(stiffness * np.array([ones, thickness, thickness]))
        scale = np.array([ones, h, h])  # from velocities to the momenta
        inertia = scale.copy()
        if model.dries:  # a bank stops the flow against it, at a rate that goes with the width
            banks = np.maximum(h - 2 * before, 0) + np.maximum(h - 2 * np.roll(h, -1, axis=1), 0)
            inertia[1] += banks * np.maximum(per_speed * np.sqrt(h) - 1, 0.0)
        loads = given if model.nonlinear else given * scale
        solved = _solved(inertia, weights * (1 - tilt), weights * (1 + tilt), loads)

        excess = given - (solved * scale if model.nonlinear else solved)
        # The excess of η is written as a flux between cells, so mass is kept to the last digit.
        flux = stiffness * (solved[0] - np.roll(solved[0], 1, axis=1))
        if model.dries:
            # A cell has two faces in its row, so each may take just under half of its water.
            spare = 0.49 * np.maximum(depth + to_host(result[0]).T - still, 0.0)
            flux = np.clip(flux, -np.roll(spare, 1, axis=1), spare)
        excess[0] = flux - np.roll(flux, -1, axis=1)
        return on_device_of(change, np.ascontiguousarray(excess.swapaxes(1, 2)))


def _solved(
    inertia: np.ndarray, before: np.ndarray, after: np.ndarray, loads: np.ndarray
) -> np.ndarray:
    """Return (inertia + DᵀD)⁻¹ loads along the last axis, which is periodic.

    D is a weighted difference: (Dw)ᵢ = afterᵢ wᵢ - beforeᵢ wᵢ₋₁.
    """
    from scipy.linalg.lapack import dptsv  # slow to import, and seldom needed

    # Without the face that closes each circle, the rows make one long tridiagonal system.
    seam = np.zeros_like(loads)
    seam[..., 0], seam[..., -1] = after[..., 0], -before[..., 0]
    after, before = after.copy(), before.copy()
    after[..., 0] = before[..., 0] = 0.0
    diagonal = inertia + after**2 + np.roll(before, -1, axis=-1) ** 2
    sides = np.array([loads.ravel(), seam.ravel()]).T
    *_, both, _ = dptsv(diagonal.ravel(), -(after * before).ravel()[1:], sides)
    cut, response = both.T.reshape(2, *loads.shape)
    # Sherman and Morrison's formula puts the closing face back.
    share = (seam * cut).sum(axis=-1) / (1 + (seam * response).sum(axis=-1))
    return cut - share[..., None] * response
