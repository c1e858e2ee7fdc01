"""GeoClaw's own example of the Chile tsunami, as shipped, on one core.

It is built from the unpacked `clawpack` source package in the folder that CLAW names.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

# The example's own settings, but for one frame at our end time, and our copies of its two files.
_SET_UP = """\
import sys, setrun
data = setrun.setrun("geoclaw")
data.clawdata.tfinal, data.clawdata.num_output_times = float(sys.argv[1]), 1
data.clawdata.output_t0, data.clawdata.verbosity = False, 0
data.topo_data.topofiles[0][-1], data.dtopo_data.dtopofiles[0][-1] = sys.argv[2:]
data.write()
"""


def example() -> Path | None:
    folder = Path(os.environ.get("CLAW", ""), "geoclaw/examples/tsunami/chile2010")
    return folder if folder.is_dir() and shutil.which("gfortran") else None


def solve_chile(folder: Path, end_time: float, bed: Path, uplift: Path) -> tuple[float, float]:
    """Return the seconds of stepping, and the crest at the buoy. It works in `folder`."""
    shutil.copytree(example(), folder, dirs_exist_ok=True)
    settings = {"FC": "gfortran", "FFLAGS": "-O3 -march=native", "CLAW_PYTHON": sys.executable}
    environment = os.environ | settings | {"PYTHONPATH": os.environ["CLAW"]}
    set_up = [sys.executable, "-c", _SET_UP, str(end_time), bed.resolve(), uplift.resolve()]
    for command in (["make", "xgeoclaw"], set_up, ["./xgeoclaw"]):
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    report = (folder / "timing.txt").read_text(encoding="utf-8")
    seconds = float(re.search(r"Total time:\s+([\d.]+)", report)[1])
    return seconds, float(np.loadtxt(folder / "gauge32412.txt")[:, -1].max())
