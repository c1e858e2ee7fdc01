"""The backend `auto` against the better format, on each example without land, to its end time."""

from harness.measuring import judged, missed, show, sized
from harness.runs import FULL, TIMES, TT, measure, whole
from problems.named import EXAMPLES, WITH_LAND

from ttswe import RunError

_BOUND = 1.3
_WITH_BORES = ("stoker", "radial-dam-break")
# Cells along x, such that the full grid takes some seconds.
_GRIDS = {
    "jet": 256,
    "bickley-jet": 56,
    "lake-at-rest": 128,
    "manufactured-bed": 320,
    "radial-dam-break": 256,
    "rossby-wave": 512,
    "seamount": 480,
    "stoker": 400,
    "stommel": 96,
    "topobathy": 360,
    "vortex": 512,
}


class _Lost(Exception):
    """TT has taken longer than the whole full-grid run, so the better format is known."""


def auto() -> None:
    headers = ["case", "scheme", "grid", f"`{FULL}`", f"`{TT}`", "rank", "`auto`", "switches"]
    rows = []
    for name in ("jet", *(name for name in EXAMPLES if name not in WITH_LAND)):
        try:
            rows.append(_row(name))
        except RunError as error:
            rows.append([name, missed(str(error))])
    note = f"{TIMES} The grid is the cells along x. A TT run is stopped once it has lost."
    show("`auto` on the examples", [*headers, f"over the better (≤ {_BOUND})"], rows, note)


def _row(name: str) -> list:
    run = name, "weno5" if name in _WITH_BORES else "upwind5", sized(_GRIDS[name], 16)
    full, either = whole(*run, FULL), whole(*run, "auto")

    def watch(tt) -> None:
        if tt.tally.seconds > full.seconds and not tt.finished:
            share = tt.tally.time / tt.problem.end_time
            raise _Lost(f"lost at {share:.0%} of the end time", tt.tally.max_rank)

    try:
        tt = measure(*run, TT, watchers=[watch])
        best, cells = min(full.seconds, tt.seconds), (tt.times, tt.rank)
    except _Lost as lost:
        best, cells = full.seconds, lost.args
    switch = "no" if either.switched_at is None else f"at step {either.switched_at}"
    ratio = judged(either.seconds / best, ".2f", most=_BOUND)
    return [*run, full.times, *cells, either.times, switch, ratio]
