import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rbfgui.compiling.jit import jit_bare
from rbfgui.numerics.lanes import LANES, dot, largest_at, padded_rows, subtract_rows


@jit_bare
def exercise(out, factors, rows, count, n):
    subtract_rows(out, factors, rows, count, n)
    return dot(out, rows[0], n), largest_at(out, n)


@given(st.integers(0, 99), st.integers(0, 9), st.integers(1, 70))
def test_row_operations_agree_with_numpy(seed, count, n):
    rng = np.random.default_rng(seed)
    rows, factors = padded_rows(10, n), rng.normal(size=count)
    rows[:, :n] = rng.normal(size=(10, n))
    expected = rows[9] - factors @ rows[:count]
    product, where = exercise(rows[9], factors, rows, count, n)
    np.testing.assert_allclose(rows[9], expected, atol=1e-13)
    assert product == pytest.approx(expected @ rows[0], abs=1e-11)
    assert where == np.abs(expected).argmax()


@given(st.integers(1, 5), st.integers(1, 100))
def test_rows_hold_whole_lanes_and_start_on_cache_lines(count, n):
    rows = padded_rows(count, n)
    assert rows.shape[1] > -(-n // LANES) * LANES
    assert all(row.ctypes.data % 64 == 0 for row in rows)
