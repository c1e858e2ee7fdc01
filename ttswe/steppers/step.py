"""One time step, and the moments within it at which the case's data is read."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from ttswe.arrays import Array, namespace, on_device_of
from ttswe.numerics.runge_kutta import SSP_RK3, Method


@dataclass(frozen=True, eq=False)
class Step:
    start: float
    length: float
    end: float  # exactly the time that it lands on, whatever the round-off
    number: int
    method: Method
    # The data may switch at either end of the step, so it is read this far inside.
    insets: tuple[float, float] = (0.0, 0.0)
    _boundaries: dict[Hashable, Array] = field(default_factory=dict, repr=False)

    def time(self, fraction: float) -> float:
        first, last = self.insets
        return self.start + min(max(fraction * self.length, first), self.length - last)

    def moments(self) -> list["Moment"]:
        """One for each stage, then one for the end."""
        return [Moment(self.time(at), self, state) for state, at in enumerate(self.method.times)]

    def boundary(self, key: Hashable, value_at: Callable[[float], Array]) -> Array:
        """(state, ...): boundary data that keep the method's order. `key` names `value_at`."""
        if key not in self._boundaries:
            fractions, weights = self.method.boundary_blend
            values: Array = None
            for index, fraction in enumerate(fractions.tolist()):
                value = value_at(self.time(fraction))  # which the next call may overwrite
                values = values if index else namespace(value).empty((len(fractions), *value.shape))
                values[index] = value
            changes = (values - values[0]).reshape(len(values), -1)
            blends = on_device_of(changes, weights) @ changes
            self._boundaries[key] = blends.reshape(-1, *values.shape[1:]) + values[0]
        return self._boundaries[key]


@dataclass(frozen=True)
class Moment:
    time: float
    step: Step
    state: int

    @property
    def _is_blended(self) -> bool:
        # SSP-RK3 takes the true values, as the paper does.
        return self.step.method is not SSP_RK3 and 0 < self.state < len(self.step.method.rows)

    def boundary(self, key: Hashable, value_at: Callable[[float], Array]) -> Array:
        if self._is_blended:
            return self.step.boundary(key, value_at)[self.state]
        return value_at(self.time)

    def boundary_terms(self) -> dict[float, float]:
        """The same as a weight for the data at each of some times."""
        if not self._is_blended:
            return {self.time: 1.0}
        fractions, weights = self.step.method.boundary_blend
        first, *others = weights[self.state].tolist()
        return dict(zip(map(self.step.time, fractions.tolist()), [1 + first, *others], strict=True))
