"""A quantity that is given at a row of times."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ttswe.errors import InputError

_ROUND_OFF = 1e-9  # of the run's length


@dataclass(frozen=True, eq=False)
class Series:
    """A function of (x, y, t) that is the same everywhere, and linear between its times."""

    times: np.ndarray  # s, rising
    values: np.ndarray
    name: str = "the series"

    def __call__(self, x: Any, y: Any, t: Any) -> float:
        return float(np.interp(t, self.times, self.values))

    def check_covers(self, end_time: float, key: str) -> None:
        first, last = self.times[0], self.times[-1]
        if first > _ROUND_OFF * end_time:
            raise InputError(
                f"{key}: {self.name} starts late, at t = {first:.10g} s, and the run starts at 0. "
                "Add earlier rows, or set `start` beside `file` to the date or time that is t = 0"
            )
        if last < (1 - _ROUND_OFF) * end_time:
            raise InputError(
                f"{key}: {self.name} ends early, at t = {last:.10g} s, and the run ends at "
                f"{end_time:.10g} s. Add rows, shorten `end_time`, or set `time_units` beside "
                "`file` if its times are not seconds"
            )
