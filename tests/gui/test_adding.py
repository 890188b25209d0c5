import numpy as np
import pytest
from PySide6.QtWidgets import QInputDialog


@pytest.mark.usefixtures("without_search")
def test_a_shore_is_added_with_a_value_and_that_can_be_undone(user, survey_file, tmp_path):
    user.open(survey_file)
    before, shore = user.bench.data, tmp_path / "shore.csv"
    (west, south), (east, north) = before.bounds[:, :2] + [[-5], [5]]
    corners = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    np.savetxt(shore, corners, "%.12g", ",", header=",".join(before.axis_names), comments="")
    user.menu("Add a file to these data…", settle=False)
    user.name_file(shore)
    dialog = user.dialog(QInputDialog)
    dialog.setDoubleValue(40)
    dialog.accept()
    user.settle()
    data = user.bench.data
    assert data.breaklines[..., 2].tolist() == [[40, 40]] * 4
    assert data.table.cell(-1, data.table.names.index("file")) == "shore.csv"
    assert len(user.bench.trial.fit.breaklines) == 4
    user.bench.undo()
    assert user.bench.data is before
