"""The ways in which laboratories and agencies mark their results."""

import json

import numpy as np
import pytest

import rbfgui

X, Y = np.random.default_rng(5).integers(0, 5000, (2, 24))
FOUND = 8.5 + np.arange(24)


@pytest.fixture
def read(tmp_path):
    def read(header, found, other, **options):
        """Every other row is `other`. In both, {} stands for a measurement."""
        cells = [(found if k % 2 else other).format(value) for k, value in enumerate(FOUND)]
        rows = "".join(f"{x},{y},{cell}\n" for x, y, cell in zip(X, Y, cells, strict=True))
        (tmp_path / "a.csv").write_text(f"x,y,{header}\n{rows}")
        return rbfgui.read(tmp_path / "a.csv", **options)

    return read


def kinds(data):
    return [doubt.kind for doubt in data.doubts]


@pytest.mark.parametrize(
    ("header", "found", "unfound"),
    [
        ("As,AsCen", "{},FALSE", "2,TRUE"),
        ("conc,censored", "{},0", "2,1"),
        ("Arsenic,D_Arsenic", "{},1", "2,0"),
        ("result,detected", "{},1", "2,0"),
        ("result,non_detect", "{},N", "2,Y"),
        ("result,qualifier", "{},J", "2,U*"),
        ("result,qualifier", "{},SUS", '2,"H, U"'),
        ("result,qualifier,MDL", "{},,2", "0,U,2"),
        ("result,detect_flag,method_detection_limit,reporting_limit", "{},Y,1,2", ",N,1,2"),
        ("result,detect_flag,reporting_limit,MDL", "{},Y,2,2", ",N,,2"),
        ("Pb,LOR,Zn,LOR", "3,6,{},2", "3,6,ND,2"),
        ("Pb,Pb_LOD,Zn,Zn_LOD", "3,6,{},2", "3,6,ND,2"),
        ("result,result_modifier,reporting_limit", "{},=,2", "0,ND,2"),
        ("Cu,Cu_qual,RL,MDL", "{},=,2,1", "-88,ND,2,1"),
        ("As,below_detection", "{},FALSE", "2,TRUE"),
        ("As,<LOD", "{},0", "2,1"),
        ("result,valueBelowLOQ,LOQ", "{},0,2", ",1,2"),
        ("As,LOD,comment", "{},2,turbid", ',2,"clear, below detection limit"'),
        ("Pb,Pb_code", "{},", "2,ND"),
        ("Pb,ind", "{},=", "2,<"),
        ("Pb,censoring", "{},none", "2,left"),
        ("Result,EQL,Prefix", "{},2,", ",2,<"),
        ("As,LOD,notes", "{},2,", ",2,BDL"),
        ("As,MDL (mg/L)", "{},2", "ND,2"),
        ("tce", "{} ± 0.3", "<2"),
        ("tce", "{} E", "<2"),
        ("tce", "{}*", "2 UB"),
        ("tce", "{} J+", "<2 J"),
    ],
)
def test_a_non_detect_is_known_however_it_is_marked(read, header, found, unfound):
    data = read(header, found, unfound)
    assert data.values.tolist() == np.where(np.arange(24) % 2, FOUND, 1).tolist()
    assert (kinds(data), data.unit) == (["non-detects"], "")


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("level_m,quality_flag", "{},G", "{},U"),
        ("head,aquifer_flag", "{},C", "{},U"),
        ("Pb,comment", "{},", "{},Cd not detected"),
        ("result,state", "{},SD", "{},ND"),
        ("result,state_code", "{},", "{},ND"),
        ("Pb,Zn,ind", "{},3,=", "{},2,<"),
        ("La,Nd", "{},1", "{},2.5"),
        ("Pb,Zn,ZnCen", "{},3,0", "{},2,1"),
        ("result,qualifier", "{},UNK", "{},out"),
    ],
)
def test_other_marks_leave_a_result_as_it_is(read, header, first, second):
    data = read(header, first, second, value=2)
    assert (data.values.tolist(), data.doubts) == (FOUND.tolist(), [])


def test_the_limit_of_another_analyte_is_not_used(read):
    assert read("Pb,Pb_LOD,Zn", "3,6,{}", "3,6,ND", value="Zn").values[0] == FOUND[1] / 2


def test_rejected_results_are_doubted_until_they_are_excluded(read):
    (doubt,) = read("result,qualifier", "{},", "{},R").doubts
    data = read("result,qualifier", "{},", "{},R", **doubt.remedies[0].options)
    assert (data.values.tolist(), data.doubts) == (FOUND[1::2].tolist(), [])


def test_negative_grades_may_be_non_detects(read):
    assert kinds(read("Cu_pct", "{}", "-0.01")) == ["non-detects"]
    assert kinds(read("change_pct", "{}", "-0.01")) == []


@pytest.mark.parametrize(("cell", "log"), [("<2", False), ("<0.2", True), ("0.1", True)])
def test_neither_a_substitute_nor_a_logarithm_is_taken_for_no_data(read, cell, log):
    assert "missing" not in kinds(read("zinc", "10{}", cell, log=log))


def test_an_agency_s_codes_are_no_values_and_its_units_are_read(read):
    header = "determinand.notation,USGSPCode,result,determinand.unit.label"
    data = read(header, "0117,00618,{},mg/l", "0111,00608,{},mg/l")
    assert (data.value_name, data.unit, kinds(data)) == ("result", "mg/L", ["mixed"])


def test_an_indicator_variable_is_no_analyte(read):
    assert read("grade,indicator variable", "{},1", "{},2").doubts == []


@pytest.mark.parametrize("name", ["head", "pH", "DTW", "Water Level", "T (°C)", "top_m"])
def test_nd_means_not_determined_where_nothing_is_too_small_to_detect(read, name):
    data = read(name, "{}", "ND")
    assert (data.values.tolist(), data.doubts) == (FOUND[1::2].tolist(), [])


def test_a_symbol_that_could_be_two_analytes_is_refused(read):
    with pytest.raises(rbfgui.InputError, match="could be Co or CO"):
        read("analyte,result", "CO,{}", "Co,{}", where={"analyte": "co"})


def test_total_and_dissolved_are_doubted_though_the_columns_are_chosen(tmp_path):
    rows = [
        f"{x},{y},{part},{x / len(part)}"
        for x, y in zip(X, Y, strict=True)
        for part in ("Total", "Dissolved")
    ]
    (tmp_path / "a.csv").write_text("\n".join(["x,y,Fraction,lead", *rows]))
    assert kinds(rbfgui.read(tmp_path / "a.csv", ["x", "y"], "lead")) == ["mixed"]


def test_a_laboratory_s_letters_are_no_unit(read_text):
    cells = [f"{value}{['', '', ' B', '', ' E'][k % 5]}" for k, value in enumerate(FOUND)]
    rows = "".join(f"{x},{y},{cell}\n" for x, y, cell in zip(X, Y, cells, strict=True))
    data = read_text(f"x,y,lead\n{rows}")
    assert (data.values.tolist(), data.unit) == (FOUND.tolist(), "")


def test_whole_numbers_of_ph_are_no_classes(read):
    assert read("pH", "5", "{:.0f}", exclude=list(range(8, 26, 2))).doubts == []


def test_the_layers_of_a_drawing_are_not_formations(tmp_path):
    import ezdxf

    drawing = ezdxf.new()
    for k in range(8):
        line = [(x, 10 * k + x % 3, 100.5 + k) for x in range(0, 50, 10)]
        drawing.modelspace().add_polyline3d(line, dxfattribs={"layer": ["MAJOR", "MINOR"][k % 2]})
    drawing.saveas(tmp_path / "a.dxf")
    assert "mixed" not in kinds(rbfgui.read(tmp_path / "a.dxf"))


def test_estimates_count_in_a_text_field_of_a_gis_file(tmp_path):
    features = [
        {
            "type": "Feature",
            "properties": {"tce": cell},
            "geometry": {"type": "Point", "coordinates": [k, k * k]},
        }
        for k, cell in enumerate(["<1", "2.5 J", "7", "3 J"])
    ]
    path = tmp_path / "a.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert rbfgui.read(path).values.tolist() == [0.5, 2.5, 7, 3]


@pytest.mark.parametrize(
    ("header", "found", "unfound"),
    [
        ("As (ug/L),MDL (mg/L)", "{},0.002", "ND,0.002"),
        ("result,result_unit,qualifier,RL,MDL,RL_unit", "{},ug/l,,,,", ",,U,2000,900,ng/l"),
    ],
)
def test_a_limit_is_converted_to_the_unit_of_the_results(read, header, found, unfound):
    assert read(header, found, unfound).values[:2] == pytest.approx([1, FOUND[1]])


@pytest.mark.parametrize("cell", ["{}*", "{}**", "E{}", "~{}", "ca. {}", "{} (est)", "{} +/- 1"])
def test_an_estimate_or_a_footnote_is_not_dropped(read, cell):
    data = read("lead", "{}", cell)
    assert (data.values.tolist(), data.unit) == (FOUND.tolist(), "")


@pytest.mark.parametrize(("cell", "kind"), [("T", "unread limits"), ("5 to 7", "unread results")])
def test_a_lost_result_is_doubted_though_other_text_comes_first(read_text, cell, kind):
    cells = ["lost", *FOUND[1:-1], cell]
    rows = "".join(f"{x},{y},{cell}\n" for x, y, cell in zip(X, Y, cells, strict=True))
    assert kinds(read_text(f"x,y,snow\n{rows}")) == [kind]


def test_a_status_may_reject_a_result(read):
    assert kinds(read("result,status", "{},Accepted", "{},Rejected")) == ["rejected"]


def test_a_row_of_nines_may_stand_for_no_data(read):
    assert kinds(read("rain", "{}", "99.99")) == ["missing"]


def test_the_non_detects_of_an_added_file_are_halved_once_and_marked(read, tmp_path):
    added = tmp_path / "b.csv"
    added.write_text("x,y,As (mg/L),detected\n1,2,0.004,0\n3,1,0.007,1\n")
    data = read("As (ug/L),detected", "{},1", "2,0", add=added)
    assert data.values[-2:] == pytest.approx([2, 7])
    assert data.extras["non_detect"][-2:].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("header", "row", "is_doubted"),
    [
        ("units,nitrate", "@,{}", True),
        ("units,conc,pH", "@,{},7", True),
        ("lead,pH,units", "{},7,@", False),
        ("lead,MDL,RL,units", "{},1,2,@", True),
    ],
)
def test_mixed_units_are_doubted_wherever_their_column_stands(read, header, row, is_doubted):
    data = read(header, row.replace("@", "mg/L"), row.replace("@", "ug/L"))
    assert kinds(data) == ["units"] * is_doubted
