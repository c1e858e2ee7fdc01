"""How a field's values become colours on a map, or heights on a profile."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, FuncNorm, ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from ttswe.errors import InputError
from ttswe.study.drawing.captions import SPREAD, unit_for_duration
from ttswe.study.planning.members import short

Span = tuple[float, float]

_UNSIGNED_COLOURS = {
    **dict.fromkeys(("h", "depth"), cmocean.cm.deep),
    **dict.fromkeys(("speed", "speed_max"), cmocean.cm.tempo),
    "eta_max": cmocean.cm.dense,
    "arrival_time": ListedColormap(cmocean.cm.haline(np.linspace(0.25, 1, 192))),  # contours show
    SPREAD: cmocean.cm.amp,
}
_NOT_WAVES = ("h", "depth", "arrival_time")  # these have no source to outshine a far field
_UNDISTURBED = 1e-4  # of the greatest change: less is a tail, or water that no wave has reached
_ROUND_OFF = 1e-9  # changes below this, in SI units, are noise that no scale should bring out
# A source outshines its far field if it is this many times higher than nine in ten of the
# disturbed cells. A lone hump or a wave that decays from a coast has 2.5, and stays linear.
_OUTSHINES = 5
# The wave takes long to fill the last few bays, which would leave one colour for the open sea.
_MOST_ARRIVALS, _LATE = 0.98, 1.5
_SAMPLE = 500_000  # values that are enough to judge a field by
_MOST_TICKS = 9


@dataclass(frozen=True)
class Wishes:
    """What the user asks of a scale. None leaves the choice to the values."""

    span: Span | None = None  # in SI units
    log: bool | None = None


NO_WISHES = Wishes()


@dataclass(frozen=True)
class Scale:
    colours: Colormap
    span: Span
    extremes: Span  # of the values, which may reach beyond the span
    unit: str | None  # if it is not the SI unit
    unit_size: float  # values are divided by this before they are drawn
    is_log: bool = False
    # A logarithmic scale that must hold `level` itself is linear within `knee` of it.
    level: float = 0.0
    knee: float | None = None

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Return the places of values along a logarithmic scale."""
        if self.knee:
            return np.arcsinh((values - self.level) / self.knee)
        return np.log(np.maximum(values, self.span[0] / 2))  # zero is just below the scale

    def inverse(self, places: np.ndarray) -> np.ndarray:
        return self.level + self.knee * np.sinh(places) if self.knee else np.exp(places)

    def shades(self) -> Colormap:
        """Return the colours of the span. A signed field is white at its level, in any span."""
        if self.colours is not cmocean.cm.balance:
            return self.colours
        if self.is_log and not self.knee:
            return cmocean.cm.amp
        ends = self.forward(np.array(self.span)) if self.is_log else np.array(self.span)
        low, high = 0.5 + ends / (2 * max(abs(ends)))
        return ListedColormap(self.colours(np.linspace(low, high, 255)))

    def norm(self) -> Normalize:
        if self.is_log:
            return FuncNorm((self.forward, self.inverse), *self.span)
        return Normalize(*self.span)

    def set_ticks(self, axes: Axes) -> None:
        """Give the y axis of a colour bar or a profile round numbers, written out."""
        if not self.is_log:
            axes.ticklabel_format(axis="y", scilimits=(-3, 5), useOffset=False)
            return
        ticks = _log_ticks(self.span, self.level, 2 * self.knee if self.knee else self.span[0])
        axes.set_yticks(ticks, [short(float(tick), 9).replace("-", "−") for tick in ticks])

    @property
    def cut_ends(self) -> str:
        """Name the ends that values lie beyond, as a colour bar's `extend` does."""
        is_below, is_above = self.extremes[0] < self.span[0], self.extremes[1] > self.span[1]
        return ("neither", "min", "max", "both")[is_below + 2 * is_above]


def scale_for(name: str, fields: Sequence[xr.DataArray], level: float, wishes: Wishes) -> Scale:
    """Return one scale for all of `fields`, whose undisturbed value is `level`."""
    extremes, sample = _survey(fields)
    asked, unit, size = wishes.span, None, 1
    colours, span = _linear(name, asked or extremes)
    if name == "arrival_time":
        if (
            sample.size
            and span[0] < (most := np.quantile(sample, _MOST_ARRIVALS)) < span[1] / _LATE
        ):
            span = span[0], float(most)
        unit, size = unit_for_duration((asked or span)[1])
        extremes, span = ((low / size, high / size) for low, high in (extremes, span))
        asked, sample = asked and (asked[0] / size, asked[1] / size), sample / size
    scale = partial(Scale, extremes=extremes, unit=unit, unit_size=size)

    greatest = max(abs(end - level) for end in extremes)
    changes = abs(sample - level)
    changes = changes[changes > _UNDISTURBED * greatest]
    is_log = wishes.log
    if is_log is None:
        has_waves = not asked and name not in _NOT_WAVES and greatest > _ROUND_OFF and changes.size
        is_log = bool(has_waves and _OUTSHINES * np.quantile(changes, 0.9) < greatest)
    if not is_log:
        return scale(colours, asked or span)
    if asked and asked[0] > 0:
        return scale(colours, asked, is_log=True)
    if not changes.size:
        raise InputError(f"log: {name} is {level:g} everywhere. Leave out --log, or give a --range")

    least = _least_change(name, changes)
    level = round(level / least) * least
    if name not in _UNSIGNED_COLOURS:
        colours, reach = cmocean.cm.balance, _rounded(max(abs(end - level) for end in extremes))[1]
        span = level - reach, level + reach
    elif extremes[1] > level + least:
        span = level or least, level + _rounded(extremes[1] - level)[1]
        if not (asked or level):
            return scale(colours, span, is_log=True)
    return scale(colours, asked or span, is_log=True, level=level, knee=least)


def _least_change(name: str, changes: np.ndarray) -> float:
    """Return where a logarithmic scale starts: below the far field, but above the waves' tails."""
    if name in _NOT_WAVES:
        return _rounded(changes.min())[0]
    if name in _UNSIGNED_COLOURS:
        return _rounded(np.median(changes) / 3)[0]
    return _rounded(np.quantile(changes, 0.9) / 10)[0]  # in one frame, most cells are tails


def _survey(fields: Sequence[xr.DataArray]) -> tuple[Span, np.ndarray]:
    """Return the least and the greatest value, and a sample of the values that holds both."""
    random, parts = np.random.default_rng(0), []  # every k-th value could all be in one column
    for field in fields:
        values = field.to_numpy()
        if (values := values[np.isfinite(values)]).size > (most := _SAMPLE // len(fields)):
            values = np.r_[values.min(), values.max(), random.choice(values, most)]
        parts.append(values)
    sample = np.concatenate(parts)
    return (float(sample.min()), float(sample.max())) if sample.size else (0.0, 0.0), sample


def _linear(name: str, extremes: Span) -> tuple[Colormap, Span]:
    low, high = extremes
    if name in _UNSIGNED_COLOURS:
        return _UNSIGNED_COLOURS[name], (low, high if high > low else low + (abs(low) or 1.0))
    if (low > 0 or high < 0) and 0 < high - low < 0.5 * max(high, -low):
        return cmocean.cm.haline, extremes  # far from zero, where a scale about zero shows nothing
    reach = max(high, -low) or 1.0
    return cmocean.cm.balance, (-reach, reach)


def _rounded(value: float) -> Span:
    """Return the nearest numbers below and above that are 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(value))
    marks = [float(f"{digit}e{power}") for digit in (0.5, 1, 2, 5, 10, 20)]
    return max(m for m in marks if m <= value), min(m for m in marks if m >= value)


def _log_ticks(span: Span, level: float, least: float) -> list[float]:
    """Return `level`, and round distances from it of `least` or more, that lie within `span`."""
    reach = max(abs(end - level) for end in span)
    powers = range(math.floor(math.log10(least)), math.ceil(math.log10(max(reach, least))) + 1)
    for digits in ((1, 2, 5), (1, 3), (1,)):
        steps = [float(f"{digit}e{power}") for power in powers for digit in digits]
        steps = [sign * step for step in steps if step >= least * (1 - 1e-9) for sign in (1, -1)]
        ticks = sorted(level + step for step in (0, *steps) if span[0] <= level + step <= span[1])
        if len(ticks) <= _MOST_TICKS:
            break
    if len(ticks) < 3:  # less than a decade
        ticks = [tick for tick in MaxNLocator(5).tick_values(*span) if span[0] <= tick <= span[1]]
    return ticks[:: math.ceil(len(ticks) / (2 * _MOST_TICKS))]
