"""How large a case's waves are, judged from its data.

Every size is the height of a wave, in the solver's units. None depends on the datum.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ttswe.numerics.model import Model
from ttswe.numerics.thin_water import STILL, velocity_factor
from ttswe.problem.boundaries.inflow import Inflow
from ttswe.problem.case import notes_on
from ttswe.problem.discrete.scaled import Scaled

_SHARES_OF_RUN = (
    0.0,
    0.31,
    0.67,
    1.0,
)  # uneven, so that no periodic forcing is zero at all of them
_QUICK_STRIDE = 4  # of the survey's lattice, for a look in every step


class Sizes:
    def __init__(
        self, scaled: Scaled, model: Model, inflows: Sequence[Inflow], has_exact_side: bool
    ) -> None:
        self._scaled, self._inflows, self._has_exact_side = scaled, inflows, has_exact_side
        self._level = scaled.level / scaled.height_unit
        # A wave of unit height has this much flow.
        self._flow = scaled.deep**0.5 if model.nonlinear else 1.0
        eta, *flow = scaled.survey("initial", scaled.initial)
        h = scaled.survey("depth", scaled.depth)[0] + eta * model.nonlinear
        still = STILL / scaled.height_unit
        self.initial_speed = float((np.hypot(*flow) * velocity_factor(abs(h), still)).max())
        if model.land:
            eta = eta[h > still] if (h > still).any() else np.zeros(1)
        self.initial = float(max(np.ptp(eta) / 2, np.abs(flow).max() / self._flow))
        self._paper = None
        if scales := notes_on(scaled.case).scales:
            velocity = scales.velocity * (scales.height if model.nonlinear else 1.0)
            self._paper = np.array([scales.height, velocity, velocity]) / scaled.units
        driven = scaled.forcings() or scaled.air() or inflows or has_exact_side
        self.can_grow = bool(driven) and self._paper is None

    def of_fields(self, height: float) -> np.ndarray:
        """Return each field's size in waves of this height, or the paper's reference scales."""
        if self._paper is not None:
            return self._paper
        return (height or self._scaled.deep) * np.array([1.0, self._flow, self._flow])

    def greatest(self, telling_seconds: Iterable[float]) -> float:
        """Return the size in the whole run. The sides are also looked at at these times."""
        if not self.can_grow:
            return self.initial
        end = self._scaled.case.end_time
        sizes = [self._of_forcing(share * end, end, 1) for share in _SHARES_OF_RUN]
        sizes += [self._of_side(side, side.survey(telling_seconds)) for side in self._inflows]
        return max(self.initial, *sizes)

    def at(self, t: float) -> float:
        """Return the size of the waves that the forcing and the sides make at this time."""
        seconds = t * self._scaled.time_unit
        sizes = [self._of_side(side, side.at(t)[None]) for side in self._inflows]
        return max([self._of_forcing(seconds, seconds, _QUICK_STRIDE), *sizes])

    def _of_forcing(self, seconds: float, lasting: float, stride: int) -> float:
        scaled, sizes = self._scaled, [0.0]
        # Forcing builds a wave for as long as that takes to cross the domain.
        duration = min(lasting / scaled.time_unit, scaled.deep**-0.5)
        for name, function in scaled.forcings().items():
            sizes.append(duration * self._height(scaled.survey(name, function, seconds, stride)))
        if self._has_exact_side:
            state = scaled.survey("exact", scaled.exact, seconds, stride)
            sizes.append(self._height(state, self._level))
        for name, function in scaled.air().items():
            sizes.append(float(np.ptp(scaled.survey(name, function, seconds, stride))))
        return max(sizes)

    def _height(self, state: np.ndarray, level: float = 0.0) -> float:
        return float(max(np.abs(state[0] - level).max(), np.abs(state[1:]).max() / self._flow))

    def _of_side(self, side: Inflow, values: np.ndarray) -> float:
        """`values` are (time, value, place)."""
        if side.is_river:
            return float(np.abs(values).max()) / self._flow
        level = 0.0 if side.kind == "wave" else self._level
        eta, inward, along = np.abs(values - np.array([[level], [0], [0]])).max(axis=(0, 2))
        inward = inward / self._flow if side.kind == "stream" else inward * self._flow
        return float(max(eta, inward, along * self._flow))
