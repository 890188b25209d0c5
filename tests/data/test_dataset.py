import numpy as np
import pytest

import rbfgui
from rbfgui import InputError
from rbfgui.core.container import read_container, write_container
from rbfgui.data.reading import rechosen
from rbfgui.data.saving import dataset_state, restore_dataset

ROWS = """well,x,y,zinc,lead,sd
Åby,0,0,10,1,1
B2,1,0,,2,1
C3,0,1,30,3,1
Åby again,0,0,20,4,2
D4,1,1,1000,5,1
"""


@pytest.fixture
def data(tmp_path):
    (path := tmp_path / "wells.csv").write_text(ROWS, encoding="utf-8")
    read = rbfgui.read(path, errors="sd", exclude=[4])
    path.unlink()
    return read


def saved_and_opened(data, path):
    write_container(path, "data", dataset_state(data))
    return read_container(path, {"data": restore_dataset})


def test_rows_know_their_sites(data):
    assert data.table.rows.tolist() == [2, 3, 4, 5, 6]
    assert data.site_of_row.tolist() == [0, -1, -1, 0, 1]
    np.testing.assert_allclose([data.values, data.errors], [[12, 1000], [1.25**-0.5, 1]])
    assert "1 row excluded: 4." in data.notes


def test_a_saved_table_gives_other_columns_without_its_file(data, tmp_path):
    opened = saved_and_opened(data, tmp_path / "a.rbf")
    assert (opened.table.cell(3, 0), opened.doubts) == ("Åby again", data.doubts)
    lead = rechosen(opened, {"value": "lead", "errors": None})
    assert (lead.values.tolist(), lead.excluded, lead.doubts) == ([2.5, 2, 5], [4], [])
    assert rechosen(lead, {"exclude": []}).values.tolist() == [2.5, 2, 3, 5]


def test_errors_follow_the_logarithm(data):
    assert rechosen(data, {"log": True}).errors[1] == pytest.approx(np.log10(1.001), rel=1e-3)


def test_a_sample_loses_and_regains_its_sites(tmp_path):
    whole = rbfgui.sample("runge")
    fewer = saved_and_opened(rechosen(whole, {"exclude": "1, 3-4"}), tmp_path / "a.rbf")
    np.testing.assert_array_equal(fewer.points, np.delete(whole.points, [0, 2, 3], axis=0))
    again = rechosen(fewer, {"exclude": []})
    np.testing.assert_array_equal(again.values, whole.values)
    assert again.truth is whole.truth and again.source == whole.source


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"exclude": [1]}, "no row 1 to exclude"),
        ({"exclude": [2.5]}, "no row 2.5"),
        ({"exclude": "2 to 3"}, "such as 7,20-25"),
        ({"exclude": [True]}, "numbers of rows"),
        ({"exclude": range(2, 7)}, "every row"),
        ({"errors": "zinc"}, "column of their own"),
        ({"errors": "well"}, "holds text"),
    ],
)
def test_wrong_changes_are_explained(data, changes, cause):
    with pytest.raises(InputError, match=cause):
        rechosen(data, changes)
