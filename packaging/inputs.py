"""Small files for the main job, one for each library that reads a format.

Their heights lie on one plane, so that the right result is known. The standard library cannot write
lidar, so points.laz is kept here: it has 3 × 3 points of the plane.
"""

import shutil
import zipfile
from pathlib import Path

SITES = [(7.0 * (k * 5 % 13), 8.0 * k) for k in range(13)]
_SHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006/relationships"


def height(x: float, y: float) -> float:
    return 100 + x / 2 + y / 4


def write_inputs(folder: Path) -> None:
    _write_workbook(folder / "sites.xlsx")
    _write_drawing(folder / "spots.dxf")
    shutil.copy(Path(__file__).with_name("points.laz"), folder)
    rows = [f"{x},{y},2024-0{month}-01,{height(x, y)}\n" for month in (1, 2) for x, y in SITES]
    (folder / "dated.csv").write_text("x,y,date,высота поверхности\n" + "".join(rows), "cp1251")
    (folder / "fault.csv").write_text("x,y\n15000,-1000\n15000,20000\n")  # in jacksboro
    (folder / "probe.csv").write_text("x,y\n30,50\n")


def _write_workbook(path: Path) -> None:
    names = "".join(f'<c t="inlineStr"><is><t>{name}</t></is></c>' for name in "xyz")
    numbers = ["".join(f"<c><v>{v}</v></c>" for v in (x, y, height(x, y))) for x, y in SITES]
    rows = "".join(f"<row>{cells}</row>" for cells in [names, *numbers])
    link = f'<Relationships xmlns="{_PACKAGE}"><Relationship Id="a" Type="{_LINKS}/{{}}" '
    link += 'Target="{}"/></Relationships>'
    parts = {
        "_rels/.rels": link.format("officeDocument", "xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": link.format("worksheet", "worksheets/sheet1.xml"),
        "xl/workbook.xml": f'<workbook xmlns="{_SHEET}" xmlns:r="{_LINKS}"><sheets>'
        '<sheet name="Sites" sheetId="1" r:id="a"/></sheets></workbook>',
        "xl/worksheets/sheet1.xml": f'<worksheet xmlns="{_SHEET}"><sheetData>{rows}</sheetData>'
        "</worksheet>",
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


def _write_drawing(path: Path) -> None:
    corners = [(-5, -5), (105, -5), (105, 105), (-5, 105)]
    points = "".join(f"0 POINT 8 Spots 10 {x} 20 {y} 30 {height(x, y)} " for x, y in corners)
    path.write_text(f"0 SECTION 2 ENTITIES {points}0 ENDSEC 0 EOF ".replace(" ", "\n"))
