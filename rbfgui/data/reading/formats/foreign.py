"""Formats that rbfgui does not read. Each is refused by its name, and never taken for a table."""

import re

from rbfgui.core.errors import InputError

_TABLE = "Save its table as CSV."
_GRID = "Convert it to GeoTIFF, netCDF or an ESRI ASCII grid."
_FEATURES = "Convert it to GeoPackage, GeoJSON or CSV."
_MESH = "Convert it to VTK, PLY or CSV."

_BEGINNINGS = (
    (rb"PAR1", "a Parquet file", _TABLE),
    (rb"%PDF|%!PS|\{\\rtf", "a PDF, PostScript or RTF document", _TABLE),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _TABLE),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "Open the grid that it was drawn from."),
    (rb"GRIB..[\0-\xff][\1\2]", "a GRIB file", _GRID),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", _GRID),
    (rb"ASTM-E57", "an E57 scan", "Convert it to LAS or PLY."),
    (rb"AC10\d\d\0", "a DWG drawing", "Save it as DXF."),
    (rb"netcdf\s+\S+\s+\{", "netCDF as text (CDL)", "Convert it with ncgen."),
    (rb"(\s*#.*\n)*+\s*~V", "a LAS well log", _TABLE),
    (rb"\s*\$MeshFormat", "a Gmsh mesh", _MESH),
    (rb"\s*GOCAD\s", "a GOCAD object", _MESH),
    (rb"\s*(MESH2D\s|MeshVersionFormatted|NDIME=)", "a 2DM, Medit or SU2 mesh", _MESH),
    (rb"\s*#(VRML|Inventor)", "a VRML scene", _MESH),
    (rb"\s*ISO-10303-21", "a STEP model", _MESH),
    (rb"\s*-996\s+\d+\s", "an IRAP grid", _GRID),
    (rb"\s*FSASCI\s", "a CPS-3 grid", _GRID),
    (rb"\s*(ENVI\s*\n|DatasetHeader Begin)", "the header of an ENVI or ER Mapper grid", _GRID),
    (rb"EXP +[01] ", "an ArcInfo export (E00)", _FEATURES),
    (rb"(?i)\s*version +\d+\s+charset\s", "a MapInfo file", _FEATURES),
    (rb"(?i)\s*((MULTI)?(POINT|LINESTRING|POLYGON) ?Z?M? ?\([-(\d\s])", "WKT", _FEATURES),
    (rb".{60}RINEX VERSION", "a RINEX file", "Process it into positions, and save them as CSV."),
    (rb"\*?\d\d[.\d]{4}[+-]\w{8,16} \d\d[.\d]{4}[+-]", "a Leica GSI file", _TABLE),
    (rb"[^\n]{150}( {5}[0-3]){2}[^\n]{300,}D\+\d\d", "a USGS elevation model", _GRID),
    (rb"\s*>HEAD", "an EDI file", _TABLE),
    (rb"\s*<(\?xml|!DOCTYPE|[A-Za-z][\w:]*(\s+[\w:]+=|>\s*<))", "XML or HTML", _FEATURES),
    (rb"\s*\x1e?(\{\s*\"|\[\s*[\[{\"\n])", "JSON that is not GeoJSON", _TABLE),
)
_WITHIN = (
    (rb'"type"\s*:\s*"Topology"', "TopoJSON", _FEATURES),
    (rb'"esriGeometry\w+"', "ESRI's JSON", _FEATURES),
    (rb"urn:schemas-microsoft-com:office:", "a workbook or document as XML or HTML", _TABLE),
    (rb"<LandXML[\s>]", "a LandXML file", _FEATURES),
    (rb"<(OGR)?VRTData", "a GDAL virtual file (VRT)", "Open the file that it refers to."),
    (
        rb"(?i)^\s*ZONE\b(.*\n){0,6}?.*\b(F|DATAPACKING|ZONETYPE) *= *\"?(FE|BLOCK)",
        "a Tecplot file with elements or blocks",
        _MESH,
    ),
    (rb"^#(POINTS|ROWS)\s*\n(.*\n)*?#(GRID|ROWS)\s", "a Geosoft grid (GXF)", _GRID),
    (rb"^begin_of_head", "an ISG or ICGEM grid", _GRID),
    (rb"^\s*@[^,\n]*HEADER *, *(POINT|DATA|FALT|CNTR|VERT)", "ZMAP points or lines", _TABLE),
    (rb"(?i)^\*NODE\b", "an Abaqus or LS-DYNA mesh", _MESH),
    (rb"^BEGIN BULK", "a Nastran mesh", _MESH),
    (rb"^FoamFile\s*\{", "an OpenFOAM file", _MESH),
    (rb"^(SPECGRID|ZCORN)\s", "an Eclipse grid", _MESH),
    (rb"^\$G[PNL](GGA|RMC|GLL),", "a log of NMEA sentences", _TABLE),
)
_SUFFIXES = {
    ".bln": ("a Surfer blanking file", "It outlines an area, and holds no measurements."),
    ".ptx": ("a Leica PTX scan", "Convert it to LAS or PLY."),
    **dict.fromkeys((".dbf", ".shx", ".prj"), ("part of a shapefile", "Open the .shp beside it.")),
}


def refuse_foreign(head: bytes, suffix: str) -> None:
    """Raise an `InputError` if a file that begins so is in one of these formats."""
    head = head[:4096].removeprefix(b"\xef\xbb\xbf")
    found = [(kind, remedy) for x, kind, remedy in _WITHIN if re.search(x, head, re.MULTILINE)]
    found += [(kind, remedy) for x, kind, remedy in _BEGINNINGS if re.match(x, head)]
    found += [_SUFFIXES[suffix]] if suffix in _SUFFIXES else []
    if found:
        raise InputError("It is {}, which rbfgui does not read. {}".format(*found[0]))
