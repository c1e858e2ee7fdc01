"""The manual's recipe for a new physical term, followed on a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ttswe

ROOT = Path(__file__).parents[2]
RUNS = """
import json, numpy as np, ttswe

BEDS = {
    "smooth": lambda x, y: 10 + np.cos(y / 500 * np.pi),
    "blended": lambda x, y: np.where(y < 50, 5, 10) + 0 * x,
    "rough": lambda x, y: 10 + 3 * np.sign(np.sin(y / 30)) + 0 * x,
    "rough with a moving shore": lambda x, y: 12 * abs(np.sin(y / 100)) - 2 + 0 * x,
}
kept = {}
for name, depth in BEDS.items():
    case = ttswe.Case(
        equations="nonlinear",
        domain={"x": (0, 100), "y": (0, 1000)},
        boundaries={"x": "periodic", "y": "periodic"},
        depth=depth,
        initial=lambda x, y: (0, 0.5, 0),
        end_time=10,
    )
    for backend in ["full-numpy"] + ["tt-numpy"] * ("shore" not in name):
        result = ttswe.solve(case, grid="1x32", backend=backend)
        assert result.bed_scheme == name, result.bed_scheme
        sums = result.to_xarray()[["h", "hu"]].sum(("x", "y")).to_array().values
        kept[f"{name}, {backend}"] = (sums[:, 1] / sums[:, 0]).tolist()

flat = {"equations": "linear", "depth": 10, "domain": {"x": (0, 1e3), "y": (0, 1e3)}}
run = ttswe.solve(ttswe.Case(**vars(case) | flat), grid=8, backend="tt-numpy").to_xarray()
print(json.dumps([kept, float(run.eta[-1].mean())]))
"""


def follow_the_recipe(package):
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    (recipe,) = re.findall(r"```diff\n(.*?)```", manual, re.DOTALL)
    for name, change in re.findall(r"^--- ttswe/(.*)\n((?:[ +].*\n|-[^-].*\n)+)", recipe, re.M):
        before, after = (
            "".join(line[1:] for line in change.splitlines(True) if line[0] in signs)
            for signs in (" -", " +")
        )
        text = (package / name).read_text(encoding="utf-8")
        assert text.count(before) == 1, f"{name} no longer has the recipe's lines"
        (package / name).write_text(text.replace(before, after), encoding="utf-8")


def test_a_term_that_is_added_once_reaches_every_bed_and_both_formats(tmp_path):
    follow_the_recipe(Path(shutil.copytree(Path(ttswe.__file__).parent, tmp_path / "ttswe")))
    done = subprocess.run(
        [sys.executable, "-c", RUNS],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    kept, fall = json.loads(done.stdout)
    assert len(kept) == 7
    for name, shares in kept.items():
        assert 1 - np.array(shares) == pytest.approx(1 - np.exp(-1e-3 * 10), rel=0.01), name
    assert fall == pytest.approx(-1e-3 * 10 * 10)  # which no projection could have given
