"""The longest steps that follow a term, found by bisecting boxes in x, y and t."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ttswe.numerics.axis import Axis
from ttswe.problem.analysis.algebra import operations
from ttswe.problem.analysis.intervals import HUGE, Enclosure
from ttswe.problem.analysis.roughness import ORDER, RADIANS, Roughness, degree, rewritten
from ttswe.problem.language.expressions import Program, Term, variables_of

_BRIEFEST = 2.0**-36  # of the run: the step through a singular moment, which must not be zero
_NEGLIGIBLE = 1e-13  # of a term's size: a smaller change is taken for round-off
_EXACT_DEGREE = 3  # one step integrates a cubic in t exactly, even with SSP-RK3
# A search that is still in doubt and asks for more steps than this has no useful bounds.
_MAX_DOUBTFUL_STEPS = 1e7

# The search's budget. Its bounds err towards short steps, so these trade its own time against
# needless steps. None is delicate: for a moving storm, spot or front and for a brief pulse, halving
# or doubling any one (or _CLOSE's excess over 1) changes the count of steps by at most one.
_FIRST_SPANS = 16  # into which the run is cut at the start
_SAMPLES = 2048  # points at which the sizes of the term and its operations are first taken
_CLOSE = 1.3  # bounds on a frequency that are within this factor need no more work
_MAX_ROUNDS, _PATIENCE = 192, 24  # rounds in all, and between checks for a stall
_ROUND_WORK = 30_000  # boxes to split in a round, times the operations on each
_BOOKKEEPING = 50  # the cost of handling a box, in operations
_STEPS_A_ROUND = 20  # a search that stalls goes on if it might save this many steps for each round

# A row of a series is a corner if its kink is _STANDS_OUT times the median of the _NEAR_ROWS about
# it. A spike has three kinks, too few to move that median. In Gaussian noise, 8 medians are over
# five standard deviations.
_NEAR_ROWS = 11
_STANDS_OUT = 8


class Pace(NamedTuple):
    """From each of `starts` to the next, no step may be longer than the matching one of `steps`."""

    starts: np.ndarray
    steps: np.ndarray

    @classmethod
    def uniform(cls, step: float) -> "Pace":
        return cls(np.zeros(1), np.array([step]))

    @classmethod
    def slowest(cls, paces: Sequence["Pace"]) -> "Pace":
        paces = [cls.uniform(np.inf), *paces]
        starts = np.unique(np.concatenate([pace.starts for pace in paces]))
        steps = np.min([p.steps[p.starts.searchsorted(starts, "right") - 1] for p in paces], axis=0)
        changes = np.append(True, steps[1:] != steps[:-1])
        return cls(starts[changes], steps[changes])

    def longest_step(self, t: float) -> float:
        """Return the longest step from t that suits each span that it enters.

        A step may also stop at the start of a span that it is too long for.
        """
        first = max(int(self.starts.searchsorted(t, "right")) - 1, 0)
        spans = slice(first, max(int(self.starts.searchsorted(t + self.steps[first])), first + 1))
        return float(np.maximum(self.starts[spans] - t, self.steps[spans]).min())


def find_pace(
    term: Term, axes: Sequence[Axis], regions: np.ndarray, breaks: np.ndarray
) -> Pace | None:
    """Return the steps that follow the term, in seconds, or None if it has no useful bounds.

    `regions` is (region, x or y, low or high), and `breaks` is 0, the switches and the end.
    """
    search = _Search(rewritten(term), axes, regions, breaks)
    counts = [search.step_count()]
    for round_number in range(1, _MAX_ROUNDS):
        if not search.refine():
            break
        if round_number % _PATIENCE == 0:
            counts.append(search.step_count())
            if counts[-1] > 0.9 * counts[-2] and counts[-1] < _STEPS_A_ROUND * round_number:
                break
    if search.step_count() > _MAX_DOUBTFUL_STEPS and search.in_doubt().any():
        return None
    paces = [search.pace()]
    if (power := degree(term)) > _EXACT_DEGREE:
        paces.append(Pace(breaks[:-1], np.diff(breaks) / power))
    return Pace.slowest(paces)


def series_pace(times: np.ndarray, values: np.ndarray, end: float) -> tuple[np.ndarray, Pace]:
    """Return the times of a series' corners, at which steps must stop, and the pace between.

    A row that bends about as much as its neighbours is no corner: it stands for a curve, or for
    noise.
    """
    first, last = times.searchsorted(0.0, "right"), times.searchsorted(end)
    rows = slice(max(first - 1, 0), last + 1)
    times, values = times[rows], values[rows]
    if len(times) < 3 or not (size := np.ptp(values)):
        return np.empty(0), Pace.uniform(np.inf)
    gaps = np.diff(times)
    kinks = np.abs(np.diff(np.diff(values) / gaps))
    kinks *= kinks * np.minimum(gaps[:-1], gaps[1:]) > _NEGLIGIBLE * np.abs(values).max()
    near = sliding_window_view(np.pad(kinks, _NEAR_ROWS // 2), _NEAR_ROWS)
    # The last digit of a slow curve flips now and then, and that is no corner. A flip gives a
    # second difference of up to two units in that digit, which must also be small for the series.
    levels = np.diff(np.unique(values))
    is_rounding = np.abs(np.diff(values, 2)) < min(2.5 * levels.min(), size / 100)
    is_corner = (kinks > _STANDS_OUT * np.median(near, axis=1)) & ~is_rounding
    bends = np.pad(2 * kinks * ~is_corner / (gaps[:-1] + gaps[1:]), 1)
    with np.errstate(divide="ignore"):
        steps = RADIANS * np.sqrt(size / np.maximum(bends[:-1], bends[1:]))
    return times[1:-1][is_corner], Pace(np.append(0.0, times[1:-1]), steps)


class _Search:
    """Boxes (box, variable, low or high) that tile the regions, and bounds on each."""

    def __init__(
        self, term: Term, axes: Sequence[Axis], regions: np.ndarray, breaks: np.ndarray
    ) -> None:
        self._end = end = breaks[-1]
        self._sides = [index for index, name in enumerate("xyt") if name in variables_of(term)]
        widths, lengths = [a.width for a in axes], [a.stop - a.start for a in axes]
        self._finest = np.array([*widths, _BRIEFEST * end])
        self._extent = np.array([*lengths, end])

        samples = _samples(term, axes, breaks)
        roughness = Roughness(
            term, widths, lengths, lambda node: _spread(samples.get(node, np.zeros(1)))
        )
        self._enclosure = Enclosure([term, roughness.fifth, roughness.fastest])
        self._values = Program([term])
        # Only values that were met count, so an error makes the steps shorter.
        self._size = max(_largest(samples[term]), 1 / HUGE)
        self._batch = max(32, _ROUND_WORK // (self._enclosure.operations + _BOOKKEEPING))
        if len(self._sides) == 1:  # its boxes are few, or else all are needed
            self._batch *= 8

        edges = np.union1d(breaks, np.linspace(0, end, _FIRST_SPANS + 1))
        regions = regions if len(self._sides) > 1 else regions[:1]
        self._boxes = np.empty((len(regions) * (len(edges) - 1), 3, 2))
        self._boxes[:, :2] = np.repeat(regions, len(edges) - 1, axis=0)
        self._boxes[:, 2] = np.tile(np.column_stack([edges[:-1], edges[1:]]), (len(regions), 1))
        self._bounds = self._bound(self._boxes)

    def _bound(self, boxes: np.ndarray) -> np.ndarray:
        """Bound the term, its fifth derivative and its highest frequency on each box.

        The shape is (those three, low or high, box).
        """
        x, y, (start, stop) = np.ascontiguousarray(boxes.transpose(1, 2, 0))
        inset = 16 * np.spacing(stop)  # what lies beyond a switch belongs to the next box
        bounds = np.empty((3, 2, len(boxes)))
        found = self._enclosure(tuple(x), tuple(y), (start + inset, stop - inset))
        for row, (low, high) in zip(bounds, found, strict=True):
            row[0], row[1] = low, high
        return bounds

    def _frequencies(self, bounds: np.ndarray) -> np.ndarray:
        """Return bounds (low or high, box) on the frequency that steps must follow.

        A faint detail counts for less, as its error does.
        """
        varies = bounds[0, 1] - bounds[0, 0] > _NEGLIGIBLE * self._size
        fifth, fastest = np.maximum(bounds[1:], 0)
        weighted = np.minimum(fifth ** (1 / ORDER) / self._size ** (1 / ORDER), fastest)
        return np.minimum(weighted, RADIANS / self._finest[2]) * varies

    def in_doubt(self) -> np.ndarray:
        """Return for each box the number of steps that splitting it might save."""
        low, high = self._frequencies(self._bounds)
        steps = high * (self._boxes[:, 2, 1] - self._boxes[:, 2, 0]) / RADIANS
        return steps * ((steps > 1) & (high > _CLOSE * low))

    def refine(self) -> bool:
        """Halve the most doubtful boxes, each along the side where that gains most."""
        doubt = self.in_doubt()
        chosen = np.argsort(-doubt, kind="stable")[: min(self._batch, np.count_nonzero(doubt))]
        if not len(chosen):
            return False
        parents, count = self._boxes[chosen], len(chosen)
        halves = np.tile(parents, (len(self._sides), 2, 1, 1, 1))
        for pair, side in zip(halves, self._sides, strict=True):
            pair[0, :, side, 1] = pair[1, :, side, 0] = parents[:, side].mean(axis=1)
        boxes = halves.reshape(-1, 3, 2)
        bounds = self._bound(boxes)
        self._size = max(self._size, _largest(self._values(*boxes.mean(axis=2).T)[0]))

        before = self._frequencies(self._bounds[..., chosen])[1] + 1 / HUGE
        after = self._frequencies(bounds)[1].reshape(-1, 2, count).mean(axis=1)
        lengths = (parents[..., 1] - parents[..., 0])[:, self._sides].T
        # Where no side gains much, the longest is halved.
        score = after / before - 0.02 * np.log2(lengths / self._extent[self._sides, None])
        score[lengths <= self._finest[self._sides, None]] = np.inf
        first = score.argmin(axis=0) * 2 * count + np.arange(count)
        self._boxes[chosen], self._bounds[..., chosen] = boxes[first], bounds[..., first]
        self._boxes = np.concatenate([self._boxes, boxes[first + count]])
        self._bounds = np.concatenate([self._bounds, bounds[..., first + count]], axis=2)
        return True

    def pace(self) -> Pace:
        edges = np.unique(self._boxes[:, 2])
        first, last = edges.searchsorted(self._boxes[:, 2]).T
        highest = _covering_maximum(first, last, self._frequencies(self._bounds)[1])
        with np.errstate(divide="ignore"):
            return Pace(edges[:-1], RADIANS / highest)

    def step_count(self) -> float:
        starts, steps = self.pace()
        return float(np.sum(np.diff(starts, append=self._end) / steps))


def _covering_maximum(first: np.ndarray, last: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return for each index the greatest of the values whose run [first, last) holds it."""
    levels = np.log2(last - first).astype(int)
    # Each run is two overlapping blocks of 2^level indices. A block hands down to its halves.
    blocks = np.zeros(last.max())
    for level in range(levels.max(), -1, -1):
        size, own = 2**level, levels == level
        blocks[size:] = np.maximum(blocks[size:], blocks[:-size])
        np.maximum.at(blocks, first[own], values[own])
        np.maximum.at(blocks, last[own] - size, values[own])
    return blocks


def _samples(term: Term, axes: Sequence[Axis], breaks: np.ndarray) -> dict[Term, np.ndarray]:
    """Return the values of the term and its operations at points spread over space and time."""
    random = np.random.default_rng(0)
    x, y = (random.uniform(axis.start, axis.stop, _SAMPLES) for axis in axes)
    t = np.interp(np.linspace(0, len(breaks) - 1, _SAMPLES), np.arange(len(breaks)), breaks)
    nodes = [term, *operations([term])]
    return dict(zip(nodes, Program(nodes)(x, y, t), strict=True))


def _largest(values: np.ndarray) -> float:
    return float(np.max(np.abs(values), where=np.isfinite(values), initial=0.0))


def _spread(values: np.ndarray) -> float:
    finite = np.extract(np.isfinite(values), values)
    return float(np.ptp(finite)) if finite.size else 0.0
