"""TT against the full grid."""

import numpy as np
from harness.grid_errors import ERROR_BOUND, distance, error_ratio, full_grid_errors
from harness.measuring import judged, show, sized
from harness.runs import FULL, TIMES, TT, in_subprocess, whole, worst_ratio
from problems.named import PAIRS, WAVE

_RATIO = f"error ratio (≤ {ERROR_BOUND})"
_HEADERS = ["case", "scheme", "grid", f"`{FULL}`", f"`{TT}`", "steps", "rank", "speed-up", "target"]


def _row(name, scheme, grid, full, target):
    tt = whole(name, scheme, grid, TT)
    return [
        *(name, scheme, grid, full.times, tt.times, f"{full.steps:,} and {tt.steps:,}", tt.rank),
        *(judged(full.seconds / tt.seconds, ",.1f", least=target), target),
    ]


def flows() -> None:
    _flows(
        (WAVE.name, "weno5", sized(480, 48), 2),
        ("vortex", "upwind5", sized(512, 48), 8),
        ("hump", "upwind5", sized(1280, 64), 20),
    )


def seamount() -> None:
    """TT loses here, so what is judged is that it stays near the full grid."""
    name, scheme, grid = run = "seamount", "upwind5", sized(1280, 64)
    full, tt = whole(*run, FULL), whole(*run, TT)
    apart = distance(tt.last, full.last) / full_grid_errors(*run)
    row = [*_row(name, scheme, grid, full, None)[:-1], judged(apart.max(), ".2f", most=0.5)]
    headers = [*_HEADERS[:-1], "from the full grid, in its errors (≤ 0.5)"]
    show("TT against the full grid on waves that scatter", headers, [row], TIMES)


def _flows(*runs) -> None:
    rows = [
        [
            *_row(name, scheme, grid, whole(name, scheme, grid, FULL), target),
            judged(error_ratio(name, scheme, grid), ".3f", most=ERROR_BOUND),
        ]
        for name, scheme, grid, target in runs
    ]
    note = (
        f"{TIMES} The grid is the cells along x. The error ratio is TT's L2 error over the full "
        "grid's, in the worst field. But for `vortex` it is a bound: 1 plus their distance over "
        "the full grid's error, which is estimated from two coarser grids."
    )
    show("TT against the full grid on flows whose bases change", [*_HEADERS, _RATIO], rows, note)


def pairs() -> None:
    grid, rows = sized(1280, 64), []
    for name, scheme in PAIRS:
        target = 40 if scheme != "weno5" and name != "manufactured" else 10
        rows.append(_row(name, scheme, grid, whole(name, scheme, grid, FULL), target))
    show("TT against the full grid on the paper's cases", _HEADERS, rows, TIMES)


def pair_errors() -> None:
    grids, rows = sized((40, 80, 160, 320, 1280), (32, 64)), []
    for pair in PAIRS:
        ratios = [judged(error_ratio(*pair, grid), ".3f", most=ERROR_BOUND) for grid in grids]
        rows.append([*pair, *ratios])
    title = f"TT's L2 error over the full grid's, in the worst field (≤ {ERROR_BOUND})"
    show(title, ["case", "scheme", *(f"{n}²" for n in grids)], rows)


def small_grids() -> None:
    grids = sized((40, 80, 160, 320), (32, 64))
    rows = [
        [
            *pair,
            *(f"{whole(*pair, n, FULL).seconds / whole(*pair, n, TT).seconds:.2f}" for n in grids),
        ]
        for pair in [*PAIRS, ("hump", "upwind5")]
    ]
    title = f"Speed-up of `{TT}` over `{FULL}` in whole runs, by grid"
    show(title, ["case", "scheme", *(f"{n}²" for n in grids)], rows)


def ranks() -> None:
    rows = []
    for name, scheme, grid in (
        (WAVE.name, "weno5", sized(240, 48)),
        ("vortex", "upwind5", sized(240, 48)),
        ("hump", "upwind5", sized(320, 64)),
        ("seamount", "upwind5", sized(320, 64)),
    ):
        state, errors = whole(name, scheme, grid, FULL).last, full_grid_errors(name, scheme, grid)
        needed = max(map(_rank_within, state, errors / 10))
        rows.append([name, scheme, grid, needed, whole(name, scheme, grid, TT).rank])
    note = (
        "Needed is the SVD of the full grid's last state, cut at a tenth of the scheme's error, "
        "for the field that needs most. The bases must hold all three. Held is the highest of the "
        "run, between steps."
    )
    headers = ["case", "scheme", "grid", "needed by one field", "held"]
    show("The rank held against the rank needed", headers, rows, note)


def _rank_within(field: np.ndarray, allowed: float) -> int:
    """The least rank that leaves out no more than this root mean square."""
    squares = np.linalg.svd(field, compute_uv=False) ** 2 / field.size
    return int(np.sum(np.cumsum(squares[::-1]) > allowed**2))


def huge_grid() -> None:
    grid, huge, rows = sized(1280, 64), sized(100_000, 256), []
    for name in ("inertia-gravity", "manufactured"):
        full, tt = whole(name, "upwind5", grid, FULL), in_subprocess(name, "upwind5", huge, TT)
        rows.append(
            [
                *(name, full.times, tt.times, judged(tt.seconds / full.seconds, ".3f", most=1)),
                *(tt.steps, tt.rank, judged(tt.peak_bytes / 1e9, ".2f", most=1.5)),
                f"{full.errors[0]:.1e} and {tt.errors[0]:.1e}",
                judged(worst_ratio(tt.errors, full.errors), ".3f", most=1),
            ]
        )
    headers = ["case", f"`{FULL}`, {grid}²", f"`{TT}`, {huge:,}²", "time ratio (≤ 1)", "steps"]
    headers += ["rank", "GB (≤ 1.5)", "L2 errors, m", "error ratio, worst field (≤ 1)"]
    show(f"Whole runs of Upwind5 on {huge:,}²", headers, rows, TIMES)
