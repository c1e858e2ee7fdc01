"""Forced sides and no-slip walls, against closed forms."""

from harness.measuring import judged, main, show, sized
from problems.sides import munk_error, reflection, tide_errors

BACKENDS = ("full-numba", "tt-numba")
RUNS = [(equations, backend) for equations in ("linear", "nonlinear") for backend in BACKENDS]


def tide() -> None:
    cells = sized(100, 4)
    rows = [
        [equations, backend]
        + [judged(e, ".1e", most=0.01) for e in tide_errors(cells, equations, backend=backend)]
        for equations, backend in sized(RUNS, RUNS[:1])
    ]
    headers = ["equations", "backend", "amplitude", "phase, radians"]
    show(f"A tide with drag on {cells} cells: the worst errors, of at most 1%", headers, rows)


def pulse() -> None:
    cells = sized(200, 20)
    rows = [
        [
            equations,
            backend,
            judged(reflection(cells, equations, backend=backend), ".1e", most=0.01),
        ]
        for equations, backend in sized(RUNS, RUNS[:1])
    ]
    headers = ["equations", "backend", "reflected"]
    show(f"A pulse that leaves through a forced side, on {cells} cells: at most 1%", headers, rows)


def munk() -> None:
    cells = sized(128, 8)
    error = munk_error(cells, depth=100, days=sized(200, 1), backend="full-numba")
    rows = [[f"{cells}²", judged(error, ".1%", most=0.05)]]
    show("The Munk gyre: the worst error in v over its peak, at most 5%", ["grid", "error"], rows)


if __name__ == "__main__":
    main(__doc__, [tide, pulse, munk])
