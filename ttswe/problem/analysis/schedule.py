"""When a case's data changes, and how fast, so that no step passes over any of it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ttswe.numerics.axis import Axis, Edge, padded_box
from ttswe.numerics.stencils import GHOSTS
from ttswe.problem.analysis.algebra import as_products, lumped, parts
from ttswe.problem.analysis.pace import Pace, find_pace, series_pace
from ttswe.problem.analysis.roughness import CELLS, ORDER, RADIANS
from ttswe.problem.analysis.scan import SCANNED_TIMES, scan
from ttswe.problem.analysis.switches import MAX_SWITCHES, distinct, find_switches
from ttswe.problem.analysis.waves import Waves
from ttswe.problem.language.expressions import Function, Term, variables_of
from ttswe.problem.series import Series

# The most that a travelling wave may turn in a step, however coarse the grid: six steps a period.
_MAX_RADIANS = 1.0
# The most searches for a pace, beyond which terms are merged. Terms that move get fewer than terms
# in t alone, since their searches split boxes in x and y too.
_SEARCHES = 16
_MOVING_SEARCHES = 4
# A side's data is read only on the side, so it is searched in a strip this thin, in cells.
_SLIVER = 1e-3
_TELLING_TIMES = 512  # caps `telling_seconds`, since a side's data is evaluated at each
_ROUND_OFF = 1e-13  # of the largest wave: a smaller one is what a cancellation left
_UNREADABLE = "could not be analysed"


class Varying(NamedTuple):
    """Data that may depend on time, in the best forms that are known for it."""

    name: str
    function: Function
    waves: list[Waves] | None
    terms: list[Term] | None
    edge: Edge | None = None  # if it is read only there


class Schedule:
    """When steps must stop and how long they may be, for all of a case's data that varies in time.

    Its times are in the solver's units.

    Attributes:
        switches: The times inside the run at which data jumps or kinks over a region at once.
    """

    def __init__(
        self, data: Sequence[Varying], axes: Sequence[Axis], end: float, time_unit: float
    ) -> None:
        self._axes, self._end = axes, end
        self._faults: dict[str, str] = {}
        self._switches, self._paces = [np.empty(0)], list[Pace]()
        for name, function, waves, terms, edge in data:
            regions = _ghost_strips(axes) if name == "exact" else _interior(axes)
            if edge:
                sliver = edge.inward * _SLIVER * edge.across.width
                regions[0, edge.axis] = sorted((edge.coordinate, edge.coordinate + sliver))
            if isinstance(function, Series):
                corners, pace = series_pace(function.times, function.values, end)
                self._switches.append(corners)
                self._paces.append(pace)
            elif waves:
                self._paces.append(Pace.uniform(_wave_step(waves, axes, end)))
            elif fault := _UNREADABLE if terms is None else self._analyse(terms, regions):
                self._faults[name] = fault
                jumps, pace = scan(function, regions, end)
                self._switches.append(jumps)
                self._paces.append(pace)
        switches = distinct(np.concatenate(self._switches), end)
        self.switches: list[float] = (switches / time_unit).tolist()
        starts, steps = Pace.slowest(self._paces)
        self._pace = Pace(starts / time_unit, steps / time_unit)
        self._changes = np.union1d(starts, [*switches, end])

    def telling_seconds(self) -> list[float]:
        """Return times, in seconds, at which samples of the data meet even a brief pulse."""
        middles = (self._changes[:-1] + self._changes[1:]) / 2
        return middles[:: 1 + len(middles) // _TELLING_TIMES].tolist()

    @property
    def shortest_step(self) -> float:
        return float(self._pace.steps.min())

    def longest_step(self, t: float) -> float:
        """Return the longest step from t that follows the data. It must also stop at switches."""
        return self._pace.longest_step(t)

    def warnings_for(self, *, fixed_step: bool, low_rank: bool) -> list[str]:
        """Return a warning for each function that was only scanned, if that leaves a risk.

        The risks depend on whether the run has a fixed `time_step`, and on whether it is in TT.
        """
        messages = []
        for name, fault in self._faults.items():
            risks, fixes = [], []
            if not fixed_step:
                risks.append(
                    f"a step may pass over a change briefer than {self._end / SCANNED_TIMES:.3g} s "
                    "or confined to a small area"
                )
                fixes.append("set a time_step shorter than its briefest feature")
            if low_rank and fault == _UNREADABLE:
                risks.append("TT may miss a narrow feature")
                fixes.append("use a full-grid backend")
            if risks:
                message = f"{name}: {fault}, so {', and '.join(risks)}. "
                message += " and ".join(fixes).capitalize()
                if fault == _UNREADABLE:
                    message += (
                        "; or write it as a case file, or with NumPy's functions alone "
                        "(np.where for `if`, and no math module or tables)"
                    )
                messages.append(message)
        return messages

    def _analyse(self, terms: list[Term], regions: np.ndarray) -> str | None:
        """Note the switches and the pace of these terms, or say why that cannot be done."""
        if (switches := find_switches(terms, self._end)) is None:
            return f"may switch more often than the limit of {MAX_SWITCHES:,} times"
        self._switches.append(switches)
        breaks = np.concatenate([[0.0], switches, [self._end]])
        box = padded_box(self._axes, self._end)
        in_time, moving = [], []
        for part in parts(terms):
            if products := as_products([part], box):
                in_time += list(products[0])
            elif "t" in variables_of(part):
                moving.append(part)
        paces = [
            find_pace(term, self._axes, regions, breaks)
            for term in lumped(parts(in_time), _SEARCHES) + lumped(moving, _MOVING_SEARCHES)
        ]
        self._paces += filter(None, paces)
        return None if all(paces) else "has a rate of change that could not be bounded"


def _interior(axes: Sequence[Axis]) -> np.ndarray:
    return np.array([[(axis.start, axis.stop) for axis in axes]])


def _ghost_strips(axes: Sequence[Axis]) -> np.ndarray:
    """Return the ghosts' region beyond each exact boundary, as (strip, x or y, low or high)."""
    strips = []
    for index, axis in enumerate(axes):
        for kind, face, sign in ((axis.low, axis.start, -1), (axis.high, axis.stop, 1)):
            if kind == "exact":
                strips.append(np.array([line.reach for line in axes]))
                strips[-1][index] = sorted((face, face + sign * GHOSTS * axis.width))
    return np.array(strips)


def _wave_step(fields: Sequence[Waves], axes: Sequence[Axis], end: float) -> float:
    """Return the longest step, in seconds, that follows all of these waves."""
    step = math.inf
    waves = [wave for field in fields for wave in field.items()]
    box = padded_box(axes, end)
    sizes = [
        abs(a) * math.exp(sum(max(k.real * np.array(s)) for k, s in zip(key, box, strict=True)))
        for key, a in waves
    ]
    for ((alpha, beta, gamma), _), size in zip(waves, sizes, strict=True):
        if gamma and size > _ROUND_OFF * max(sizes):
            per_cell = math.hypot(alpha.imag * axes[0].width, beta.imag * axes[1].width)
            radians = min(max(RADIANS, CELLS * per_cell), _MAX_RADIANS)
            # A faint wave, such as a harmonic, may take longer steps, as its error is smaller.
            # With at most twice the radians, it still gets three steps to a period.
            allowance = min((max(sizes) / size) ** (1 / ORDER), 2.0)
            step = min(step, radians * allowance / abs(gamma))
    return step
