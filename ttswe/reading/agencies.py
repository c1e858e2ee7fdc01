"""What the files of NOAA's CO-OPS and NDBC, and of the USGS, mean without saying it."""

import re

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.mentions import mentions
from ttswe.reading.tables import Table
from ttswe.reading.units import measures


class Layout:
    """An ordinary table. Each agency's layout overrides what it does otherwise."""

    zone = ""  # of all its times
    century = 0  # of years with two digits
    leaves_unit_out = False  # whether the same layout comes in several units

    def __init__(self, table: Table) -> None:
        self.table = table

    def columns_of(self, si_unit: str) -> list[int]:
        """Return the columns that a series in this unit would be taken from, if it has such."""
        return []

    def unit(self, column: int) -> str:
        return ""

    def readings(self, column: int) -> np.ndarray:
        """Return the column's numbers, with NaN in gaps."""
        return self.table.numbers(column, allow_missing=True)

    def zone_meant_by(self, name: str) -> str:
        return name

    def priorities(self) -> np.ndarray | None:
        """Return, if rows may share a time, a number for each that is highest for the best."""
        return None

    def _headed(self, *names: str) -> list[int]:
        return [column for column in self.table.filled if self.table.name(column) in names]


class _Ndbc(Layout):
    """A buoy's weather, or a DART's water column: www.ndbc.noaa.gov/measdes.shtml."""

    zone = "UTC"
    century = 1900  # files have had four digits since 1999
    # Files from before 2007 have no row of units.
    _UNITS = (
        ("m", ("HEIGHT", "WVHT")),
        ("ft", ("TIDE",)),
        ("hPa", ("PRES", "BAR", "BARO")),
        ("m/s", ("WSPD", "GST")),
    )

    def columns_of(self, si_unit: str) -> list[int]:
        names = {"m": ("HEIGHT", "TIDE"), "Pa": ("PRES", "BAR", "BARO")}  # WVHT is no level
        return self._headed(*names.get(si_unit, ()))

    def unit(self, column: int) -> str:
        usual = (unit for unit, names in self._UNITS if self.table.name(column) in names)
        return self.table.unit(column) or next(usual, "")

    def readings(self, column: int) -> np.ndarray:
        """A gap is MM in recent files, and as many nines as the column holds in the archive."""
        values = self.table.numbers(column, allow_missing=True, gap="MM")
        is_large = column in self._headed("HEIGHT", "PRES", "BAR", "BARO")
        return np.where(np.isin(values, [9999] if is_large else [99, 999, 9999]), np.nan, values)

    def priorities(self) -> np.ndarray | None:
        """In an event, a DART's rows of type 1, 2 and 3 (15 min, 1 min and 15 s) overlap."""
        kinds = self._headed("T")
        return self.table.numbers(kinds[0]) if kinds and self._headed("HEIGHT") else None


class _Usgs(Layout):
    """The tab-delimited RDB files of the National Water Information System."""

    _UNIT_OF_CODE = (("00060", "ft3/s"), ("00065", "ft"))
    _US_ZONES = (("PST", "-08:00"), ("CST", "-06:00"), ("AST", "-04:00"), ("ADT", "-03:00"))

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        sites = table.columns[self._headed("site_no")[0]]
        if other := next((row for row, site in enumerate(sites) if site != sites[0]), 0):
            raise InputError(f"line {table.lines[other]}: starts another site. Keep one in a file")

    def columns_of(self, si_unit: str) -> list[int]:
        # Rain in inches and the depth of a well are lengths too.
        topic = "(?i)height|elevation|stage|^$" if si_unit == "m" else ""
        return [
            column
            for column in self.table.filled
            if measures(si_unit, self.unit(column)) and re.search(topic, self._description(column))
        ]

    def unit(self, column: int) -> str:
        """A heading such as 66930_00060 is a series and a parameter, which a comment describes."""
        if not (
            match := re.fullmatch(r"[0-9]+_([0-9]{5})(_[0-9]{5})?|dv_va", self._heading(column))
        ):
            return ""
        said = [each.unit for each in mentions(self._description(column)) if each.is_plain]
        usual = dict(self._UNIT_OF_CODE).get(match[1], f"the unit of parameter {match[0]}")
        return next((unit for unit in said if measures(None, unit)), usual)

    def readings(self, column: int) -> np.ndarray:
        """A word such as Ice or Eqp, or ***, says why there is no value."""
        return self.table.numbers(column, allow_missing=True, gap=r"[A-Za-z]{2,4}|\*+")

    def zone_meant_by(self, name: str) -> str:
        return dict(self._US_ZONES).get(name, name)

    def _heading(self, column: int) -> str:
        return self.table.headings[column]

    def _description(self, column: int) -> str:
        heading = re.escape(self._heading(column))
        pattern = rf"#\s+(?:{heading}|{heading.replace('_', r'[ ]+')})\s+(.*)"
        found = (re.match(pattern, remark) for _, remark in self.table.remarks)
        return next((match[1] for match in found if match), "")


class _CoOpsService(Layout):
    """The CSV of CO-OPS's data service, whose unit and zone are those of the request."""

    leaves_unit_out = True

    def columns_of(self, si_unit: str) -> list[int]:
        if si_unit == "m/s" and self.table.headings[1] == "Speed":
            raise InputError("has a speed and a direction. Give the velocity along x or y, signed")
        return [1]


class _CoOpsTideTable(Layout):
    """An annual table of tides, which gives each both in feet and in whole centimetres."""

    def columns_of(self, si_unit: str) -> list[int]:
        return [self.table.headings.index("Pred(Ft)")]


def layout_of(table: Table) -> Layout:
    """Recognise an agency's file by its headings."""
    names = [table.name(column) for column in table.filled]
    if names[0] in ("YY", "YYYY") and names[1:4] == ["MM", "DD", "hh"]:
        if {"HEIGHT", "WSPD", "WVHT", "PRES"} & set(table.headings):
            return _Ndbc(table)
    elif names[:2] == ["agency_cd", "site_no"]:
        return _Usgs(table)
    elif table.headings[0] == "Date Time" and table.headings[1:2] in (
        ["Water Level"],
        ["Prediction"],
        ["Speed"],
        ["Pressure"],
    ):
        return _CoOpsService(table)
    elif {"Pred(Ft)", "Pred(cm)"} <= set(table.headings):
        return _CoOpsTideTable(table)
    return Layout(table)
