"""The saved-file format: a zip of one JSON manifest and .npy arrays. See docs/format.md."""

import json
import math
import zipfile
import zlib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from rbfgui.core import limits
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, atomic_path, user_path
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.upgrades import upgraded

VERSION = 3
SUFFIX = ".rbf"
_MANIFEST = "manifest.json"

State = dict[str, Any]
"""Nested dicts and lists of JSON values and numeric arrays."""

T = TypeVar("T")

# What zipfile, json, NumPy and a reader of the content raise on bytes that are not as written.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def write_container(path: PathLike, kind: str, content: State, progress: Progress = SILENT) -> None:
    """Save `content`, which is a "model" or a "project" by `kind`."""
    arrays: list[np.ndarray] = []
    manifest = {
        "format": "rbfgui",
        "version": VERSION,
        "kind": kind,
        "content": _pack(content, arrays),
    }
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1, allow_nan=False))
        for index, array in enumerate(arrays):
            progress.update(index / len(arrays))
            with archive.open(f"arrays/{index}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)


def read_container(path: PathLike, readers: Mapping[str, Callable[[State], T]]) -> T:
    """Open a saved file and hand its content to the reader for its kind."""
    try:
        stream = user_path(path).open("rb")
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the name.") from None
    try:
        with stream, zipfile.ZipFile(stream) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.require_memory(size, f"Opening {path}", "Open it on a larger machine.")
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] != "rbfgui":
                raise ValueError("another program's manifest")
            if manifest["version"] > VERSION:
                raise InputError(
                    f"{path} was saved by a newer rbfgui (format {manifest['version']}; this one "
                    f"reads up to {VERSION}). Update rbfgui to open it."
                )
            if manifest["kind"] not in readers:
                raise InputError(
                    f"{path} holds a {manifest['kind']}, not a {' or a '.join(readers)}. "
                    "Open it in the window and use File > Save model."
                )
            kind, content = manifest["kind"], _unpack(manifest["content"], archive)
            return readers[kind](upgraded(kind, content, manifest["version"]))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged or was not saved by rbfgui ({error}). "
            "Use a backup, or fit the data again."
        ) from None


def _pack(item: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(item, np.ndarray):
        arrays.append(item)
        return {"$array": f"arrays/{len(arrays) - 1}.npy"}
    if isinstance(item, Mapping):
        return {key: _pack(value, arrays) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_pack(value, arrays) for value in item]
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, float) and not math.isfinite(item):
        return {"$float": str(item)}
    return item


def _unpack(item: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(item, list):
        return [_unpack(value, archive) for value in item]
    if not isinstance(item, dict):
        return item
    if "$array" in item:
        return _read_array(archive, item["$array"])
    if "$float" in item:
        return float(item["$float"])
    return {key: _unpack(value, archive) for key, value in item.items()}


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        size = archive.getinfo(name).file_size - member.tell()
        if dtype.kind not in "fiub" or math.prod(shape) * dtype.itemsize != size:
            raise ValueError(f"{name} is not the array that its header describes")
        member.seek(0)
        return np.require(np.lib.format.read_array(member, allow_pickle=False), None, ["C", "W"])
