"""Finding the glacier data: digitized height contours from R. Franke's collection.

Their terms are unknown, so they are not shipped but fetched once from the NFFT examples.
"""

import hashlib
import os
import shutil
from pathlib import Path

from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, atomic_path, cache_folder
from rbfgui.core.progress import SILENT, Progress

NAME = "vol87.dat"
URL = (
    "https://raw.githubusercontent.com/NFFT/nfft/"
    "d1238a7a4d30c8710b9dba3570bd597144b88ac8/examples/solver/vol87.dat"
)
SHA256 = "af69dec7c722e1d47c62f66a010b31d4efe36b134ea7644809b721927aad462a"

_LARGEST = 2**20
_TIMEOUT = 10


def find_glacier() -> Path | None:
    """The file, if it is in RBFGUI_DATA or in the cache. This never downloads."""
    folders = (os.environ.get("RBFGUI_DATA"), cache_folder())
    paths = (Path(folder) / NAME for folder in folders if folder)
    return next((path for path in paths if _is_glacier(path)), None)


def download_glacier(progress: Progress = SILENT) -> Path:
    """Fetch the file into the cache, and check it."""
    import pooch  # slow to load, and seldom needed

    progress.update(0, "Downloading the glacier")
    pooch.get_logger().setLevel("WARNING")
    try:
        fetch = pooch.HTTPDownloader(progressbar=_Meter(progress), timeout=_TIMEOUT)
        return Path(pooch.retrieve(URL, f"sha256:{SHA256}", NAME, cache_folder(), downloader=fetch))
    except OSError:
        cause = "the connection failed, or the cache folder cannot be written"
    except ValueError:
        cause = "what arrived has the wrong checksum"
    raise InputError(
        f"Cannot download the glacier data: {cause}. Save {URL} yourself; then use "
        '"Locate file…" in the window, or set RBFGUI_DATA to its folder.'
    )


def adopt_glacier(path: PathLike) -> Path:
    """Check a copy that the user has found, and keep it in the cache."""
    if not _is_glacier(Path(path)):
        raise InputError(
            f"{path} is not the glacier file: it is unreadable or its checksum differs. "
            f"Save {URL} unchanged, or open this file as ordinary data."
        )
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot create {cache_folder()}: {error.strerror}. Set RBFGUI_CACHE to another folder."
        ) from None
    with atomic_path(cache_folder() / NAME) as scratch:
        shutil.copyfile(path, scratch)
    return cache_folder() / NAME


def _is_glacier(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return hashlib.sha256(stream.read(_LARGEST)).hexdigest() == SHA256
    except OSError:
        return False


class _Meter:
    """What pooch expects of a progress bar."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._received = 0
        self.total = 0

    def update(self, size: int) -> None:
        self._received += size
        if self._received > _LARGEST:
            raise ValueError("far larger than the glacier file")
        self._progress.update(self._received / (self.total or _LARGEST), "Downloading the glacier")

    def reset(self) -> None:
        self._received = 0

    def close(self) -> None:
        """There is nothing to clear away."""
