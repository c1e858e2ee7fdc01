"""Land and friction against exact solutions, a laboratory and ANUGA."""

import importlib.util
import math
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from harness.measuring import Skipped, judged, main, options, parser, show, sized
from harness.runs import FULL, TT
from parts.blend import blend
from problems import coasts as problems
from problems.macdonald import macdonald_errors
from rivals import anuga_solver

import ttswe
from ttswe.problem.loading.cases import load_case


def thacker() -> None:
    grids = [(cells, cells) for cells in sized((50, 100, 200), (12, 24))]
    _convergence("Thacker's bowl, after a period", problems.thacker(), grids, least=1)
    run = ttswe.solve(replace(problems.thacker(), maxima=True), grid=grids[-1], backend=FULL)
    fastest = float(run.to_xarray().speed_max.max())
    print(f"\nOn the finest grid the fastest water has {fastest:.2f} m/s, where 0.70 is exact.")


def ritter() -> None:
    grids = [(cells, 1) for cells in sized((200, 400, 800, 1600), (25, 50))]
    _convergence("Ritter's dam break", problems.ritter(), grids)  # whose order tends to 1


def _convergence(title: str, case: ttswe.Case, grids: list, least: float | None = None) -> None:
    errors = [problems.thickness_error(case, grid, backend=FULL) for grid in grids]
    orders = [judged(math.log2(a / b), ".2f", least=least) for a, b in pairwise(errors)]
    rows = [
        [f"{nx} × {ny}", f"{error:.2e}", order]
        for (nx, ny), error, order in zip(grids, errors, ["", *orders], strict=True)
    ]
    show(title, ["grid", "L1 error in h, m", "order" + f" (≥ {least})" * bool(least)], rows)


def macdonald() -> None:
    rows = [
        [cells, backend]
        + [judged(error, ".2%", most=0.01) for error in macdonald_errors(cells, backend=backend)]
        for cells, backend in sized([(32, FULL), (100, FULL), (200, FULL), (100, TT)], [(24, FULL)])
    ]
    title = "MacDonald's channel: the worst errors, of at most 1%"
    show(title, ["cells", "backend", "h", "hu"], rows)


def beach() -> None:
    cells = sized(1600, 100)
    result = ttswe.solve(problems.beach(), grid=(cells, 1), backend=FULL)
    run_up = problems.beach_run_up(result)
    error = judged(run_up / problems.BEACH_RUN_UP - 1, "+.1%", least=-0.05, most=0.05)
    headers = ["cells", "run-up, depths", "its error (within 5%)"]
    show("A solitary wave on a beach", headers, [[cells, f"{run_up:.4f}", error]])
    _require_data("beach")
    misfit = judged(problems.beach_misfit(result), ".1%", most=0.05)
    print(f"\nThe profiles are within {misfit} of the largest elevation (≤ 5%).")


def monai() -> None:
    _require_data("monai")
    with tempfile.TemporaryDirectory() as folder:
        case, as_wave = (load_case(problems.monai(Path(folder), key)) for key in ("level", "eta"))
    nx, ny = sized((392, 243), (40, 24))
    ours, incident = (ttswe.solve(each, grid=(nx, ny), backend=FULL) for each in (case, as_wave))
    misfits, peaks, run_up = problems.monai_measures(ours)
    rows = [
        [name, judged(misfit, ".3f", most=0.46), judged(peak - 1, "+.1%", least=-0.1, most=0.1)]
        for name, misfit, peak in zip(case.gauges, misfits, peaks, strict=True)
    ]
    note = f"The run-up is {judged(run_up, '.3f', least=0.07, most=0.11)} m (0.07 to 0.11). "
    note += f"Stepping took {ours.seconds:.1f} s. The record is the side's `level`. "
    others = ", ".join(f"{misfit:.3f}" for misfit in problems.monai_measures(incident)[0])
    note += f"Taken as the incident wave, `eta`, it gives misfits of {others} cm."
    headers = ["gauge", "misfit, cm (≤ 0.46)", "peak (within 10%)"]
    show(f"Monai on {nx} × {ny}", headers, rows, note)

    if not importlib.util.find_spec("anuga"):
        raise Skipped("ANUGA is not installed. Install ttswe with the extra `bench`")
    squares, share = ((nx + 1) // 2, (ny + 1) // 2), options.anuga_share
    seconds, highest = anuga_solver.solve_monai(case, squares, share)
    if share < 1:
        note = f"ANUGA ran for {share:.0%} of the end time, and its time is multiplied out."
    else:
        note = f"ANUGA's gauges peak at {', '.join(f'{100 * eta:.2f}' for eta in highest)} cm."
    row = [f"{nx * ny:,}", f"{ours.seconds:.1f}", f"{4 * squares[0] * squares[1]:,}"]
    row += [f"{seconds / share:.1f}", judged(seconds / share / ours.seconds, ".1f", least=5)]
    headers = ["cells", "ttswe, s", "triangles", "ANUGA, s", "speed-up (≥ 5)"]
    show("Monai against ANUGA: stepping on one thread", headers, [row], note)


def _require_data(name: str) -> None:
    if reason := problems.why_absent(name):
        raise Skipped(reason)


if __name__ == "__main__":
    parser.add_argument(
        "--anuga-share",
        type=float,
        default=1.0,
        metavar="SHARE",
        help="time ANUGA over this share of Monai's end time, and multiply out",
    )
    main(__doc__, [thacker, ritter, macdonald, beach, monai], longer=[blend])
