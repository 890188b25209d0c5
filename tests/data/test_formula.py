import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfgui
from rbfgui import InputError
from rbfgui.data.formula import parse_formula
from rbfgui.data.saving import dataset_state, restore_dataset

POINTS = np.random.default_rng(0).uniform(0.1, 2, (5, 3))
x, y, z = POINTS.T


@pytest.mark.parametrize(
    ("text", "values", "dim"),
    [
        ("sin(2x + y) cos(y − 0.3)", np.sin(2 * x + y) * np.cos(y - 0.3), 2),
        ("1 / (1 + 25x²)", 1 / (1 + 25 * x**2), 1),
        ("-x^2^y", -(x ** (2**y)), 2),
        ("2**-x - y - z", 2**-x - y - z, 3),
        ("x / y / 2 * z", x / y / 2 * z, 3),
        ("3xy^2 + 1e-2x + 2e", 3 * x * y**2 + 0.01 * x + 2 * np.e, 2),
        ("x(y + 1)(z - 1)", x * (y + 1) * (z - 1), 3),
        ("MAX(x, 1) + atan2(y, -x)", np.maximum(x, 1) + np.arctan2(y, -x), 2),
        ("2π", np.full(5, 2 * np.pi), 1),
        ("+".join("x" * 250), 250 * x, 1),
    ],
)
def test_formulas_read_as_in_print(text, values, dim):
    formula = parse_formula(text)
    assert formula(POINTS) == pytest.approx(values)
    assert formula.dim == dim


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "at its start"),
        ("sine(x)", "Did you mean 'sin"),
        ("sin x", r"needs a '\(' after 'sin'"),
        ("(x + 1", r"needs a '\)'"),
        ("x 2", "needs one of"),
        ("0,5 x", "not ','"),
        ("1/2x", "what is divided"),
        ("max(x)", "needs a ','"),
        ("x.real", "not '.'"),
        ("__import__('os')", "not '_'"),
        ("(" * 100 + "x" + ")" * 100, "nested"),
        ("-" * 400 + "x", "nested"),
        ("x+" * 300, "500 characters"),
        ("9^9^9^9", "undefined or huge"),
        ("log(x) + y", "undefined or huge at x = 0, y = 0"),
    ],
)
def test_mistakes_are_explained(text, message):
    with pytest.raises(InputError, match=message):
        rbfgui.sample("formula", formula=text)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*"xyze2.+-*/^(),² ", "sin(", "min(", "1e", "٣"]), max_size=10))
def test_any_text_is_a_formula_or_is_refused(parts):
    with contextlib.suppress(InputError):
        assert parse_formula("".join(parts))(POINTS).shape == (5,)


def test_the_sample_knows_its_truth_after_saving():
    made = rbfgui.sample("formula", formula="abs(x)", domain=(-2, 2), n=5, nodes="grid")
    data = restore_dataset(dataset_state(made))
    assert data.points.ravel().tolist() == [-2, -1, 0, 1, 2]
    assert data.truth(np.array([[-0.5]])) == [0.5]
    assert data.function is None, "it is not on the unit cube"


def test_a_sample_repeats_from_its_options_with_rows_excluded():
    data = rbfgui.sample("formula", n=10, exclude=[2, 3])
    again = rbfgui.sample("formula", **data.source["options"])
    assert (
        again.values.tolist() == np.delete(rbfgui.sample("formula", n=10).values, [1, 2]).tolist()
    )
