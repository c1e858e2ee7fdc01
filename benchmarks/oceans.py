"""Tsunamis on the sphere: across the real Pacific, and on a flat ocean against theory."""

import itertools

import numpy as np
from harness.measuring import Skipped, judged, main, show, sized
from harness.runs import FULL
from problems import oceans as problems
from problems.coasts import coast_data, why_absent

import ttswe


def pacific() -> None:
    if reason := why_absent(problems.BED):
        raise Skipped(reason)
    bed, rows = coast_data(problems.BED), []
    for whole, equations in itertools.product((False, True), ("linear", "nonlinear")):
        cells = sized(360, 48) if whole else sized(170, 24)
        case = problems.pacific(bed, equations, whole, sized(3e5, 1e6))
        result = ttswe.solve(case, grid=cells, backend=FULL)
        run = result.to_xarray()
        energy = problems.energies(run)
        rows.append(
            [
                "the sphere" if whole else "the Pacific",
                equations,
                result.steps,
                f"{result.seconds:.0f}",
                judged(np.max(energy[1:] / energy[:-1]), ".3f", most=1),
                f"{energy[-1]:.3f}",
                judged(abs(result.mass_drift), ".0e", most=1e-12) if whole else "",
                f"{run.gauge_eta.max():.3f}",
                f"{run.gauge_eta.idxmax('gauge_time').item() / 3600:.1f}",
            ]
        )
    headers = ["domain", "equations", "steps", "seconds", "energy's greatest gain in 2 h (≤ 1)"]
    headers += ["energy left", "mass drift (≤ 1e-12)", "crest off Chile, m", "at, h"]
    show("A day of a tsunami from off Japan, on cells of 1°", headers, rows)


def arrivals() -> None:
    rows = []
    for source in ((200, 0), (10, 60), (0, 90)):
        errors = problems.arrival_errors(
            source, sized(2.5e5, 1e6), (30, 150), grid=sized(720, 32), backend=FULL
        )
        times = (judged(100 * errors[key], ".2f", most=1) for key in ("distance", "exact"))
        rows.append(
            [source, *times, *(f"{100 * errors[key]:.2f}" for key in ("inherent", "height"))]
        )
    headers = ["source's lon, lat", "against distance / √(gH), % (≤ 1)"]
    headers += ["against the exact solution, % (≤ 1)", "the exact solution against distance, %"]
    headers += ["error in eta_max, %"]
    note = (
        "The worst of all cells from 30° to 150° away. The source is a hump, so one head start "
        "is fitted for the comparison with distance. Nothing is fitted for the other."
    )
    show("Arrival times on a flat ocean, on cells of 0.5°", headers, rows, note)


if __name__ == "__main__":
    main(__doc__, [pacific, arrivals])
