import json
import os
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import pytest
import yaml

from ttswe.files import write_json
from ttswe.run.settings import SCHEME_ORDERS
from ttswe.study.analysis.findings import Findings
from ttswe.study.planning.plan import DEFAULT_SWEEP_FILE, Launch, write_plan
from ttswe.study.planning.sweep import read_sweep
from ttswe.study.planning.template import write_study

TINY_SWEEP = {
    "cases": ["inertia-gravity"],
    "schemes": ["upwind3"],
    "grids": [20, 40],
    "backends": ["tt-numpy", "full-numpy"],
}
HUMP = """\
equations: linear
domain: {x: [0, 1e5], y: [0, 1e5]}
boundaries: {x: periodic, y: periodic}
end_time: 100
depth: 100
initial: {eta: "0.1 * sin(2 * pi * x / 1e5) * cos(2 * pi * y / 1e5)", u: 0, v: 0}
"""


class Study:
    """A study folder, which is also the working directory."""

    hump = HUMP  # a case file with no exact solution

    def configure(self, **changes):
        Path(DEFAULT_SWEEP_FILE).write_text(yaml.safe_dump(TINY_SWEEP | changes))

    def plan(self, **changes):
        self.configure(**changes)
        return read_sweep(Launch([DEFAULT_SWEEP_FILE])).plan

    def invent(self, **changes):
        """A sweep whose made-up errors fall at exactly the formal order, with no solver run."""
        plan = self.plan(**changes)
        write_plan(plan)
        for each in plan.configurations:
            plan.folder(each).mkdir(parents=True, exist_ok=True)
            (plan.folder(each) / "result.json").write_text(json.dumps(_invented_record(each)))
        return plan

    def folder(self, plan, label):
        return next(plan.folder(each) for each in plan.configurations if each.label == label)

    def edit(self, plan, label, change):
        path = self.folder(plan, label) / "result.json"
        record = json.loads(path.read_text())
        change(record)
        path.write_text(json.dumps(record))

    def fail(self, plan, label, message="the solution blew up at step 7"):
        folder = self.folder(plan, label)
        (folder / "result.json").unlink()
        failure = {"format_version": 1, "kind": "numerical", "message": message}
        write_json(folder / "failure.json", failure)

    def findings(self, plan):
        return Findings(plan)

    def snakemake(self, *arguments, status=0):
        return self.shell([sys.executable, "-m", "snakemake", *arguments], status)

    def ttswe(self, *arguments, status=0):
        return self.shell([sys.executable, "-m", "ttswe", *arguments], status)

    def shell(self, command, status=0):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            command,
            shell=isinstance(command, str),
            env=os.environ | {"PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )
        assert done.returncode == status, done.stdout
        return done.stdout

    def modified(self, pattern="**/result.json", results="results"):
        files = Path(results).glob(pattern)
        return {str(file): file.stat().st_mtime_ns for file in files if file.is_file()}


def _invented_record(configuration):
    settings, (nx, ny) = configuration.settings, configuration.shape
    is_tt = settings.format == "tt"
    error = (10 / nx) ** SCHEME_ORDERS[settings.scheme]
    norms = {"l1": error / 2, "l2": error, "linf": error * 2}
    steps = min(settings.max_steps or nx, nx)
    per_step = 1e-5 * nx if is_tt else 1e-6 * nx * ny
    return {
        "format_version": 1,
        "case_digest": configuration.case.digest,
        "parameters": dict(configuration.member.parameters),
        "status": "probe" if configuration.is_probe else "ok",
        "integrator": settings.chosen_integrator,
        "steps": steps,
        "rate_evaluations": 7 * steps,
        "time": configuration.case.end_time * (steps / nx),
        "seconds": steps * per_step,
        "seconds_per_step": per_step,
        "errors": dict.fromkeys(configuration.case.fields, norms),
        "max_rank": 4 if is_tt else None,
        "rank_limited": False,
        "switched_to_full": None,
        "mass_drift": 0.0,
        "peak_memory_bytes": 200_000_000 + 200 * nx * (4 if is_tt else ny),
        "peak_device_memory_bytes": None,
        "warnings": [],
        "history": {"time": [0, 3600], "rank": [2, 4] if is_tt else [None, None]},
        "settings": asdict(settings),
        "provenance": {
            "versions": {"ttswe": "0"},
            "host": "node1",
            "cpu": "Some CPU",
            "gpu": None,
            "threads": settings.threads,
        },
    }


@pytest.fixture
def study(tmp_path, monkeypatch):
    folder = tmp_path / "étude one"
    write_study(folder)
    monkeypatch.chdir(folder)
    return Study()
