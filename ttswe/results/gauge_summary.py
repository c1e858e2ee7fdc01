"""Each gauge's peak and arrival time, from its readings."""

import numpy as np

from ttswe.run.observers.gauges import GaugeSeries

GaugeSummary = dict[str, dict[str, float | None]]


def summarise_gauges(series: GaugeSeries, threshold: float) -> GaugeSummary:
    """`threshold` is the change of η, in metres, that counts as an arrival."""
    return {
        name: {
            "peak": float(eta[wet].max()) if wet.any() else None,
            "arrival": _arrival(series.times, eta, wet, threshold),
        }
        for name, eta, wet in zip(series.places, series.values[..., 0].T, series.wet.T, strict=True)
    }


def _arrival(times: np.ndarray, eta: np.ndarray, wet: np.ndarray, threshold: float) -> float | None:
    if not wet[0]:
        return float(times[wet.argmax()]) if wet.any() else None
    change = eta - eta[0]
    if not (after := int((np.abs(change) > threshold).argmax())):
        return None
    around = slice(after - 1, after + 1)
    return float(np.interp(threshold, np.sign(change[after]) * change[around], times[around]))
