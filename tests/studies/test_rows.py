import csv

import numpy as np
import pytest

from rbfgui.data.reading import read_dataset
from rbfgui.fitting import fit_dataset
from rbfgui.fitting.validation import residuals_of
from rbfgui.studies.rows import fitted_values, listing_of, write_listing


@pytest.fixture
def listing(tmp_path):
    """log10 of the value is x + y, but for the excluded line 3, where it is 2 more."""
    lines = ["x,y,value,residual,site"]
    for i in range(12):
        x, y = i % 4 + i / 50, i // 4
        lines.append(f"{x},{y},{10 ** (x + y + 2 * (i == 1))!r},{i},=s{11 - i}")
    lines += [lines[5], "1.5,1.5,,0,last"]
    (tmp_path / "t.csv").write_text("\n".join(lines))
    options = {"coords": ["x", "y"], "value": "value", "log": True, "exclude": [3]}
    data = read_dataset(tmp_path / "t.csv", options)
    fit = fit_dataset(data, "dense", {"kernel": "cubic"})
    return listing_of(data, fit, fitted_values(data, fit), residuals_of(fit))


def test_each_row_has_its_state_fitted_value_and_residual(listing):
    names = [column.name for column in listing.columns]
    assert names == ["row", "x", "y", "value", "fitted", "residual*", "note", "residual", "site"]
    notes = {row + 2: note for row in range(14) if (note := listing.column("note").cell(row))}
    assert notes == {3: "excluded", 6: "merged", 14: "merged", 15: "incomplete"}
    x, y, fitted, residual = (
        listing.column(name).keys for name in ("x", "y", "fitted", "residual*")
    )
    np.testing.assert_allclose(fitted[:-1], (x + y)[:-1], atol=1e-8)
    np.testing.assert_allclose(residual, [0, 2, *[0] * 11, np.nan], atol=1e-8)


def test_columns_sort_and_search(listing):
    fitted, site = listing.column("fitted"), listing.column("site")
    assert fitted.order(False)[[0, -1]].tolist() == [0, 13]
    assert fitted.order(True)[[0, -1]].tolist() == [11, 13]
    assert np.flatnonzero(fitted.between(5, np.inf)).tolist() == [11]
    assert np.flatnonzero(fitted.between(5, 0.5)).tolist() == [0, 11]
    assert site.order(True)[0] == 13
    assert np.flatnonzero(site.matching("=s1")).tolist() == [10]
    assert np.flatnonzero(site.matching("s1")).tolist() == [0, 1, 10]


def test_it_is_written_with_numbers_in_full_and_text_as_text(listing, tmp_path):
    write_listing(listing, np.array([13, 1]), tmp_path / "out.csv")
    last, second = csv.DictReader((tmp_path / "out.csv").open())
    assert (last["row"], last["fitted"], last["note"]) == ("15", "", "incomplete")
    assert float(second["fitted"]) == listing.column("fitted").keys[1]
    assert second["site"] == "'=s10"


def test_an_excluded_row_is_predicted_with_its_own_covariate(tmp_path):
    x, y, height = np.random.default_rng(0).random((3, 30))
    table = np.column_stack([x, y, x + 5 * height, height])
    np.savetxt(tmp_path / "t.csv", table, delimiter=",", header="x,y,warmth,height", comments="")
    options = {"coords": ["x", "y"], "value": "warmth", "exclude": [3, 9]}
    data = read_dataset(tmp_path / "t.csv", options)
    fit = fit_dataset(data, "dense", {"covariates": "height"})
    np.testing.assert_allclose(fitted_values(data, fit), table[:, 2], atol=1e-6)
