"""Slips in coordinates, mixed datums, and the short ways in which people write dates."""

import numpy as np
import pytest

import rbfgui
from rbfgui.core.progress import SILENT
from rbfgui.data.reading import read_points

SHARES = np.random.default_rng(2).random((30, 3))
UTM, DEGREES = ([500_000, 4_100_000, 5], 1000), ([-93.5, 44, 5], 0.5)


def kinds(data):
    return [doubt.kind for doubt in data.doubts]


@pytest.mark.parametrize(
    ("names", "place", "slip", "cause"),
    [
        ("lon,lat,v", DEGREES, lambda x, y: (-x, y), "sign"),
        ("lon,lat,v", ([150.5, -34, 5], 0.5), lambda x, y: (-x, y), "sign"),
        ("x,y,v", UTM, lambda x, y: (y, x), "swapped"),
        ("x,y,v", UTM, lambda x, y: (x, y / 10), "digit"),
    ],
)
def test_a_site_that_a_slip_has_moved_is_doubted(saved, names, place, slip, cause):
    rows = place[0] + SHARES * place[1]
    rows[6, :2] = slip(*rows[6, :2])
    (doubt,) = rbfgui.read(path := saved(names, rows)).doubts
    assert cause in doubt and "row 8" in doubt
    assert rbfgui.read(path, **doubt.remedies[0].options).doubts == []


def test_a_distant_base_station_is_no_slip(saved):
    rows = UTM[0] + SHARES * UTM[1]
    rows[6, 0] += 60_000
    assert rbfgui.read(saved("x,y,v", rows)).doubts == []


@pytest.mark.parametrize(
    ("names", "labels", "is_doubted"),
    [
        ("level,vertical_datum", ("NGVD29", "NAVD88"), True),
        ("nitrate,vertical_datum", ("NGVD29", "NAVD88"), False),
        ("nitrate,datum", ("NAD27", "NAD83"), True),
        ("nitrate,datum", ("WGS84", "NAD83"), False),
        ("nitrate,epsg", (32633, 32634), True),
        ("nitrate,epsg", (32633, 32633), False),
    ],
)
def test_several_datums_are_doubted_where_they_matter(read_text, names, labels, is_doubted):
    rows = (f"{x},{y},{v},{labels[k % 2]}" for k, (x, y, v) in enumerate(UTM[0] + SHARES * UTM[1]))
    assert kinds(read_text("\n".join([f"x,y,{names}", *rows]))) == ["datums"] * is_doubted


@pytest.mark.parametrize(
    ("form", "options"),
    [
        *((form, {}) for form in ("%d-%b-%y", "%d%b%Y", "%d/%b/%Y", "%Y-%b-%d", "%b-%d-%Y")),
        *((form, {}) for form in ("%b %Y", "%m/%d/%y", "%d/%m/%y %H:%M", "%d.%m.%y")),
        ("%y-%m-%d", {"dates": "year-first"}),
    ],
)
def test_short_dates_are_those_that_iso_dates_give(read_text, form, options):
    days = np.array(["2023-03-15", "1998-12-15", "2005-01-15"], "datetime64[D]").tolist()
    short, iso = (
        read_text("date,level\n" + "".join(f"{x:{own}},{x.month}.5\n" for x in days), **options)
        for own in (form, "%Y-%m-%d")
    )
    assert short.points.tolist() == iso.points.tolist()
    assert any("two digits" in note for note in short.notes) == ("%y" in form)


@pytest.mark.parametrize(
    ("name", "form"), [("ref", "1-2-{}"), ("Hole", "21-MAR-{}"), ("place", "Marsh 20{}")]
)
def test_the_names_of_samples_are_no_dates(read_text, name, form):
    rows = (f"{form.format(k + 10)},{x},{y},{v}" for k, (x, y, v) in enumerate(SHARES))
    assert not read_text("\n".join([f"{name},x,y,v", *rows])).table.dates


def test_points_in_feet_are_converted_for_a_fit_in_metres(saved):
    data = rbfgui.read(saved("x,y,depth (m),v", SHARES, SHARES.sum(axis=1)), [0, 1, 2])
    path = saved("x,y,depth_ft", SHARES / [1, 1, 0.3048], name="points.csv")
    np.testing.assert_allclose(read_points(path, data, SILENT), SHARES)


def test_an_o_after_a_longitude_may_mean_east_or_west(read_text):
    rows = (f"{3 + x:.4f}°O,{40 + y:.4f}°N,{v}" for x, y, v in SHARES)
    (doubt,) = read_text("\n".join(["lon,lat,v", *rows])).doubts
    assert "taken for east" in doubt
