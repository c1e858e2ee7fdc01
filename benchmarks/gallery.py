"""Draws docs/images/cases.png: the last frame of each example.

python benchmarks/gallery.py
"""

from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import ttswe
from ttswe.problem.builtin import CASES
from ttswe.study.drawing.fields import water_values
from ttswe.study.drawing.maps import View

ROOT = Path(__file__).parents[1]
# The field that tells most, the grid and the scheme.
PICTURES = {
    "seamount": ("eta", 160, "upwind5"),
    "jet": ("u", 80, "upwind5"),
    "hump": ("eta", 160, "upwind5"),
    "lake-at-rest": ("depth", 64, "upwind5"),
    "vortex": ("eta", 128, "upwind5"),
    "manufactured-bed": ("h", 64, "upwind5"),
    "rossby-wave": ("eta", 128, "upwind5"),
    "stoker": ("h", 160, "weno5"),
    "radial-dam-break": ("eta", 160, "weno5"),
    "stommel": ("eta", 64, "upwind5"),
    "bickley-jet": ("vorticity", 40, "upwind5"),
    "topobathy": ("eta", 240, "upwind5"),
}


def main() -> None:
    figure = Figure(figsize=(13, 11.5), layout="constrained")
    for axes, name in zip(figure.subplots(4, 3).flat, PICTURES, strict=True):
        field, grid, scheme = PICTURES[name]
        case = name if name in CASES else ROOT / "config" / "cases" / f"{name}.yaml"
        result = ttswe.solve(case, scheme=scheme, grid=grid, backend="full-numba", courant=0.4)
        run = result.to_xarray()
        frame = run.isel(time=-1)
        View(axes, run, field, [water_values(frame, field)]).show_land(frame)
        axes.set_title(name)
    path = ROOT / "docs" / "images" / "cases.png"
    figure.savefig(path, dpi=80)
    Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)


if __name__ == "__main__":
    main()
