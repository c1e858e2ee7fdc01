"""On the sphere: whole runs in TT against the full grid, where the rank stays low and where not."""

from itertools import product

from grid_errors import ERROR_BOUND
from matplotlib.figure import Figure
from measuring import judged, options, show
from runs import FULL, TT, worst_ratio
from sphere_runs import Run, cases, grids, height_error, run, save, schemes, shape, sphere_case

from ttswe.problem.builtin.globe import DAY

_LEAST_SPEED_UP, _AUTO_BOUND = 10, 1.3


def speed() -> None:
    rows, names = [], cases("williamson-2", "lauter")
    for grid, name, scheme in product(grids((1024,), (32,)), names, schemes("upwind5")):
        tt, full = (run(name, grid, backend, scheme) for backend in (TT, FULL))
        errors = ([each.l2 for each in outcome.errors.values()] for outcome in (tt, full))
        rows.append(
            [
                *(name, scheme, shape(grid), _cost(full), _cost(tt), f"{tt.ranks[:, 1].max():.0f}"),
                judged(full.seconds / tt.seconds, ".3g", least=_LEAST_SPEED_UP),
                f"{full.errors['h'].l2:.1e}",
                judged(worst_ratio(*errors), ".3f", most=ERROR_BOUND),
            ]
        )
    headers = ["case", "scheme", "grid", f"`{FULL}`", f"`{TT}`", "rank"]
    headers += [f"speed-up (≥ {_LEAST_SPEED_UP})", "full grid's L2 of h, m"]
    note = "Times are of stepping. The ratio of L2 errors is that of the field where it is largest."
    show("Whole runs", [*headers, f"TT's error over it (≤ {ERROR_BOUND})"], rows, note)


def _cost(outcome: Run) -> str:
    return f"{outcome.seconds:,.1f} s, {outcome.steps:,} steps"


def ranks() -> None:
    names, sizes = cases("williamson-5", "williamson-6", "galewsky"), grids((1024,), (32,))
    figure = Figure(figsize=(0.5 + 3 * len(names), 3), layout="constrained")
    panels, rows = figure.subplots(1, len(names), sharey=True, squeeze=False)[0], []
    for name, panel in zip(names, panels, strict=True):
        for grid in sizes:
            full = run(name, grid, FULL)
            tt = run(name, grid, TT, patience=options.patience * full.seconds)
            rows.append([name, shape(grid), *_race(name, full, tt, run(name, grid, "auto"))])
            ends = {"marker": "x" * tt.is_stopped, "markevery": [-1]}
            panel.plot(*tt.ranks.T, label=shape(grid), **ends)
        panel.set(title=name, xlabel="day", xlim=(0, sphere_case(name).end_time / DAY))
        panel.grid(alpha=0.3)
    panels[0].set(ylabel="rank (× where stopped)", ylim=(0, None))
    panels[0].legend(fontsize="small")

    headers = ["case", "grid", f"`{FULL}`", f"`{TT}`", "rank: first, greatest", "speed-up"]
    headers += ["TT's height from the full grid's", "`auto`", "switches"]
    note = (
        f"Upwind5. Times are of stepping. TT is stopped after {options.patience:g} times the full "
        f"grid's. Heights differ in normalised l2. {save(figure, 'sphere-ranks.png')} draws the "
        "ranks."
    )
    show("Where the rank grows", [*headers, f"over the better (≤ {_AUTO_BOUND})"], rows, note)


def _race(name: str, full: Run, tt: Run, either: Run) -> list[str]:
    best = full.seconds if tt.is_stopped else min(full.seconds, tt.seconds)
    return [
        _cost(full),
        _cost(tt) + f", stopped at day {tt.days:.2f}" * tt.is_stopped,
        f"{tt.ranks[0, 1]:.0f}, {tt.ranks[:, 1].max():.0f}" + " so far" * tt.is_stopped,
        "under " * tt.is_stopped + f"{full.seconds / tt.seconds:.3g}",
        "" if tt.is_stopped else f"{height_error(name, tt.last[0], full.last[0]):.1e}",
        _cost(either),
        "no" if either.switched_at is None else f"at step {either.switched_at}",
        judged(either.seconds / best, ".2f", most=_AUTO_BOUND),
    ]
