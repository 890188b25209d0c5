"""The other columns of a file of points, in the formats of VTK."""

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOLegacy import vtkPolyDataReader
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

import rbfgui


@pytest.mark.parametrize(
    ("suffix", "make_reader"), [(".vtp", vtkXMLPolyDataReader), (".vtk", vtkPolyDataReader)]
)
def test_names_codes_and_numbers_reach_vtk(tmp_path, suffix, make_reader):
    rows = ["well <name>,x,y,code,value", "Süd 1,0.2,0.3,007,1.5", "lost,,,1,2", ",0.5,0.5,12,"]
    (tmp_path / "at.csv").write_text("\n".join([*rows, "C,0.1,0.9,13,4"]), encoding="utf-8")
    model = rbfgui.fit([[0, 0], [1, 0], [0, 1], [1, 1]], [0, 1, 0, 1], "dense")
    model.export(tmp_path / f"out{suffix}", at=tmp_path / "at.csv")
    reader = make_reader()
    reader.SetFileName(str(tmp_path / f"out{suffix}"))
    reader.Update()
    array = reader.GetOutput().GetPointData().GetAbstractArray
    assert list(map(array("well <name>").GetValue, range(3))) == ["Süd 1", "", "C"]
    assert list(map(array("code").GetValue, range(3))) == ["007", "12", "13"]
    np.testing.assert_array_equal(vtk_to_numpy(array("given value")), [1.5, np.nan, 4])
    np.testing.assert_allclose(vtk_to_numpy(array("value")), [0.2, 0.5, 0.1])
