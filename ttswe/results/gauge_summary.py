"""Each gauge's peak and arrival time, for result.json."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from ttswe.results.dates import date_after, date_text
from ttswe.results.gauge_files import positions
from ttswe.results.place import Georeference
from ttswe.run.observers.gauges import GaugeSeries

GaugeSummary = dict[str, dict[str, Any]]


def summarise_gauges(series: GaugeSeries, threshold: float) -> GaugeSummary:
    """`threshold` is the change of η, in metres, that counts as an arrival."""
    return {
        name: {
            "peak": float(eta[wet].max()) if wet.any() else None,
            "arrival": _arrival(times, eta, wet, threshold),
        }
        for name, (times, eta, wet) in zip(series.places, _outlines(series, threshold), strict=True)
    }


def placed_and_dated(
    summary: GaugeSummary, series: GaugeSeries, place: Georeference, start: datetime | None
) -> GaugeSummary:
    """Add each gauge's longitude and latitude on a projected plane, and its arrival's date."""
    summary, where = (
        {name: dict(gauge) for name, gauge in summary.items()},
        positions(series, place),
    )
    for index, gauge in enumerate(summary.values()):
        if place.projected:
            gauge |= {axis: float(where[axis][index]) for axis in ("lon", "lat")}
        if start:
            seconds = gauge["arrival"]
            gauge["arrival_date"] = (
                None if seconds is None else date_text(date_after(start, seconds))
            )
    return summary


def _outlines(series: GaugeSeries, threshold: float) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield each gauge's times, η and wetness, closely spaced around its peak and its arrival.

    They come from the time steps, so `gauge_every` cannot hide a wave. A series that was read
    from a file has lost those, and is taken as it is.
    """
    if (steps := series.steps) is None:
        for eta, wet in zip(series.values[..., 0].T, series.wet.T, strict=True):
            yield series.times, eta, wet
        return
    for gauge, (eta, wet) in enumerate(zip(steps.values[..., 0].T, steps.wet.T, strict=True)):
        curve, reached = steps.curve(gauge), _first_reached(eta, wet, threshold)
        calm = threshold * wet[0]  # on land, any change may be the water's arrival
        arrival = curve.times_beyond(eta[0] - calm, eta[0] + calm, steps.times[reached or -1])
        peak = curve.times_beyond(-np.inf, eta[wet].max() if wet.any() else np.inf)
        # With the stored times too, so that no stored reading is above the peak.
        times = np.unique(np.r_[steps.times, series.times, arrival, peak])
        values, is_wet = curve(times)
        yield times, values[:, 0], is_wet


def _first_reached(eta: np.ndarray, wet: np.ndarray, threshold: float) -> int:
    """Return the index of the first reading that the wave has reached, or 0 if there is none."""
    return int((np.abs(eta - eta[0]) > threshold if wet[0] else wet).argmax())


def _arrival(times: np.ndarray, eta: np.ndarray, wet: np.ndarray, threshold: float) -> float | None:
    if not (after := _first_reached(eta, wet, threshold)):
        return None
    if not wet[0]:
        return float(times[after])
    around = slice(after - 1, after + 1)
    change = eta[around] - eta[0]
    return float(np.interp(threshold, np.sign(change[1]) * change, times[around]))
