# A folder that runs without Python. Build it with: pyinstaller packaging/rbfgui.spec
import shutil
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

ROOT = Path(SPECPATH).parent
sys.path.insert(0, str(ROOT))


def icon_file():
    """Windows and macOS want a bitmap, which PyInstaller turns into their own format."""
    if sys.platform == "linux":
        return None
    from PySide6.QtCore import QSize
    from PySide6.QtGui import QImageReader

    reader = QImageReader(str(ROOT / "resources" / "icon.svg"))
    reader.setScaledSize(QSize(512, 512))
    path = str(Path(workpath) / "icon.png")
    reader.read().save(path)
    return path


analysis = Analysis(
    [str(ROOT / "rbfgui" / "__main__.py")],
    pathex=[str(ROOT)],
    datas=[
        (str(ROOT / "resources"), "rbfgui/resources"),
        (str(ROOT / "docs"), "rbfgui/docs"),
        *collect_data_files("pyvista", includes=["examples/ant.ply"]),
        *collect_data_files("cmcrameri", includes=["cmaps/*.txt"]),
        # rasterio and pyogrio each bring their own GDAL and PROJ, with their tables.
        *collect_data_files("rasterio", includes=["gdal_data/*", "proj_data/*"]),
        *collect_data_files("pyogrio", includes=["gdal_data/*", "proj_data/*"]),
    ],
    # PyInstaller cannot see imports by name (methods, papers, commands and VTK's modules), or from C.
    hiddenimports=[
        *collect_submodules("rbfgui"),
        *collect_submodules("pyvista", lambda name: ".trame" not in name and ".ext" not in name),
        *collect_submodules("vtkmodules", lambda name: name.split(".")[-1].startswith("vtk")),
        *collect_submodules("vtkmodules.util"),
        *collect_submodules("rasterio", lambda name: ".rio" not in name),
        *collect_submodules("pyogrio", lambda name: ".tests" not in name),
        *collect_submodules("flint", lambda name: ".test" not in name),
        *collect_submodules("netCDF4"),
        *collect_submodules("cftime"),
        *collect_submodules("ezdxf.acc"),
        *collect_submodules("python_calamine"),
        *(f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf", "svg")),
        "certifi",  # netCDF4 imports it from C
        "cmcrameri",
        "lazrs",
    ],
    hooksconfig={"matplotlib": {"backends": ["Agg"]}},
    excludes=["tkinter", "IPython", "pytest", "hypothesis", "mypy", "pandas", "ferreus_rbf", "pymeshlab"],
    # numba looks for the source of what it compiles.
    module_collection_mode={"rbfgui": "py"},
)
if sys.platform == "linux":  # graphics drivers need the system's own, which may be newer
    system = ("libstdc++.so", "libgcc_s.so")
    analysis.binaries = [entry for entry in analysis.binaries if not entry[0].startswith(system)]

program = EXE(
    PYZ(analysis.pure), analysis.scripts, exclude_binaries=True, name="rbfgui", icon=icon_file()
)
folder = COLLECT(program, analysis.binaries, analysis.datas, name="rbfgui")
if sys.platform == "linux":
    shutil.copy(ROOT / "packaging" / "rbfgui.desktop", folder.name)
    shutil.copy(ROOT / "resources" / "icon.svg", Path(folder.name) / "rbfgui.svg")
elif sys.platform == "darwin":
    BUNDLE(folder, name="rbfgui.app", icon=icon_file())
