"""Hemispheres and units of an XYZ table, wherever they stand."""

import pytest

from ttswe import InputError
from ttswe.reading.tables import Table
from ttswe.reading.xyz import read_xyz


def grid(above, row, **keys):
    rows = [row.format(x=x, y=y, z=x + 10 * y) for x in (71, 72) for y in (33, 34)]
    table = Table([*above.splitlines(), *rows])
    return read_xyz(table, None, keys.get("coordinates"), keys.get("units"))


@pytest.mark.parametrize(
    ("above", "row"),
    [
        ("lon (°W),lat (°S),depth", "{x},{y},{z}"),
        ("# Longitude is positive west, latitude positive south\nlon lat z", "{x} {y} {z}"),
        ("lon,lat,z", "{x} W,{y} S,{z}"),
        ("lat lon z", "{y} S {x} W {z}"),
        ("", "{y}S {x}W {z}"),
        ("", "{y} S {x} W {z}"),
    ],
)
def test_hemispheres(above, row):
    surface = grid(above, row)
    at = surface.coordinates
    assert (at.x.tolist(), at.y.tolist(), at.is_geographic) == ([-72, -71], [-34, -33], True)
    assert surface.values.tolist() == [[412, 402], [411, 401]]


@pytest.mark.parametrize(
    ("above", "x", "unit"),
    [
        ("# x, y in km; depth in feet", 71000, "feet"),
        ("Depth (ft)\nx (km),y (km),z", 71000, "ft"),
        ("x, y, z in km\nx,y,z", 71000, "km"),
        ("Units: feet\nlon,lat,z", 71, "feet"),
    ],
)
def test_units_in_a_title(above, x, unit):
    surface = grid(above, "{x},{y},{z}")
    assert (surface.coordinates.x[0], surface.unit) == (x, unit)


def test_a_unit_that_may_be_of_the_place_or_of_the_values_needs_both_keys():
    above, row = "Units: feet\nx,y,z", "{x},{y},{z}"
    with pytest.raises(InputError, match=r"line 1: has \(feet\).*`coordinates`"):
        grid(above, row)
    with pytest.raises(InputError, match=r"line 1: has \(feet\).*`units`"):
        grid(above, row, coordinates="m")
    assert grid(above, row, coordinates="m", units="ft").unit == "ft"
