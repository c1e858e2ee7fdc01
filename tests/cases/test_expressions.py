import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ttswe.errors import InputError
from ttswe.problem.analysis.waves import as_waves
from ttswe.problem.language.expressions import Program
from ttswe.problem.language.parser import Names, parse

seeded = settings(derandomize=True, max_examples=400, deadline=None, database=None)
x, y, t = np.array([[-1.5], [0.25], [2.0]]), np.array([[0.5, 3.0]]), 0.75


def compiled(text):
    return Program([parse(text, Names({"width": lambda: 2.0}), "key")])


def evaluate(text):
    return compiled(text)(x, y, t)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1e-4", 1e-4),
        ("-x^2 + 2*y^3", -(x**2) + 2 * y**3),
        ("2^3^2", 512),
        ("x² − y × 2", x**2 - 2 * y),
        ("x**-3 + y**0.5 + y**0 + y**12", x**-3.0 + y**0.5 + 1 + y**12),
        ("exp(-(x / width)**2) * cos(pi * t)", np.exp(-(x**2) / 4) * np.cos(np.pi * t)),
        ("sech(x) + ln(y) + arctan2(y, x)", 1 / np.cosh(x) + np.log(y) + np.arctan2(y, x)),
        ("erf(t) + x % 2", math.erf(t) + x % 2),
        ("where(x > 0, sqrt(x), 7)", np.where(x > 0, np.abs(x) ** 0.5, 7)),
        ("where(width > 1, x, y)", x),
        ("0 < x < 1", [[0], [1], [0]]),
        ("(x > 0) + (x > 1) - (x < 0)", [[-1], [1], [2]]),
        ("x > 0 & y > 1", (x > 0) & (y > 1)),
        ("not x > 0 or y > 1", (x <= 0) | (y > 1)),
        ("min(x,\n  y)", np.minimum(x, y)),
    ],
)
def test_values(text, expected):
    np.testing.assert_allclose(evaluate(text), np.array(expected, float), rtol=1e-14)


REFUSED = {
    "__import__('os').getcwd()": "not plain arithmetic",
    "x.real": "not plain arithmetic",
    "[x][0]": "not plain arithmetic",
    "(lambda: 1)()": "not plain arithmetic",
    "1j": "not plain arithmetic",
    "open(x)": "unknown function 'open'",
    "exq(x)": r"Did you mean exp\?",
    "widht": r"Did you mean width\?",
    "width(x + 1)": "For a product",
    "2 x": "every product",
    "max(x)": "takes 2 arguments",
    "0,5 * x": "comma .* ambiguous",
    "exp(1,05)": "comma .* ambiguous",
    "NaN": "not a finite number",
    "1e999": "not a finite number",
    "9" * 400: "not a finite number",
    "x * sqrt(-1)": r"'sqrt\(-1\)' is not a finite number",
    "x / (width - 2)": "divides by zero",
    "9**9**9": "exponent .* above the limit of 100",
    "x+" * 1000 + "x": "limit of 2,000 characters",
    "x+" * 150 + "x": "nested deeper than the limit",
    "(" * 900 + "x" + ")" * 900: "nested deeper than the limit",
    "-" * 1900 + "x": "nested deeper than the limit",
}


@pytest.mark.parametrize("text", REFUSED, ids=lambda text: text[:20])
def test_refusals(text):
    with pytest.raises(InputError, match=f"^key: .*{REFUSED[text]}"):
        evaluate(text)


def test_a_function_of_one_coordinate_stays_one_dimensional():
    assert evaluate("sin(x)^2 + 0 * y + t").shape == x.shape


def test_the_solver_can_recognise_waves():
    assert as_waves(compiled("exp(-x / width) * cos(y - t)^2"), x, y, t)
    assert as_waves(compiled("where(x > 0, cos(y), 0)"), x, y, t) is None


PIECES = [*"xyt0129.,()+-*/^%<>=&|[]'\\# \0", "**", "e9", "exp(", "where(", "max(", " not ", " if "]


@seeded
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_gives_real_values_or_an_input_error(text):
    try:
        assert np.asarray(evaluate(text)).dtype == float
    except InputError as error:
        assert str(error).startswith("key: ")


LEAVES = {"x": x, "y": y, "t": t, "0": 0.0, "1": 1.0, "2.5": 2.5}
FORMS = {
    "({} + {})": np.add,
    "({} - {})": np.subtract,
    "({} * {})": np.multiply,
    "({} / (2 + cos({})))": lambda a, b: a / (2 + np.cos(b)),
    "(tanh({})^3 - -{})": lambda a, b: np.tanh(a) ** 3 + b,
    "max({}, abs({}))": lambda a, b: np.maximum(a, np.abs(b)),
    "where(x < y, {}, {})": lambda a, b: np.where(x < y, a, b),
}


def combined(form, left, right):
    return form.format(left[0], right[0]), FORMS[form](left[1], right[1])


@seeded
@given(
    st.recursive(
        st.sampled_from(list(LEAVES.items())),
        lambda parts: st.builds(combined, st.sampled_from(list(FORMS)), parts, parts),
        max_leaves=10,
    )
)
def test_random_formulas_agree_with_numpy(formula):
    text, expected = formula
    assert np.allclose(evaluate(text), expected, rtol=1e-10, atol=1e-10)
