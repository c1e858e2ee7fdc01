"""The full grid against that of the last release that had only SSP-RK3."""

from functools import cache

from harness.measuring import judged, options, show, sized
from harness.revisions import unpacked
from harness.runs import FULL, SCALED, TIMES, TT, Timed, in_subprocess, whole, worst_ratio
from problems.named import PAPER_CASES

COMMIT = "c93cf28"
_SCHEMES = ("upwind5", "weno5")
_SLOWEST = {("kelvin", "weno5"), ("tide", "weno5")}  # minutes each at 1280²
_ERROR_BOUND = 1.1
_PROBE_STEPS, _RATE_STEPS = 6, 50


def affordable(pairs):
    """Those whose full grid is run to the end at 1280²."""
    return [pair for pair in pairs if options.thorough or pair not in _SLOWEST]


@cache
def _released(*run) -> Timed:
    return in_subprocess(*run, code=unpacked(COMMIT).name)


def _coarse_grid() -> int:
    return sized(320, 32)


def _fine_grid() -> int:
    return sized(1280, 64)


def _speed_table(grid, pairs, released, target, note="") -> None:
    rows = []
    for name, scheme in pairs:
        (old, old_errors), new = released(name, scheme), whole(name, scheme, grid, FULL)
        rows.append(
            [
                *(name, scheme, old.times, new.times),
                judged(old.seconds / new.seconds, ".1f", least=target),
                f"{old.rate_evaluations:,} to {new.rate_evaluations:,}",
                f"{old_errors[0]:.1e} to {new.errors[0]:.1e}",
                judged(worst_ratio(new.errors, old_errors), ".3f", most=_ERROR_BOUND),
            ]
        )
    headers = ["case", "scheme", COMMIT, "now", f"speed-up (≥ {target})", "rate evaluations"]
    headers += ["L2 error, m", f"error ratio, worst field (≤ {_ERROR_BOUND})"]
    show(f"`{FULL}` against {COMMIT} at {grid}²", headers, rows, f"{TIMES} {note}")


def release_coarse() -> None:
    def released(name, scheme):
        run = _released(name, scheme, _coarse_grid(), FULL)
        return run, run.errors

    pairs = [(name, scheme) for name in (*PAPER_CASES, "vortex") for scheme in _SCHEMES]
    _speed_table(_coarse_grid(), pairs, released, 4)


def release_fine() -> None:
    def released(name, scheme):
        probe = _released(name, scheme, _fine_grid(), FULL, _PROBE_STEPS)
        return probe, _released(name, scheme, _fine_grid(), TT).errors

    pairs = affordable((name, scheme) for name in PAPER_CASES for scheme in _SCHEMES)
    note = f"The errors of {COMMIT} are those of its TT run, which is within 6% of its full grid."
    _speed_table(_fine_grid(), pairs, released, 8, f"{note}\n\n\\{SCALED}")


def release_memory() -> None:
    rows = []
    for pair in (("inertia-gravity", "upwind5"), ("manufactured", "weno5")):
        run = (*pair, _fine_grid(), FULL, _PROBE_STEPS)
        old, new = _released(*run).peak_bytes, in_subprocess(*run).peak_bytes
        rows.append(
            [*pair, f"{old / 1e6:.0f}", f"{new / 1e6:.0f}", judged(new / old, ".2f", most=2)]
        )
    show(
        f"Peak memory of `{FULL}` at {_fine_grid()}²",
        ["case", "scheme", f"{COMMIT}, MB", "now, MB", "ratio (≤ 2)"],
        rows,
        f"Each is a process of its own that takes {_PROBE_STEPS} steps and finds its errors.",
    )


def release_rate() -> None:
    rows, grid = [], _coarse_grid()
    for scheme in _SCHEMES:
        # Both take SSP-RK3's stages, whose update is the same small part of each.
        run, times = ("vortex", scheme, grid, FULL, _RATE_STEPS, (), {"courant": 0.4}), []
        for _ in range(2):
            pair = in_subprocess(*run, code=unpacked(COMMIT).name), in_subprocess(*run)
            times.append([1e9 * each.seconds / each.rate_evaluations / grid**2 for each in pair])
        old, new = map(min, zip(*times, strict=True))
        rows.append([scheme, f"{old:.1f}", f"{new:.1f}", judged(old / new, ".2f", least=1.5)])
    show(
        f"One nonlinear rate evaluation of `{FULL}` at {grid}², per cell",
        ["scheme", f"{COMMIT}, ns", "now, ns", "speed-up (≥ 1.5)"],
        rows,
        f"The better of two runs of {_RATE_STEPS} steps of `vortex`, with SSP-RK3 on both sides.",
    )
