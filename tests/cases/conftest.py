from pathlib import Path

import pytest

from ttswe.problem.loading.cases import load_case

BASIN = {
    "equations": "nonlinear",
    "domain": "{x: [0, 4000], y: [0, 3000]}",
    "boundaries": "{x: wall, y: wall}",
    "end_time": "60",
    "depth": "100",
    "initial": "{eta: 0}",
}


@pytest.fixture
def case_file(tmp_path):
    """Writes a small case with these keys changed, or left out if None, and returns its path."""

    def write(**changes):
        path = tmp_path / "basin.yaml"
        lines = [f"{key}: {text}\n" for key, text in (BASIN | changes).items() if text is not None]
        path.write_text("".join(lines), encoding="utf-8")
        return path

    return write


@pytest.fixture
def load(case_file):
    return lambda **changes: load_case(case_file(**changes))


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[2] / "config" / "cases"
