"""Long tables from a laboratory, with filters, non-detects, joins and added files together."""

import unicodedata

import numpy as np
import pytest

import rbfgui
from rbfgui import InputError
from rbfgui.core.remarks import as_remarks, has_kind
from rbfgui.data.ground import Ground

PLACES = np.random.default_rng(3).integers(0, 900, (12, 2)).tolist()
WELLS = [(f"W{k}", x, y) for k, (x, y) in enumerate(PLACES)]
FOUND = [1.25 + 0.5 * (5 * k % 12) for k in range(12)]


@pytest.fixture
def read(written):
    """Reads results that are joined to the wells. `cells(k)` gives the rows of well k."""

    def read(header, cells, **options):
        rows = [(name, *row) for k, (name, *_) in enumerate(WELLS) for row in cells(k)]
        wells = written("well,x,y", WELLS, "wells.csv")
        return rbfgui.read(written(f"well,{header}", rows), locations=wells, **options)

    return read


def test_rl_beside_results_is_a_reporting_limit_and_no_axis(read):
    data = read("result,RL", lambda k: [("ND" if k < 2 else FOUND[k], x) for x in (0.1, 0.3)])
    assert data.dim == 2 and data.values.tolist() == pytest.approx([0.1, 0.1, *FOUND[2:]])


def test_rl_beside_the_coordinates_is_still_a_height(written):
    rows = [(x, y, level, FOUND[k]) for k, (x, y) in enumerate(PLACES) for level in (90, 80, 70)]
    assert rbfgui.read(written("east,north,RL,result", rows)).axis_names[2] == "RL"


def test_a_marker_that_stands_apart_only_from_one_analyte(read):
    def cells(k):
        return [("NO3", FOUND[k] if k else -999), ("ORP", -60 * FOUND[k]), ("TDS", 3e3 * FOUND[k])]

    assert read("analyte,result", cells, where={"analyte": "NO3"}).values.tolist() == FOUND[1:]


def test_negative_limits_by_a_column_of_units_and_a_code_among_them(read):
    def cells(k):
        return [([-0.5, -0.5, -0.5, -9][k] if k < 4 else FOUND[k], "mg/kg")]

    assert has_kind(read("result,unit", cells).doubts, "non-detects")
    data = read("result,unit", cells, non_detects="half")
    assert data.values.tolist() == [0.25] * 3 + FOUND[4:]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((x, 0.25) for x in ("<0.5", "less than 0.5", "LT 0.5", "ND @ 0.5", "<MDL (0.5)")),
        *((x, min(FOUND[1:]) / 2) for x in ("N/D", "Not Detected.", "below LOD", "ND*")),
    ],
)
def test_non_detects_in_words_and_in_the_first_row(read, cell, value):
    assert read("Pb", lambda k: [(FOUND[k] if k else cell,)]).values[0] == value


def test_a_non_detect_that_cannot_be_read_is_doubted(read):
    data = read("Pb", lambda k: [(FOUND[k] if k != 4 else "<2 mg/kg",)])
    assert has_kind(data.doubts, "unread limits")


def test_spikes_and_blanks_are_offered_for_leaving_out(read):
    def cells(k):
        return [("N", FOUND[k])] + [("Matrix Spike", 105)] * (k == 3)

    [doubt] = read("sample type,result", cells).doubts
    data = read("sample type,result", cells, **doubt.remedies[0].options)
    assert data.values.tolist() == FOUND and not data.doubts


def test_places_that_are_written_only_in_their_first_row(written):
    rows = [(*(well if day == 1 else [""] * 3), day * 1.5) for well in WELLS for day in (1, 2)]
    assert "12 rows with a value have no name" in rbfgui.read(written("well,x,y,v", rows)).doubts[0]


@pytest.mark.parametrize("encoding", ["decomposed", "one stray byte"])
def test_one_label_in_two_encodings(written, encoding):
    rows = [(x, y, name, FOUND[k]) for k, (x, y) in enumerate(PLACES) for name in ("Benzène", "Pb")]
    path = written("x,y,analyte,result", rows)
    other = unicodedata.normalize("NFD", "è").encode() if encoding == "decomposed" else b"\xe8"
    path.write_bytes(path.read_bytes().replace("è".encode(), other, 1))
    assert rbfgui.read(path, where={"analyte": "Benzène"}).values.tolist() == FOUND


def test_an_added_file_is_filtered_as_the_first_is(written):
    def saved(name, wells, analytes):
        rows = [(*PLACES[k], x, FOUND[k] + 100 * (x != "Zn")) for k in wells for x in analytes]
        return written("x,y,Analyte,result", rows, name)

    first, options = saved("a.csv", range(8), ("Pb", "Zn")), {"where": {"Analyte": "Zn"}}
    data = rbfgui.read(first, add=[saved("b.csv", range(8, 12), ("Pb", "Zn"))], **options)
    assert data.values.tolist() == FOUND and not data.doubts
    data = rbfgui.read(first, add=[saved("c.csv", range(8, 12), ("Pb",))], **options)
    assert "c.csv has no row where Analyte is Zn" in data.doubts[0]


def test_faults_in_the_deviations_are_named(written, read):
    stations = [(name, depth, 90, -60) for name, *_ in WELLS for depth in (0, 30, 60)]
    stations[4], stations[8] = ("W1", 30, 90, 60), ("W2", 60, "", -60)
    survey = written("well,depth,azimuth,dip", stations, "survey.csv")
    data = read("from,to,Cu", lambda k: [(0, 40, FOUND[k]), (40, 80, 2)], deviations=survey)
    assert "(W1 at 30, W1 at 60)" in data.doubts[0]
    assert "1 row of the deviations with no depth, azimuth or dip not used: 10." in data.notes


def test_a_row_of_units_reaches_the_measures(written):
    rows = [("m", "m", "ft"), *((x, y, z) for (x, y), z in zip(PLACES, FOUND, strict=True))]
    data = rbfgui.read(written("x,y,top", rows))
    assert Ground.of(data.coordinates).height_factor(data.kind) == 0.3048


def test_a_refusal_keeps_its_remedies_apart_from_its_text(tmp_path):
    (path := tmp_path / "a.txt").write_text("x\tv\n1\t1,250\n2\t2,500\n3\t3,125\n")
    with pytest.raises(InputError, match="--decimal comma") as caught:
        rbfgui.read(path)
    [remark] = as_remarks(caught.value.args)
    assert "--" not in remark.text and "a.txt" in remark.text
    assert rbfgui.read(path, **remark.remedies[1].options).values[0] == 1.25


def test_a_year_keeps_all_its_dates_though_some_are_written_as_just_that_year(written):
    rows = [(x, y, "2020" if k % 2 else "2020-05-01", FOUND[k]) for k, (x, y) in enumerate(PLACES)]
    rows += [(x, y, "2021-05-01", 99) for x, y in PLACES]
    data = rbfgui.read(written("x,y,date,value", rows), where={"date": 2020})
    assert data.values.tolist() == FOUND


@pytest.mark.parametrize(("bare", "is_doubted"), [(0.25, True), (25.5, False)])
def test_fractions_are_not_taken_for_the_percentages_beside_them(written, bare, is_doubted):
    rows = [(x, y, bare if k % 3 else f"{FOUND[k]}%") for k, (x, y) in enumerate(PLACES)]
    data = rbfgui.read(written("x,y,moisture", rows))
    assert any("looks like a result" in doubt for doubt in data.doubts) == is_doubted
    assert (len(data.values), data.unit) == ((8, "") if is_doubted else (12, "%"))
