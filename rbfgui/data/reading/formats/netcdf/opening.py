"""Opening a netCDF file: never as an address, and only if it is whole."""

import contextlib
import math
import re
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.gdal import unreadable
from rbfgui.data.reading.formats.unpacking import Content

NETCDF_LOCK = threading.RLock()
"""The netCDF library may be used by only one thread at a time."""

_PLAIN_PATH = r"([A-Za-z]:)?(/[\w .,()+=-]+)+"
"""The library takes other names for addresses or options, or decodes them wrongly."""
_TYPE_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))


@contextlib.contextmanager
def opened_netcdf(content: Content, progress: Progress) -> Iterator[Any]:
    """netCDF4's data set. Only what is asked for is read, and its numbers come as stored."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(NETCDF_LOCK)
        path, file = content.path.resolve() if content.path else None, None
        try:
            if path and re.fullmatch(_PLAIN_PATH, path.as_posix(), re.ASCII):
                with contextlib.suppress(OSError):  # HDF5 refuses a file that is open for writing
                    file = stack.enter_context(_dataset(path))
            if file is None:
                path = stack.enter_context(content.copied(".nc", progress))
                file = stack.enter_context(_dataset(path))
            yield file
        except (OSError, RuntimeError, UnicodeError, AttributeError) as error:  # the library's
            cause = RuntimeError(getattr(error, "strerror", None) or error)
            raise unreadable("netCDF", cause, str(path)) from None


def _dataset(path: Path) -> Any:
    with path.open("rb") as stream:
        is_classic = stream.read(3) == b"CDF"
    if is_classic:
        _require_whole(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # on types that it leaves out
        import netCDF4  # slow to load

        file = netCDF4.Dataset(path)
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    return file


def _require_whole(path: Path) -> None:
    """Where a classic file is cut short, the library reads zeros."""
    size = path.stat().st_size
    try:
        with path.open("rb") as stream:
            needed = _classic_length(stream, size)
    except (EOFError, LookupError):
        raise InputError("Its netCDF header is damaged or cut short. Copy it again.") from None
    if size < needed:
        raise InputError(f"It is cut short, at {size:,} of its {needed:,} bytes. Copy it again.")


def _classic_length(stream: IO[bytes], size: int) -> int:
    """Where the last number ends, by the header of a CDF-1, CDF-2 or CDF-5 file."""
    version = stream.read(4)[3]
    wide = 8 if version == 5 else 4

    def number(width: int = wide) -> int:
        if len(data := stream.read(width)) < width:
            raise EOFError
        return int.from_bytes(data)

    def skip(count: int) -> None:
        if count > size or stream.seek(count + -count % 4, 1) > size:
            raise EOFError

    def named_items() -> Iterator[None]:
        number(4)  # the kind of the list
        for _ in range(number()):
            skip(number())
            yield

    def skip_attributes() -> None:
        for _ in named_items():
            skip(_TYPE_SIZES[number(4)] * number())

    records = number()
    lengths = [number() for _ in named_items()]
    skip_attributes()
    ends, in_records = [0], []
    for _ in named_items():
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        length = _TYPE_SIZES[number(4)] * math.prod(filter(None, shape))
        number()  # the length again, which overflows in large variables
        start = number(4 if version == 1 else 8)
        if shape and shape[0] == 0:
            in_records.append((start, length))
        else:
            ends.append(start + length)
    if 0 < records < 256**wide - 1:  # the largest number stands for a file that is streamed
        stride = sum(length + -length % 4 * (len(in_records) > 1) for _, length in in_records)
        ends += [start + (records - 1) * stride + length for start, length in in_records]
    return max(ends)
