"""A known series, written in random layouts, comes back as it was or is refused."""

import random
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import numpy as np

from ttswe import InputError

START = datetime(2024, 2, 27, 18, tzinfo=UTC)
LAYOUTS = 5000
LENGTHS = {"m": 1, "metres": 1, "cm": 0.01, "centimeters": 0.01, "mm": 0.001, "ft": 0.3048}
DURATIONS = {"s": 1, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}
ZONES = {"UTC": 0, "GMT": 0, "EST": -5, "PST": -8, "UTC+9": 9, "UTC-03:30": -3.5, "IST": 5.5}
IN_HEADING = ["{} ({})", "{} [{}]", "{}_{}", "{}/{}", "{} in {}", "{}({})"]
IN_REMARK = ["{} ({})", "{} in {}", "Pier 7: {}, {}", "The logger gave {} as {}", "{}: {}"]
TITLES = ["Harbour survey, 2024", "Gauge 3 at 12 m depth", "Every 6 minutes", "Station,Newlyn"]


@dataclass
class Column:
    heading: str
    cells: list[str]
    below: str = ""  # in a second line of the header


@dataclass
class Sheet:
    dice: random.Random
    columns: list[Column] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def add(self, heading, cells):
        self.columns.append(Column(heading, [str(cell) for cell in cells]))

    def state(self, fact, column_heading, remark_forms=IN_REMARK):
        """Put a unit or a zone of the last column in one of the places where people do."""
        column = self.columns[-1]
        match self.dice.choice(["heading", "below", "remark", "column"]):
            case "heading":
                column.heading = self.dice.choice(IN_HEADING).format(column.heading, fact)
            case "below":
                column.below = self.dice.choice(["{}", "({})"]).format(fact)
            case "remark":
                self.remarks.append(self.dice.choice(remark_forms).format(column.heading, fact))
            case "column":
                self.add(column_heading, [fact] * len(column.cells))

    def text(self):
        dice = self.dice
        delimiter = dice.choice([",", ", ", ";", "\t", "|", " ", "   "])
        rows = [delimiter.join(row) for row in zip(*(c.cells for c in self.columns), strict=True)]
        header = [delimiter.join(column.heading for column in self.columns)]
        if any(column.below for column in self.columns):
            blank = dice.choice(["", "-", "raw"])
            header.append(delimiter.join(column.below or blank for column in self.columns))
        mark = dice.choice(["", "", "# "])
        lines = [mark + line for line in header] + rows[:: dice.choice([1, 1, -1])]
        for remark in self.remarks + dice.sample(TITLES, dice.randrange(3)):
            at = dice.choice([0, 0, 0, len(lines)])
            lines.insert(at, ("# " if at else dice.choice(["", "# ", "% "])) + remark)
        return "\n".join(lines)


def add_elapsed_times(sheet, times):
    unit = sheet.dice.choice(list(DURATIONS))
    sheet.add(sheet.dice.choice(["time", "t", "Zeit", "elapsed"]), times / DURATIONS[unit])
    sheet.state(unit, "time_unit")


def add_dates(sheet, times):
    dice = sheet.dice
    zone = dice.choice(list(ZONES))
    moments = [START + timedelta(hours=ZONES[zone], seconds=time) for time in times]
    day = dice.choice(["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%d-%b-%Y"])
    clock = dice.choice(["%H:%M", "%H:%M:%S", "%I:%M %p", "%H%M"])
    formats = dice.choice(
        [
            {"time": f"{day} {clock}"},
            {"date": day, "time": clock},
            {"date": day, "day": "%a", "time": clock},
            {"time": clock, "date": day},
            {"date": day, "hour": "%H", "minute": "%M"},
            {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H", "minute": "%M"},
        ]
    )
    for heading, form in formats.items():
        sheet.add(heading, [moment.strftime(form) for moment in moments])
    if dice.random() < 0.2:
        sheet.columns[-1].cells = [f"{cell} {zone}" for cell in sheet.columns[-1].cells]
    else:
        sheet.state(zone, "tz", ["Time zone: {1}", "All times are {1}"])


def random_file(dice):
    """Return a table's text, the keys beside it, and the times and levels that it holds."""
    count = dice.randint(4, 9)
    times = 1800.0 * np.cumsum([0] + [dice.choice([1, 2, 49]) for _ in range(count - 1)])
    levels = 2 + 0.01 * np.cumsum([dice.randint(-9, 9) for _ in range(count)])
    sheet, options = Sheet(dice), {}
    if dice.random() < 0.3:
        sheet.add(dice.choice(["Nr", "index", "step"]), range(1, count + 1))
    dice.choice([add_elapsed_times, add_dates])(sheet, times)
    unit, heading = dice.choice(list(LENGTHS)), dice.choice(["level", "Height", "Pegel", "WL"])
    sheet.add(heading, [f"{level:.7f}" for level in levels / LENGTHS[unit]])
    if dice.random() < 0.3:
        gap = dice.randrange(1, count - 1)
        sheet.columns[-1].cells[gap] = dice.choice(["-999", "-9999", "9999.0", "NaN", "-99.9"])
        times, levels = np.delete(times, gap), np.delete(levels, gap)
        options |= dice.choice([{}, {"max_gap": "3 days"}])
    sheet.state(unit, "unit", [*IN_REMARK, "Units: {1}"])
    if dice.random() < 0.3:
        sheet.add(dice.choice(["flag", "sigma"]), [dice.choice("012") for _ in range(count)])
        options["column"] = heading
    return sheet.text(), options, times, levels


def test_a_series_comes_back_or_is_refused(read):
    refusals = 0
    for seed in range(LAYOUTS):
        content, options, *series = random_file(random.Random(seed))
        try:
            found = read(content, case_start=START, **options)
        except InputError:
            refusals += 1
        else:
            np.testing.assert_allclose(found, series, atol=1e-6, err_msg=f"{options}\n{content}")
    assert refusals < 0.6 * LAYOUTS  # or a reader that refused everything would pass
