import pytest

from ttswe import InputError
from ttswe.reading.stations import read_stations
from ttswe.reading.tables import Table

ROWS = ["name,x,y", "Total Bay,1,2", "pier,3,4"]


@pytest.mark.parametrize("name", ["Total", "TOTAL:", "Grand total", "Sum", "Average"])
def test_a_row_that_sums_up_is_no_gauge(name):
    with pytest.raises(InputError, match="line 4: sums the table up"):
        read_stations(Table([*ROWS, f"{name},4,6"]), None)
    assert list(read_stations(Table([*ROWS, f"# {name},4,6"]), None)) == ["Total Bay", "pier"]


def test_a_spreadsheets_error_is_no_comment():
    with pytest.raises(InputError, match="line 3, column x: '#REF!' is not a number"):
        read_stations(Table(["x,y", "1,2", "#REF!,4", "5,6"]), None)
