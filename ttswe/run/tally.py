"""The running record of a run."""

import logging
from dataclasses import dataclass, field

from ttswe.numerics.runge_kutta import SSP_RK3

log = logging.getLogger("ttswe")


@dataclass
class Tally:
    """All that a run has found so far, besides its state. Plain data, kept in checkpoints."""

    steps: int = 0
    time: float = 0.0  # in the solver's units
    seconds: float = 0.0
    stops: int = 0  # output times reached
    first_elevation: float = 0.0
    data_size: float = 0.0  # the most that the initial state, forcing and boundaries account for
    max_rank: int | None = None
    rank_limited: bool = False
    slower_than_full: bool | None = None
    switched_to_full: dict[str, float] | None = None
    resumed: int = 0
    # Checkpoints from before these were kept are all of SSP-RK3.
    integrator: str = SSP_RK3.name
    rate_evaluations: int = 0
    rate_cells: int = 0
    speed: float = 0.0  # of the fastest wave after the last step, as the clock counts it
    for_bores: bool = False  # whether the integrator and its steps were chosen for a bore
    is_capped: bool = False  # whether SSP-RK3 was chosen since more than the waves cap the step
    dries: bool = False  # whether the run has gone over to the scheme that wets and dries
    stretch: float = 1.0  # the next step over the full grid's
    wave_height: float = 0.0  # the greatest that the data has made so far, if WENO needs it
    warnings: list[str] = field(default_factory=list)
    history: dict[str, list[float | None]] = field(default_factory=dict)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            log.warning("warning: %s", message)
