"""Counts what each path asks of a GPU, for the table in docs/gpus.md. It times nothing.

The runs are made on the tests' stand-in for CuPy, so this needs g++ and no GPU.
"""

import argparse
import logging
import sys
from pathlib import Path
from statistics import mean, median_low

from tabulate import tabulate

ROOT = Path(__file__).parents[1]
SEAMOUNT = ROOT / "config/cases/seamount.yaml"

# (backend, method, case, scheme, most steps)
PATHS = [
    ("full-cupy", "auto", "inertia-gravity", "upwind5", 3),
    ("full-cupy", "auto", "kelvin", "upwind5", 3),
    ("full-cupy", "auto", "kelvin", "weno5", 3),
    ("full-cupy", "auto", "manufactured", "upwind5", 3),
    ("full-cupy", "auto", SEAMOUNT, "weno5", 3),
    ("tt-cupy", "auto", "inertia-gravity", "upwind5", 200),
    ("tt-cupy", "auto", "kelvin", "upwind5", 200),
    ("tt-cupy", "auto", "hump", "upwind5", 200),
    ("tt-cupy", "auto", "kelvin", "weno5", 30),
    ("tt-cupy", "auto", "manufactured", "upwind5", 30),
    ("tt-cupy", "auto", SEAMOUNT, "weno5", 30),
    ("tt-cupy", "paper", "kelvin", "upwind5", 1),
    ("tt-cupy", "paper", "kelvin", "weno5", 1),
    ("tt-cupy", "paper", "manufactured", "upwind5", 1),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grids", type=int, nargs="+", default=[80])
    grids = parser.parse_args().grids
    sys.path.insert(0, str(ROOT))
    from tests.gpu.traffic import traffic_by_step

    logging.getLogger("ttswe").setLevel(logging.ERROR)
    rows = []
    for backend, method, case, scheme, most in PATHS:
        options = {"backend": backend, "method": method, "scheme": scheme, "max_steps": most}
        runs = [traffic_by_step(case, grid=grid, **options) for grid in grids]
        counts = [
            [(s.launches, s.synchronisations, s.bytes_up + s.bytes_down) for s in steps]
            for steps in runs
        ]
        cells = [
            " / ".join(f"{median_low(part):,} ({mean(part):,.0f})" for part in by_grid)
            for by_grid in zip(*(zip(*steps, strict=True) for steps in counts), strict=True)
        ]
        name = f"`{backend}`" + ", `paper`" * (method == "paper")
        rows.append([name, f"{Path(case).stem}, {scheme}", *cells])
    print(f"Per step: median (mean), for grids of {' / '.join(map(str, grids))}\n")
    headers = ["backend", "case", "launches", "synchronisations", "bytes moved"]
    print(tabulate(rows, headers, "github", disable_numparse=True))


if __name__ == "__main__":
    main()
