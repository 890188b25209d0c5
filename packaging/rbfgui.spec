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
        *collect_data_files("pyvista", includes=["examples/ant.ply"]),
    ],
    # Methods, papers, commands and VTK's modules are all imported by name.
    hiddenimports=[
        *collect_submodules("rbfgui"),
        *collect_submodules("pyvista", lambda name: ".trame" not in name and ".ext" not in name),
        *collect_submodules("vtkmodules", lambda name: name.split(".")[-1].startswith("vtk")),
        *collect_submodules("vtkmodules.util"),
        "matplotlib.backends.backend_agg",
        "matplotlib.backends.backend_svg",
    ],
    hooksconfig={"matplotlib": {"backends": ["Agg"]}},
    excludes=["tkinter", "IPython", "pytest", "hypothesis", "mypy", "rasterio", "ferreus_rbf"],
    # The cache of compiled code is keyed on the text of the source files.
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
