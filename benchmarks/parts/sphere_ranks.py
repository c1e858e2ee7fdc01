"""On the sphere, flows whose rank grows: what TT holds and costs, and what any train would need."""

import math
import sys
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness.measuring import judged, show
from harness.runs import FULL
from harness.sphere_runs import area_shares, cases, coarsened, grids, rms, save, shape, sphere_case
from matplotlib.figure import Figure

import ttswe
from ttswe.api import solve_watched
from ttswe.backends import load_engine
from ttswe.problem.builtin.globe import DAY
from ttswe.problem.discrete.problem import Problem
from ttswe.run.loop import Run
from ttswe.run.settings import Settings
from ttswe.tt.basis import kept_count

_GROWING = "williamson-5", "williamson-6", "galewsky"
_AUTO_BOUND = 1.3
_LAP, _PACING_STEPS = 16, 2  # in the full grid's steps
_LAPS_AFTER_SWITCH, _SMOOTHED_LAPS = 10, 5
_FRAMES, _SHARE_OF_DIFFERENCE = 24, 0.1
_KEPT = Path("results") / "sphere-runs"


class Lap(NamedTuple):
    day: float  # at its end
    steps: int
    seconds: float
    pace: float  # seconds for a step of the full grid, just after it
    rank: int | None

    @property
    def cost(self) -> float:
        """In the full grid's steps, so that a drift in the machine's speed cancels."""
        return self.seconds / self.pace


class _Timer:
    """Watches a run of `auto`, and between its laps takes a few steps on the full grid."""

    class Done(Exception):
        pass

    def __init__(self, name: str, grid: int) -> None:
        settings = Settings(grid=grid, backend=FULL)
        problem = Problem(sphere_case(name), (grid, grid // 2), settings.scheme)
        self._full = Run(problem, settings, load_engine(settings.engine))
        self.in_tt, self.on_grid, self.total_steps = [], [], 0
        self._steps, self._seconds, self._rank = 0, 0.0, None
        self._find_pace()

    def _find_pace(self) -> None:
        tally = self._full.tally
        steps, seconds = tally.steps, tally.seconds
        while tally.steps < steps + _PACING_STEPS and not self._full.finished:
            self._full.advance()
            self._pace = (tally.seconds - seconds) / (tally.steps - steps)

    def __call__(self, run: Run) -> None:
        tally, rank = run.tally, run.stepper.rank
        has_just_switched = self._rank and not rank
        steps, seconds = tally.steps - self._steps, tally.seconds - self._seconds
        if has_just_switched or run.finished or seconds > _LAP * self._pace:
            self._find_pace()
            lap = Lap(run.seconds_simulated / DAY, steps, seconds, self._pace, rank or self._rank)
            (self.in_tt if lap.rank else self.on_grid).append(lap)
            self._steps, self._seconds = tally.steps, tally.seconds
        self._rank, self.total_steps = rank, run.total_steps
        if len(self.on_grid) == _LAPS_AFTER_SWITCH:
            raise self.Done


def ranks() -> None:
    names, sizes, rows = cases(*_GROWING), grids((1024,), (32,)), []
    figure = Figure(figsize=(0.8 + 3 * len(names), 5), layout="constrained")
    panels = figure.subplots(2, len(names), sharex="col", sharey="row", squeeze=False)
    for (name, (above, below)), grid in product(zip(names, panels.T, strict=True), sizes):
        timer = _Timer(name, grid)
        with suppress(timer.Done):
            solve_watched(sphere_case(name), {"grid": grid, "backend": "auto"}, None, 0, [timer])
        days, speed_ups = [lap.day for lap in timer.in_tt], _speed_ups(timer.in_tt)
        above.plot(days, [lap.rank for lap in timer.in_tt], label=shape(grid))
        below.semilogy(days, speed_ups)
        above.set_title(name)
        below.set_xlabel(f"day, of {sphere_case(name).end_time / DAY:g}")
        rows.append([name, shape(grid), *_race(timer, speed_ups)])
        print(*rows[-1], sep=" | ", file=sys.stderr)  # the table may be an hour away
    for above, below in panels.T:
        below.axhline(1, color="0.3", linewidth=0.8)
        above.grid(alpha=0.3)
        below.grid(alpha=0.3)
    panels[0, 0].set(ylabel="rank held", ylim=(0, None))
    panels[1, 0].set_ylabel("TT's speed-up, step for step")
    panels[0, 0].legend(fontsize="small")

    headers = ["case", "grid", f"`{FULL}` *", "rank: first, last", "speed-up: first, last"]
    headers += ["TT is ahead until", "TT's whole run *", "`auto` switches"]
    note = (
        "Upwind5. `auto` runs until it has left TT, with full-grid steps timed in between. "
        "* Multiplied out to the end, for TT as if its rank stayed where it was. "
        f"{save(figure, 'sphere-ranks.png')} draws the runs."
    )
    show("Where the rank grows", [*headers, f"over the better * (≤ {_AUTO_BOUND})"], rows, note)


def _speed_ups(laps: list[Lap]) -> list[float]:
    """At the end of each lap, over the last few."""
    return [1 / _step_cost(laps[: end + 1][-_SMOOTHED_LAPS:]) for end in range(len(laps))]


def _step_cost(laps: list[Lap]) -> float:
    return sum(lap.cost for lap in laps) / sum(lap.steps for lap in laps)


def _whole_cost(laps: list[Lap], last: list[Lap], steps: int) -> float:
    """Over the full grid's, if the steps after `laps` cost what those in `last` did."""
    left = steps - sum(lap.steps for lap in laps)
    return (sum(lap.cost for lap in laps) + left * _step_cost(last)) / steps


def _race(timer: _Timer, speed_ups: list[float]) -> list[str]:
    in_tt, on_grid, steps = timer.in_tt, timer.on_grid, timer.total_steps
    full = f"{steps * np.mean([lap.pace for lap in in_tt + on_grid]):,.0f} s, {steps:,} steps"
    if not in_tt:
        return [full, "", "", "", "", "at once", f"{_step_cost(on_grid):.2f}"]
    tt = _whole_cost(in_tt, in_tt[-_SMOOTHED_LAPS:], steps)
    auto = _whole_cost(in_tt + on_grid, on_grid, steps) if on_grid else tt
    leads = np.cumsum([lap.steps - lap.cost for lap in in_tt])
    ahead = [f"day {lap.day:.2f}" for lap, lead in zip(in_tt, leads, strict=True) if lead > 0]
    return [
        full,
        f"{in_tt[0].rank}, {in_tt[-1].rank}",
        f"{speed_ups[0]:.2g}, {speed_ups[-1]:.2g}",
        ahead[-1] if ahead else "never",
        f"{1 / tt:.2g}",
        f"day {in_tt[-1].day:.2f}" if on_grid else "no",
        judged(auto / min(tt, 1), ".2f", most=_AUTO_BOUND),
    ]


def needed() -> None:
    names, sizes, rows = cases(*_GROWING), grids((512,), (32,)), []
    figure = Figure(figsize=(0.8 + 3 * len(names), 2.8), layout="constrained")
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for (name, panel), grid in product(zip(names, panels, strict=True), sizes):
        (days, fine), (_, coarse) = _frames(name, grid), _frames(name, grid // 2)
        least = list(map(_least_rank, fine, coarse))
        panel.plot(days, least, label=shape(grid))
        panel.set(title=name, xlabel="day", xlim=(0, days[-1]))
        panel.grid(alpha=0.3, visible=True)
        rows.append([name, shape(grid), least[0], *least[_FRAMES // 4 - 1 :: _FRAMES // 4]])
    panels[0].set(ylabel="least rank", ylim=(0, None))
    panels[0].legend(fontsize="small")
    note = (
        f"By SVD of the full grid's solution, to {_SHARE_OF_DIFFERENCE:g} of its difference from "
        f"the grid half as fine. {save(figure, 'sphere-needed.png')} draws it. The runs are kept "
        f"in {_KEPT}: delete that after a change to the solver."
    )
    headers = ["case", "grid", f"1/{_FRAMES} of the run", "1/4", "1/2", "3/4", "the end"]
    show("The least rank that holds the flow", headers, rows, note)


def _frames(name: str, grid: int) -> tuple[np.ndarray, np.ndarray]:
    """The days after the start, and (frame, field, lat, lon) in metres. An hour's run resumes."""
    case, folder = sphere_case(name), _KEPT / f"{name}-{grid}"
    if not (folder / "result.json").exists():
        framed = replace(case, output_every=case.end_time / _FRAMES)
        ttswe.solve(framed, grid=grid, backend=FULL, out=folder)
    with ttswe.open_run(folder) as run:
        speed = np.sqrt(case.gravity * run.depth.values.max())
        fields = (run.h - run.depth).values, run.hu.values / speed, run.hv.values / speed
    return np.linspace(0, case.end_time / DAY, _FRAMES + 1)[1:], np.stack(fields, axis=1)[1:]


def _least_rank(fine: np.ndarray, coarse: np.ndarray) -> int:
    """Of bases that the three fields share, as TT's are. Norms are by area."""
    differences = (rms(coarsened(own, 2) - other) for own, other in zip(fine, coarse, strict=True))
    error = _SHARE_OF_DIFFERENCE * math.hypot(*differences)
    weighted = fine * np.sqrt(area_shares(fine[0]))
    spectra = (np.linalg.svd(np.concatenate(weighted, axis), compute_uv=False) for axis in (0, 1))
    return max(kept_count(values, error) for values in spectra)
