import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ttswe.errors import InputError
from ttswe.reading.values import (
    as_list,
    byte_count,
    choose,
    flag,
    number,
    seconds,
    walltime_seconds,
    whole_number,
)

seeded = settings(derandomize=True, max_examples=300, deadline=None, database=None)
GIB = 1024**3


@pytest.mark.parametrize(
    ("read", "typed", "expected"),
    [
        (number, "1e-4", 1e-4),
        (number, " 1.E+3 ", 1000),
        (number, "−.5", -0.5),
        (number, "1_000", 1000),
        (whole_number, "040", 40),
        (whole_number, "1e5", 100_000),
        (whole_number, 40.0, 40),
        (seconds, "600", 600),
        (seconds, "3h", 10_800),
        (seconds, "90\u00a0min", 5400),
        (seconds, "1 h 30 min", 5400),
        (seconds, "1.5 Days", 129_600),
        (seconds, "1e-1 s", 0.1),
        (walltime_seconds, "12:00:00", 43_200),
        (walltime_seconds, "48:30:15", 174_615),
        (walltime_seconds, "1-00:00:00", 86_400),
        (walltime_seconds, "2-12", 216_000),
        (walltime_seconds, "2h", 7200),
        (byte_count, "16GB", 16 * GIB),
        (byte_count, "16G", 16 * GIB),
        (byte_count, "0.5 gib", GIB // 2),
        (flag, "Yes", True),
        (flag, False, False),
        (as_list, "40, 80", ["40", "80"]),
        (as_list, "weno5", ["weno5"]),
        (as_list, 40, [40]),
        (as_list, ["40"], ["40"]),
    ],
)
def test_reads_what_people_type(read, typed, expected):
    assert read(typed, "key") == expected


@pytest.mark.parametrize(
    ("read", "typed", "message"),
    [
        (number, ".nan", "finite number"),
        (number, math.nan, "finite number"),
        (number, "1e999", "too large"),
        (number, True, "finite number"),
        (number, None, "an empty value"),
        (number, "1,5", "comma .* ambiguous"),
        (number, "9" * 101, "limit of 100"),
        (whole_number, "2.5", "whole number"),
        (whole_number, "1,280", "comma .* ambiguous"),
        (whole_number, "10.000", "point .* ambiguous"),
        (seconds, "1,5 h", "comma .* ambiguous"),
        (seconds, "3 hourz", "Did you mean hour"),
        (seconds, "1e1" * 33 + "!", "duration"),
        (walltime_seconds, "30", "ambiguous"),
        (walltime_seconds, "12:00", "ambiguous"),
        (walltime_seconds, "12:61:00", "HH:MM:SS"),
        (walltime_seconds, "0:00:00", "positive"),
        (byte_count, "16", "with a unit"),
        (byte_count, "0G", "positive"),
        (flag, "maybe", "true or false"),
        (as_list, [], "empty"),
        (as_list, None, "empty"),
        (as_list, ["40", None], "empty item"),
    ],
)
def test_refuses_with_the_key_and_the_cause(read, typed, message):
    with pytest.raises(InputError, match=f"^key.*{message}"):
        read(typed, "key")


def test_choices_ignore_case_and_separators():
    choices = ("inertia-gravity", "weno5")
    assert choose("Inertia_Gravity", choices, "key") == "inertia-gravity"
    assert choose(" WENO5", choices, "key") == "weno5"
    with pytest.raises(
        InputError, match=r"Did you mean weno5\? Choose from inertia-gravity, weno5"
    ):
        choose("weno", choices, "key")


PIECES = [*"0123456789.,:-+_ e", "e308", "h", "min", "days", "GB", "k", "nan", "inf", "٣", "²"]


@seeded
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_finite_value_or_an_input_error(text):
    for read in (number, whole_number, seconds, walltime_seconds, byte_count):
        try:
            assert math.isfinite(read(text, "key"))
        except InputError as error:
            assert str(error).startswith("key")


@seeded
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_is_read_back_exactly(value):
    assert number(repr(value), "key") == seconds(value, "key") == value


@seeded
@given(st.integers(0, 30), st.integers(0, 23), st.integers(0, 59), st.integers(1, 59))
def test_spellings_of_a_walltime_agree(d, h, m, s):
    spellings = f"{d}-{h:02}:{m:02}:{s:02}", f"{24 * d + h}:{m}:{s}", f"{d}d {h} h {m}min {s}s"
    total = ((24 * d + h) * 60 + m) * 60 + s
    assert {walltime_seconds(text, "key") for text in spellings} == {total}
