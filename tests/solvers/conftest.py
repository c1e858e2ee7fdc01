import csv
from collections import defaultdict
from pathlib import Path

import pytest

PUBLISHED = Path(__file__).parents[2] / "../shared/reference/published-errors.csv"


def _rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="session")
def independent():
    """{(case, scheme, n): rows}, from a separate full-grid implementation of the same scheme."""
    runs = defaultdict(list)
    for row in _rows(Path(__file__).with_name("independent-errors.csv")):
        runs[row["case"], row["scheme"], int(row["n"])].append(row)
    return dict(runs)


@pytest.fixture(scope="session")
def published():
    """{(case, scheme, format, nx): {field: L2 error}}, from the benchmarks in lanl/thor."""
    if not PUBLISHED.exists():
        pytest.skip(f"the authors' errors are not ours to ship, and {PUBLISHED} is absent")
    runs = defaultdict(dict)
    for row in _rows(PUBLISHED):
        key = row["case"], row["scheme"], row["format"], int(row["nx"])
        runs[key][row["field"]] = float(row["l2"])
    return dict(runs)
