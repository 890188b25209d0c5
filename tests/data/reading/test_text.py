import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfgui
from rbfgui import InputError
from rbfgui.core import limits

ROWS = [
    [512003.5, 5846925.125, -12.5],
    [512110.25, 5846001.5, 1234.75],
    [512007.75, 5847300.25, 0.0],
    [512950.5, 5846555.75, 7.25],
    [512420.5, 5846111.5, 88.5],
]


def table(pattern="{x},{y},{z}\n", head="x,y,z\n", foot="", number=repr):
    cells = [dict(zip("xyz", map(number, row), strict=True)) for row in ROWS]
    return head + "".join(pattern.format(i=i + 1, **row) for i, row in enumerate(cells)) + foot


def zipped(text):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("survey/table.csv", text)
    return stream.getvalue()


def comma(number):
    return repr(number).replace(".", ",")


def grouped(separator, mark):
    return lambda x: f"{x:,}".translate(str.maketrans(",.", separator + mark))


SPACED = "{x} {y} {z}\n"
SAME = {
    "plain": table(),
    "no header": table(head=""),
    "no last newline": table().rstrip(),
    "crlf": table().replace("\n", "\r\n"),
    "cr": table().replace("\n", "\r"),
    "doubled cr": table().replace("\n", "\r\r\n"),
    "ctrl-z": table() + "\x1a",
    "bom": table(head="").encode("utf-8-sig"),
    "utf-16": table("{x}\t{y}\t{z}\r\n", "x\ty\tz\r\n").encode("utf-16"),
    "utf-16 unmarked": table().encode("utf-16-be"),
    "utf-32": table().encode("utf-32"),
    "cp1252": table(head="Rechtswert,Hochwert,Höhe\n").encode("cp1252"),
    "gzip": gzip.compress(table().encode()),
    "xz": lzma.compress(table().encode()),
    "bzip2": bz2.compress(table().encode()),
    "zip": zipped(table()),
    "semicolons": table("{x};{y};{z}\n", "x;y;z\n", number=comma),
    "semicolons, no header": table("{x};{y};{z}\n", "", number=comma),
    "tabs and commas": table("{x}\t{y}\t{z}\n", "", number=comma),
    "spaces and commas": table(SPACED, "", number=comma),
    "quoted commas": table('"{x}","{y}","{z}"\n', number=comma),
    "quoted thousands": table('"{x}","{y}","{z}"\n', number=grouped(",", ".")),
    "point thousands": table("{x};{y};{z}\n", "x;y;z\n", number=grouped(".", ",")),
    "space thousands": table("{x};{y};{z}\n", "x;y;z\n", number=grouped("\u00a0", ",")),
    "apostrophe thousands": table(number=grouped("'", ".")),
    "fortran": table(SPACED, "", number=lambda x: f"{x:.12E}".replace("E", "D")),
    "real minus": table().replace("-", "−"),
    "units in cells": table("{x},{y},{z} m\n"),
    "sep line": table("{x}|{y}|{z}\n", "sep=|\nx|y|z\n"),
    "markdown": table("| {x} | {y} | {z} |\n", "| x | y | z |\n|---|---|---|\n"),
    "padded": table("  {x} ,  {y} , {z}  \n"),
    "trailing commas": table("{x},{y},{z},,\n"),
    "commas and spaces mixed": table("{x} {y} {z},\n", ""),
    "tabs and spaces mixed": table("{i}\t {x}     {y}\t{z}\n", ""),
    "tabs for alignment": table("{x}\t{y}\t{z}\n", "").replace("\t", "\t\t", 3),
    "whole rows quoted": table('"{x},{y},{z}"\n', '"x,y,z"\n'),
    "titles": table(head="Survey of 12 March 2024\nOperator: A, B\n\nx,y,z\n"),
    "padded titles": table(head="Survey,,\nYear,2024,\n,,\nx,y,z\n"),
    "numbers above the names": table(head="1,2,3\nx,y,z\n"),
    "units row": table(head="x,y,z\nm,m,m\n"),
    "comments": table(SPACED + "# 1 2 3\n", "% made by hand\n# x y z\n"),
    "trailing comments": table("{x} {y} {z} # shot {i}\n", ""),
    "count": table(SPACED, "5\n"),
    "line of counts": table(SPACED, "3 5 16\n"),
    "empty rows": table("{x},{y},{z}\n,,\n\n"),
    "repeated header": table().replace("512007", "x,y,z\n512007"),
    "totals": table("P{i},{x},{y},{z}\n", "name,x,y,z\n", "Mean,512298.5,5846579.0,263.6\n"),
    "footer": table(foot="End of report, 5 rows\n"),
    "flight lines": table("Line 10{i}\n" + SPACED, "/ x y z\n"),
    "row numbers": table("{i},{x},{y},{z}\n", ""),
    "pandas index": table("{i},{x},{y},{z}\n", ",x,y,z\n"),
    "pandas names": table(head="0,1,2\n"),
    "r row names": table('"{i}" {x} {y} {z}\n', '"x" "y" "z"\n'),
    "ids and dates": table("BH {i},2024-03-0{i},{x},{y},{z}\n", "id,date,east,north,depth\n"),
    "hash labels": table("#{i},{x},{y},{z}\n", "hole,x,y,z\n"),
    "marked labels": table("P{i},{x},{y},{z}\n", "well,x,y,z\n")
    .replace("P2", "#A2")
    .replace("P3", "/3")
    .replace("P4", ">4m"),
    "gslib names that begin oddly": table("{x} {y} {z} 1\n", "title\n4\nX\nY\n137Cs\n%Cu\n"),
    "tecplot points": table(SPACED, 'VARIABLES="X" "Y" "T"\nZONE I=5, F=POINT\n'),
    "reordered": table("{z},{y},{x}\n", "Depth (m),Northing,Easting\n"),
    "names with units": table("{y} {x} {z}\n", "Y (m) X (m) Z (m)\n"),
    "quoted text": table('{x},{y},{z},"a, ""b""\n1,2,3,c"\n', "x,y,z,remark\n"),
    "inch marks": table('6" pipe,{x},{y},{z}\n', "kind,x,y,z\n"),
    "names with spaces": table("Rye " + SPACED, "").replace("Rye", "Ash Farm", 2),
    "unquoted comma in text": table("a,{x},{y},{z}\n", "site,x,y,z\n").replace("a,", "a, b,", 1),
    "last cell left off": table("{x},{y},{z}\n", "x,y,z,remark\n").replace("88.5", "88.5,wet"),
    "gslib": table("{i} {x} {y} {z}\n", "Title\n4\nID\nXlocation\nYlocation\nV, in ppm\n"),
    "geo-eas with commas": table("{i}7,{x},{y},{z}\n", "a.dat\n4\nID\nX\tm\nY\tm\nrain\tmm\n"),
}


def assert_rows(data, rows):
    assert np.column_stack([data.points, data.values]).tolist() == rows


@pytest.mark.parametrize("name", SAME)
def test_every_way_to_save_a_table_reads_the_same(read_text, name):
    assert_rows(read_text(SAME[name]), ROWS)


@pytest.mark.parametrize(
    "cell", ["", "NA", "NaN", "n/a", "#DIV/0!", "-", "inf", "-9999", "1E31", "lost", "****"]
)
def test_missing_is_never_zero(read_text, cell):
    data = read_text(table().replace("1234.75", cell))
    assert_rows(data, [ROWS[0], *ROWS[2:]])
    assert data.rows.tolist() == [2, 4, 5, 6]
    assert data.notes[-1] == "1 row with missing values left out."


def test_stray_text_is_named_with_its_line(read_text):
    data = read_text(table(head="").replace("512003.5", "about 5"))
    assert_rows(data, ROWS[1:])
    assert "“about 5” on line 1" in data.notes[0]


def test_a_gap_in_lined_up_columns_stays_in_its_column(read_text):
    text = table("{x:>10} {y:>12} {z:>8} {i:>3}\n", "x y a b\n").replace("1234.75", " " * 7)
    assert_rows(read_text(text, value="a"), [ROWS[0], *ROWS[2:]])
    assert read_text(text, value="b").values.tolist() == [1, 2, 3, 4, 5]


def test_a_row_that_is_cut_short_is_left_out(read_text):
    data = read_text(table(SPACED, "", "512000.5 58"))
    assert_rows(data, ROWS)
    assert "too few cells" in data.notes[0]


def test_fewer_names_than_columns_and_a_date(read_text):
    rows = (f"2001-0{k},2001.{k}5,31{k}.5,-9.99\n" for k in range(1, 7))
    data = read_text("Date,Decimal Date,Average\n" + "".join(rows))
    assert (data.coord_names, data.value_name) == (("Decimal Date",), "Average")
    assert data.values[0] == 311.5


def test_dates_are_the_axis_of_a_lone_column(read_text):
    data = read_text("day,flow\n2023-01-01,5\n2023-07-02T12:00,6\n2024-01-01,7\n")
    assert_rows(data, [[2023, 5], [2023.5, 6], [2024, 7]])


@pytest.mark.parametrize(
    "days",
    [
        ("2023-01-01", "2023-07-02T14:00+02:00", "2024-01-13T00:00:00.000Z"),
        ("2023/1/1", "2023/07/02 12:00", "2024/01/13"),
        ("01.01.2023", "02.07.2023 12:00:00", "13.01.2024"),
        ("1/1/2023 12:00 AM", "7/2/2023 12:00 PM", "1/13/2024"),
        ("01/01/2023", "02/07/2023 12:00", "13/01/2024"),
        ("1-Jan-2023", "Jul 2 2023 12:00", "13 January 2024"),
        ("2023-01-01;00:00", "2023-07-02;12:00", "2024-01-13;00:00"),
    ],
)
def test_a_date_can_be_any_axis(read_text, days):
    names = "x;date;time;v\n" if ";" in days[0] else "x;date;v\n"
    data = read_text(names + "".join(f"1;{day};5\n" for day in days), coords=["x", "date"])
    np.testing.assert_allclose(data.points[:, 1], [2023, 2023.5, 2024 + 12 / 366], rtol=1e-15)
    assert data.coordinates.axes[1].label(data.points[2, 1]) == "2024-01-13"


def test_an_ambiguous_date_is_asked_about_and_an_impossible_one_is_counted(read_text):
    text = "date,flow\n01/01/2023,5\n02/01/2023,6\n03/01/2023,7\n30/02/2023,8\n"
    with pytest.raises(InputError, match=r"--dates day-first .* --dates month-first"):
        read_text(text)
    data = read_text(text, dates="month-first")
    np.testing.assert_allclose((data.points[:, 0] - 2023) * 365, [0, 31, 59], atol=1e-9)
    assert "“30/02/2023” on line 5" in data.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_columns_of_text_are_kept(read_text, encoding):
    text = table('"Bø, {i}",{x},{y},{z}, dry \n', "well,x,y,z,state\n")
    kept = read_text(text.encode(encoding)).table
    assert [kept.cell(row, 0) for row in range(5)] == [f"Bø, {k}" for k in range(1, 6)]
    assert set(kept.column(4)) == {b"dry"}


def test_every_line_that_is_left_out_is_counted(read_text):
    notes = read_text(table().replace("512007", "# 1,2,3\n,,\n,,\nlunch\n512007")).notes
    assert [note.split(" such")[0] for note in notes] == [
        "1 line of comments among the data skipped,",
        "2 lines of empty cells skipped,",
        "1 line of text among the data skipped,",
    ]


def test_degrees_minutes_and_seconds(read_text):
    data = read_text("lat;lon;rain\n34°30'S;18°15'36\"E;5\n33.25°S;19°W;6\n")
    np.testing.assert_allclose(data.points, [[18.26, -34.5], [-19, -33.25]])


@pytest.mark.parametrize(
    ("names", "encoding"),
    [("Долгота,Широта,Высота над морем", "cp1251"), ("x,y,Température °C", "cp1252")],
)
def test_names_in_a_code_page(read_text, names, encoding):
    assert read_text(table(head=names + "\n").encode(encoding)).value_name == names.split(",")[2]


def test_an_ambiguous_comma_is_asked_about(read_text):
    text = "x\ty\tz\n1,250\t2,500\t3,125\n4,750\t5,500\t6,375\n"
    with pytest.raises(InputError, match=r"“1,250” on line 2.*decimal"):
        read_text(text)
    assert read_text(text, decimal="comma").values.tolist() == [3.125, 6.375]
    assert read_text(text, decimal="point").values.tolist() == [3125, 6375]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("x,y,z\n", "No line holds a number"),
        (table(number=comma), "commas seem to stand both"),
        (table().replace("1234.75", "1,234.75"), "Line 3 has 4 cells"),
        (table() + table("{y},{x},{z}\n", "y,x,z\n"), "Line 7 begins a second table"),
        (table("{x},{y},deep\n"), "column z holds text"),
        (table("{x},{y}\n", "easting,northing\n"), "coordinates and a value"),
        ("1.5 2.5 3.5 4\n1.25 2 3\n" * 4, "too few cells"),
        (gzip.compress(table().encode())[:-20], "damaged or cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as .xlsx"),
        (bytes(range(256)), "neither text"),
        pytest.param(table() + "1," * 750_000 + "\n", "on one line", id="long line"),
        (table(SPACED, 'VARIABLES="X","Y","T"\nZONE N=5, E=1, F=FEPOINT\n', "1 2 3\n"), "Tecplot"),
        (table(SPACED, "$MeshFormat\n2.2 0 8\n"), "Gmsh"),
        (table(SPACED, "# a log\n~Version\nVERS. 2.0 :\n~A\n"), "LAS well log"),
        (table(head='<?xml version="1.0"?>\n<kml>\n<coordinates>\n'), "KML"),
        (table("[{x},{y},{z}],\n", "[\n"), "JSON"),
        (table("VRTX {i} {x} {y} {z}\n", "GOCAD TSurf 1\n"), "GOCAD"),
    ],
)
def test_what_cannot_be_read_names_its_cause(read_text, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(content)


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="Check the name"):
            rbfgui.read(path)


@pytest.mark.parametrize(
    ("limit", "size"), [("MAX_ROWS", 4), ("MAX_COLUMNS", 2), ("MAX_UNPACKED_BYTES", 2000)]
)
def test_limits(read_text, monkeypatch, limit, size):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match="the limit is"):
        read_text(gzip.compress(table().encode() + b"\n" * 5000))


@pytest.mark.parametrize("form", ["{!r}", "{:.18e}", "{:.25e}", "{:.3e}"])
def test_numbers_are_correctly_rounded(read_text, form):
    rng = np.random.default_rng(0)
    numbers = (rng.standard_normal(6000) * 10.0 ** rng.integers(-250, 19, 6000)).tolist()
    cells = [form.format(number) for number in numbers]
    cells += [
        str(2**53 + 1),
        str(2**63 + 2**10),
        f"{2**53 + 1}.000000000000000001",
        "0e99",
        "5e-324",
    ]
    data = read_text("".join(f"{k},{cell}\n" for k, cell in enumerate(cells)), missing=[])
    assert data.values.tolist() == [float(cell) for cell in cells]


PIECES = ["1", "2.5", "-3,5", "1e400", "1e99", "x", "y", "NA", ",", ";", "\t", " ", '"', "#", "\n"]


@settings(max_examples=150)
@given(st.data())
def test_any_bytes_give_a_dataset_or_an_input_error(read_text, source):
    content = source.draw(st.sampled_from(list(SAME.values())))
    content = content.encode() if isinstance(content, str) else content
    junk = st.lists(st.sampled_from(PIECES), max_size=40).map(lambda x: "".join(x).encode())
    start = source.draw(st.integers(0, len(content)))
    stop = source.draw(st.sampled_from([start, start + 3, len(content)]))
    try:
        data = read_text(content[:start] + source.draw(junk | st.binary()) + content[stop:])
    except InputError:
        return
    assert np.isfinite(data.points).all() and np.isfinite(data.values).all()
    assert len(data.points) == len(data.values) == len(data.rows) > 0
