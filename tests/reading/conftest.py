import pytest

from ttswe.reading.series import read_series
from ttswe.reading.tables import Table


@pytest.fixture
def read():
    """Read a series from a table's text. `case_start` is the case's date, and the rest are keys."""

    def read(content, si_unit="m", case_start=None, **options):
        name = "discharge" if si_unit == "m3/s" else "level"
        return read_series(Table(content.splitlines()), options, name, si_unit, case_start)

    return read
