"""Land and friction against exact solutions, a laboratory and ANUGA, and what they cost others."""

import importlib.util

import monai as tank
from macdonald import macdonald_errors
from measuring import Skipped, judged, main, options, parser, show, sized
from problems import CLIFF, ROOT
from release import unpacked
from runs import FULL, TT, in_subprocess

_BEFORE_COASTS = "fac3118"
_REPEATS = 3
# Cells along x and steps, such that a run takes about a second.
_WITHOUT_LAND = {
    "hump": ("flat, linear", 512, 60),
    "vortex": ("flat", 384, 30),
    "seamount": ("smooth", 512, 30),
    "topobathy": ("real, linear", 384, 30),
    CLIFF.name: ("a cliff", 512, 20),
}


def macdonald() -> None:
    rows = [
        [cells, backend]
        + [judged(error, ".2%", most=0.01) for error in macdonald_errors(cells, backend=backend)]
        for cells, backend in sized([(100, FULL), (400, FULL), (100, TT)], [(24, FULL)])
    ]
    title = "MacDonald's channel: the worst errors, of at most 1%"
    show(title, ["cells", "backend", "h", "hu"], rows)


def monai() -> None:
    if not tank.FOLDER.exists():
        raise Skipped(f"the tank's files are not in {tank.FOLDER}")
    nx, ny = sized((392, 243), (40, 24))
    ours = tank.with_ttswe((nx, ny), backend=FULL)
    misfits, peaks = ours.against_the_laboratory()
    rows = [
        [name, judged(100 * misfit, ".3f", most=0.46), judged(peak, "+.1%", least=-0.1, most=0.1)]
        for name, misfit, peak in zip(tank.GAUGES, misfits, peaks, strict=True)
    ]
    run_up = judged(ours.run_up, ".3f", least=0.07, most=0.11)
    note = f"The run-up is {run_up} m (0.07 to 0.11). Stepping took {ours.seconds:.1f} s."
    headers = ["gauge", "misfit, cm (≤ 0.46)", "peak (within 10%)"]
    show(f"Monai on {nx} × {ny}", headers, rows, note)

    if not importlib.util.find_spec("anuga"):
        raise Skipped("ANUGA is not installed. Install ttswe with the extra `bench`")
    squares, share = ((nx + 1) // 2, (ny + 1) // 2), options.anuga_share
    peer = tank.with_anuga(squares, share * tank.END_TIME)
    seconds = peer.seconds / share
    if share < 1:
        note = f"ANUGA ran for {share:.0%} of the end time, and its time is multiplied out."
    else:
        misfits = ", ".join(f"{100 * each:.3f}" for each in peer.against_the_laboratory()[0])
        note = f"ANUGA's misfits are {misfits} cm, and its run-up is {peer.run_up:.3f} m."
    row = [f"{nx * ny:,}", f"{ours.seconds:.1f}", f"{4 * squares[0] * squares[1]:,}"]
    row += [f"{seconds:.1f}", judged(seconds / ours.seconds, ".1f", least=5)]
    headers = ["cells", "ttswe, s", "triangles", "ANUGA, s", "speed-up (≥ 5)"]
    show("Monai against ANUGA: stepping on one thread", headers, [row], note)


def no_land() -> None:
    rows, codes = [], (unpacked(options.against).name, ROOT)
    for name, (bed, cells, steps) in _WITHOUT_LAND.items():
        run = name, "upwind5", sized(cells, 32), FULL, sized(steps, 2)
        turns = [
            [in_subprocess(*run, code=code).seconds for code in codes]
            for _ in range(sized(_REPEATS, 1))
        ]
        old, new = map(min, zip(*turns, strict=True))
        ratio = judged(new / old, ".2f", most=1.1)
        rows.append([name, bed, run[2], f"{old:.3g}", f"{new:.3g}", ratio])
    headers = ["case", "bed", "cells along x", f"{options.against}, s", "now, s", "ratio (≤ 1.1)"]
    note = f"The best of {_REPEATS} turns of a few steps, multiplied out to the end time."
    show(f"Cases with no land, on `{FULL}`", headers, rows, note)


if __name__ == "__main__":
    parser.add_argument(
        "--against", default=_BEFORE_COASTS, metavar="REVISION", help="what no_land compares with"
    )
    parser.add_argument(
        "--anuga-share",
        type=float,
        default=1.0,
        metavar="SHARE",
        help="time ANUGA over this share of Monai's end time, and multiply out",
    )
    main(__doc__, [macdonald, monai, no_land])
