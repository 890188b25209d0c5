"""DXF drawings, written here by ezdxf or by hand."""

import contextlib

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.math import OCS

import rbfgui
from rbfgui import InputError
from rbfgui.core.progress import SILENT
from rbfgui.data.reading import read_table
from rbfgui.data.reading.formats import drawings, read_linework

SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]
HILL = [(0, 0, 5), (40, 0, 6), (40, 40, 8), (0, 40, 7)]


@pytest.fixture
def drawn(tmp_path):
    """Saves what a function draws in model space."""

    def save(draw, version="R2010", units=0, fmt="asc"):
        document = ezdxf.new(version, units=units)
        draw(document.modelspace())
        document.saveas(tmp_path / "a.dxf", fmt=fmt)
        return tmp_path / "a.dxf"

    return save


def vertices(path):
    return read_table(path, {}).numbers[:, :3]


@pytest.mark.parametrize("fmt", ["asc", "bin"])
@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
def test_points_and_lines_keep_their_heights(drawn, version, fmt):
    def draw(space):
        space.add_point((1, 2, 3), {"layer": "Höhen"})
        space.add_polyline2d(SQUARE, close=True, dxfattribs={"elevation": (0, 0, 96.2)})
        space.add_polyline3d(HILL)
        space.add_line(*HILL[:2])
        space.add_3dface(HILL[:3])

    table = read_table(drawn(draw, version, fmt=fmt), {})
    ring = [(*corner, 96.2) for corner in [*SQUARE, SQUARE[0]]]
    expected = [(1, 2, 3), *ring, *HILL, *HILL[:2], *HILL[:3], HILL[0]]
    np.testing.assert_array_equal(table.numbers[:, :3], expected)
    assert table.line_of_row.tolist() == [-1] + [0] * 5 + [1] * 4 + [2] * 2 + [-1] * 4
    assert "Höhen" in table.layers


@pytest.mark.parametrize("extrusion", [(0, 0, -1), (0.6, 0, 0.8)])
def test_flat_entities_are_moved_out_of_their_own_plane(drawn, extrusion):
    def draw(space):
        space.add_lwpolyline(SQUARE, dxfattribs={"elevation": 7, "extrusion": extrusion})
        space.add_circle((3, 4, 7), 2, {"extrusion": extrusion})

    found, plane = vertices(drawn(draw)), OCS(extrusion)
    np.testing.assert_allclose(found[:4], [plane.to_wcs((*x, 7)).xyz for x in SQUARE], atol=1e-12)
    np.testing.assert_allclose(np.linalg.norm(found[4:] - plane.to_wcs((3, 4, 7)).xyz, axis=1), 2)
    np.testing.assert_allclose(found @ extrusion, 7)


@pytest.mark.parametrize(
    ("draw", "area"),
    [
        (lambda x: x.add_circle((0, 0), 2), 4 * np.pi),
        (lambda x: x.add_ellipse((0, 0), (4, 0), 0.5), 8 * np.pi),
        (lambda x: x.add_lwpolyline([(0, 0, 1), (4, 0, 1)], "xyb", close=True), 4 * np.pi),
        (
            lambda x: x.add_lwpolyline(
                [(0, 0, 0), (4, 0, 0), (4, 4, 0), (0, 4, -1)], "xyb", close=True
            ),
            16 - 2 * np.pi,
        ),
        (lambda x: x.add_circle((0, 0), 2).to_spline(), 4 * np.pi),
    ],
)
def test_closed_curves_enclose_their_area(drawn, draw, area):
    [ring] = read_linework(drawn(draw)).lines
    assert (ring[0] == ring[-1]).all()
    assert shapely.Polygon(ring).area == pytest.approx(area, rel=2e-3)


def test_an_arc_runs_counterclockwise_and_a_spline_through_its_points(drawn):
    arc = vertices(drawn(lambda space: space.add_arc((0, 0, 2), 1, 270, 90)))
    np.testing.assert_allclose(arc[[0, -1]], [[0, -1, 2], [0, 1, 2]], atol=1e-12)
    assert arc[:, 0].min() > -1e-12
    spline = vertices(drawn(lambda space: space.add_spline([(*x, 9.1) for x in SQUARE])))
    assert (spline[:, 2] == 9.1).all()
    assert shapely.LineString(spline).distance(shapely.points(SQUARE)).max() < 0.01


def polygon_mesh(space):
    mesh = space.add_polymesh((2, 2))
    for place, corner in zip(np.ndindex(2, 2), HILL, strict=True):
        mesh.set_mesh_vertex(place, corner)


def new_mesh(space):
    with space.add_mesh().edit_data() as mesh:
        mesh.add_face(HILL)


@pytest.mark.parametrize(
    "draw", [lambda x: x.add_polyface().append_face(HILL), polygon_mesh, new_mesh]
)
def test_meshes_give_their_vertices_and_no_lines(drawn, draw):
    table = read_table(drawn(draw), {})
    np.testing.assert_array_equal(table.numbers[:, :3], HILL)
    assert table.line_of_row is None


def test_a_block_of_data_is_placed_and_a_symbol_is_its_point(drawn):
    def draw(space):
        blocks = space.doc.blocks
        blocks.new("hill", base_point=(40, 0, 0)).add_polyline3d(HILL)
        blocks.new("site").add_blockref("hill", (0, 0, 100), {"rotation": 90})
        blocks.new("mark").add_circle((0, 0), 1)
        space.add_blockref("site", (1000, 2000), {"layer": "ground"}).set_scale(2)
        space.add_blockref("mark", (900, 2000, 211)).grid((1, 2), (0, 30))
        space.add_blockref("mark", (-950, 2050, -212), {"extrusion": (0, 0, -1)})

    table = read_table(drawn(draw), {})
    hill = [(1000 - 2 * y, 2000 + 2 * (x - 40), 200 + 2 * z) for x, y, z in HILL]
    marks = [(900, 2000, 211), (930, 2000, 211), (950, 2050, 212)]
    np.testing.assert_allclose(table.numbers[:, :3], hill + marks)
    assert table.line_of_row.tolist() == [0] * 4 + [-1] * 3 and "ground" in table.layers


def test_a_small_block_of_surveyed_points_is_no_symbol(drawn):
    def draw(space):
        block = space.doc.blocks.new("survey")
        for corner in HILL:
            block.add_point(corner)
        space.add_blockref("survey", (0, 0))
        space.add_point((9000, 0, 1))

    np.testing.assert_array_equal(vertices(drawn(draw))[:-1], HILL)


def test_heights_in_the_attributes_of_symbols(drawn):
    def draw(space):
        space.doc.blocks.new("mark").add_line((-1, 0), (1, 0))
        for x, y, z in HILL:
            space.add_blockref("mark", (x, y)).add_attrib("ELEV", str(z))

    data = rbfgui.read(drawn(draw))
    np.testing.assert_array_equal(np.column_stack([data.points, data.values]), HILL)


def test_a_block_that_contains_itself(drawn):
    def draw(space):
        space.doc.blocks.new("loop").add_blockref("loop", (1, 1))
        space.add_blockref("loop", (0, 0))

    with pytest.raises(InputError, match="contains itself"):
        rbfgui.read(drawn(draw))


@pytest.mark.parametrize(
    ("code", "east", "unit"), [(2, 5e5, "ft"), (4, 0, "mm"), (4, 5e5, ""), (1, 0, ""), (0, 0, "")]
)
def test_the_unit_unless_it_is_a_blank_drawings_on_a_map(drawn, code, east, unit):
    path = drawn(lambda x: x.add_polyline3d(np.add(HILL, [east, 9 * east, 0])), units=code)
    assert list(read_table(path, {}).units[:3]) == [unit] * 3 * bool(unit)


def test_a_frame_on_the_layer_of_the_heights_is_doubted(drawn):
    def draw(space):
        space.add_polyline3d(np.add(HILL, [1, 1, 100]))
        space.add_lwpolyline(SQUARE)

    assert "--missing 0" in rbfgui.read(path := drawn(draw)).doubts[0]
    assert rbfgui.read(path, missing=[0]).values.tolist() == [105, 106, 108, 107]


def test_what_is_not_read_is_named(drawn):
    with pytest.raises(InputError, match=r"does not read: 3DSOLID \(1\)"):
        rbfgui.read(drawn(lambda x: x.add_3dsolid().__setattr__("sat", ["solid"])))
    with pytest.raises(InputError, match="only lettering"):
        rbfgui.read(drawn(lambda x: x.add_text("12.5")))

    def draw(space):
        space.add_polyline3d(HILL)
        space.doc.add_xref_def("other.dxf", "other")
        space.add_blockref("other", (0, 0))
        space.doc.layout().add_point((5, 5, 5))

    data = rbfgui.read(drawn(draw))
    assert len(data.values) == 4 and "other drawings" in data.doubts[0]


def test_outlines_count_once_and_a_hatch_keeps_its_hole(drawn):
    def draw(space):
        space.add_lwpolyline(SQUARE, close=True)
        space.add_lwpolyline(SQUARE[::-1], close=True)
        hatch = space.add_hatch()
        hatch.paths.add_polyline_path(SQUARE)
        hatch.paths.add_polyline_path([(2, 2), (4, 2), (4, 4), (2, 4)])

    found = read_linework(drawn(draw))
    [[outer, *holes]] = found.polygons
    assert len(found.lines) == 1 and shapely.Polygon(outer, holes).area == 96


@pytest.mark.parametrize("markers", ["", "100 AcDbEntity 100 AcDbPolyline"])
@pytest.mark.parametrize("version", ["", "AC1009", "AC1015"])
def test_a_simple_writers_polyline_keeps_its_elevation(tmp_path, version, markers):
    header = f"0 SECTION 2 HEADER 9 $ACADVER 1 {version} 0 ENDSEC" if version else ""
    line = f"0 LWPOLYLINE 8 c {markers} 90 3 70 1 38 120 10 0 20 0 10 5 20 1 10 5 20 5"
    words = f"{header} 0 SECTION 2 ENTITIES {line} 0 ENDSEC 0 EOF".split()
    (path := tmp_path / "a.dxf").write_text("\n".join(words))
    assert vertices(path).tolist() == [[0, 0, 120], [5, 1, 120], [5, 5, 120], [0, 0, 120]]
    path.write_text("\n".join(words).replace("120", "12x0"))
    with pytest.raises(InputError, match="could not be read as DXF"):
        read_table(path, {})


def test_damaged_entities_give_a_table_or_an_input_error(drawn):
    def draw(space):
        space.add_polyline2d([(0, 0, 1), (4, 0, 0), (4, 4, 0)], "xyb")
        space.add_arc((0, 0, 2), 1, 270, 90)

    path = drawn(draw, "R12")
    lines = path.read_text().split("ENTITIES\n")[1].splitlines()
    for index in range(len(lines)):
        junk = ["nan", "1e999", "x", "0", "-7"][index % 5]
        body = "\n".join([*lines[:index], junk, *lines[index + 1 :]])
        path.write_text(f"0\nSECTION\n2\nENTITIES\n{body}")
        with contextlib.suppress(InputError):
            assert np.isfinite(read_table(path, {}).numbers[:, :2]).all()


def test_a_repeated_cross_in_space_is_a_symbol(drawn):
    def draw(space):
        cross = space.doc.blocks.new("cross")
        for arm in 2 * np.eye(3):
            cross.add_line(-arm, arm)
        for corner in HILL:
            space.add_blockref("cross", corner)

    np.testing.assert_array_equal(vertices(drawn(draw)), HILL)


@pytest.mark.parametrize("hide", ["freeze", "off"])
def test_a_layer_that_is_not_shown_is_doubted(drawn, hide):
    def draw(space):
        getattr(space.doc.layers.add("Old"), hide)()
        space.add_polyline3d(HILL, dxfattribs={"layer": "New"})
        space.add_point((5, 5, 7), {"layer": "OLD"})

    path = drawn(draw)
    assert "turned off are read with the rest: OLD." in read_table(path, {}).doubts[0]
    assert not read_table(path, {"layer": "New"}).doubts


@pytest.mark.parametrize(("version", "ending"), [("R12", b"\r\n"), ("R2018", b"\n")])
def test_the_fast_path_reads_what_ezdxf_reads(drawn, monkeypatch, version, ending):
    def draw(space):
        rng = np.random.default_rng(0)
        space.doc.blocks.new("mark").add_circle((0, 0), 0.1)
        for k in range(16):
            corners, own = 100 * rng.random((4, 3)), {"layer": ["0", "Höhen", "a b"][k % 3]}
            flat = own | {"extrusion": (0, 0, -1 if k % 5 == 0 else 1)}
            bent = np.column_stack([corners[:, :2], [0, k % 7 == 0, 0, 0]])
            space.add_point(corners[0], own)
            space.add_text("12.5")
            space.add_line(*corners[:2], own)
            space.add_3dface(corners[: 3 + k % 2], own)
            space.add_polyline3d(corners, close=k % 2, dxfattribs=own)
            raised = flat | {"elevation": (0, 0, k)}
            space.add_polyline2d(bent, "xyb", close=k % 2, dxfattribs=raised)
            if version != "R12":
                space.add_lwpolyline(bent, "xyb", close=k % 2, dxfattribs=flat | {"elevation": k})
            if k % 9 == 0:
                space.add_blockref("mark", corners[1]).add_attrib("ELEV", "3")
                space.add_polyface().append_face(corners)
                space.doc.layout().add_point(corners[2])

    path = drawn(draw, version)
    path.write_bytes(content := path.read_bytes().replace(b"\n", ending))
    assert sum(map(len, drawings.plain_entities(content, SILENT).runs)) > 64
    fast = read_table(path, {})
    monkeypatch.setattr(drawings, "plain_entities", lambda data, _: drawings.Plain(data, [], 0))
    slow = read_table(path, {})
    np.testing.assert_array_equal(fast.numbers, slow.numbers)
    np.testing.assert_array_equal(fast.line_of_row, slow.line_of_row)
    assert (fast.notes, fast.doubts, fast.layers) == (slow.notes, slow.doubts, slow.layers)
    assert all((cells == slow.texts[index]).all() for index, cells in fast.texts.items())
