"""Dense factorisations that release the GIL and can be cancelled.

Most of `scipy.linalg` holds the GIL, which freezes the window from any thread; its `qr` does not.
`numpy.linalg` holds it when the result is small, however large the input: `qr` and `eigvalsh`.
SciPy's Cython entry points release it when ctypes calls them, as here.
"""

import ctypes
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.pool import run_chunks, serial_blas

_PANEL = 192
_CHUNK_FLOPS = 1e9
_TINY = 100
"""Up to this order, NumPy factoring anew for each solve beats loading SciPy."""
_BRIEF = 256
"""Up to this order, NumPy holds the GIL for no more than a few milliseconds."""

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _routine(name: str, arity: int) -> Callable[..., None]:
    from scipy.linalg import cython_blas, cython_lapack  # slow to load

    capsule = {**cython_blas.__pyx_capi__, **cython_lapack.__pyx_capi__}[name]
    address = _capsule_pointer(capsule, _capsule_name(capsule))
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arity)(address)


def _pointer(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return argument.ctypes.data
    if isinstance(argument, str):
        return argument.encode()
    number = ctypes.c_double(argument) if isinstance(argument, float) else ctypes.c_int(argument)
    return ctypes.byref(number)


def _call(name: str, *arguments: Any) -> None:
    """Call a BLAS or LAPACK routine with its Fortran arguments. Arrays must be column-major."""
    _routine(name, len(arguments))(*map(_pointer, arguments))


def _info() -> np.ndarray:
    return np.zeros(1, dtype=np.int32)


def eigenvalues(matrix: Floats) -> Floats:
    """Those of a symmetric matrix, in ascending order."""
    a, n = np.array(matrix, dtype=np.float64), len(matrix)
    if n <= _BRIEF and np.isfinite(a).all():
        return np.asarray(np.linalg.eigvalsh(a), dtype=np.float64)
    values, work = np.empty(n), np.empty(64 * n + 1)
    _call("dsyev", "N", "U", n, a, n, values, work, len(work), _info())
    return values


class SymmetricLU:
    """The LU factors, with partial pivoting, of a symmetric C-ordered matrix, which they overwrite.

    A pivot that is exactly zero becomes one of round-off size, so that solutions stay finite;
    `condition` then says how little they mean.
    """

    def __init__(self, matrix: Floats, progress: Progress = SILENT) -> None:
        self._factors = a = matrix.T
        self.size = n = len(a)
        self._pivots = np.empty(n, dtype=np.int32)
        self._norm = max(
            run_chunks(lambda i, j: float(np.abs(matrix[i:j]).sum(axis=1).max()), n, 10**6 // n)
        )
        self._unfactored = n <= _TINY and np.isfinite(self._norm) and np.linalg.slogdet(a).sign != 0
        if self._unfactored:
            return
        _routine("dgetrf", 6)  # SciPy's BLAS must be loaded before it can be held to one thread
        with serial_blas():
            for k in range(0, n, _PANEL):
                progress.update(1 - (1 - k / n) ** 3)
                end = min(k + _PANEL, n)
                _call("dgetrf", n - k, end - k, a[k:, k:], n, self._pivots[k:], _info())
                self._pivots[k:end] += k
                zeros = k + np.flatnonzero(a.diagonal()[k:end] == 0)
                a[zeros, zeros] = 1e-17 * (self._norm or 1.0)
                _call("dlaswp", k, a, n, k + 1, end, self._pivots, 1)
                columns = min(_CHUNK_FLOPS / (2 * _PANEL * (n - k)), max((n - end + 3) // 4, 64))
                run_chunks(partial(self._update, k, end), n - end, int(columns), progress.quiet())

    def _update(self, k: int, end: int, start: int, stop: int) -> None:
        """Apply the panel k:end to the trailing columns end + start : end + stop."""
        a, n, width, count = self._factors, self.size, end - k, stop - start
        columns = a[:, end + start :]
        top, rest = columns[k:], columns[end:]
        _call("dlaswp", count, columns, n, k + 1, end, self._pivots, 1)
        _call("dtrsm", "L", "L", "N", "U", width, count, 1.0, a[k:, k:], n, top, n)
        _call("dgemm", "N", "N", n - end, count, width, -1.0, a[end:, k:], n, top, n, 1.0, rest, n)

    @property
    def batch(self) -> int:
        """How many right-hand sides make one chunk of work."""
        return int(np.clip(_CHUNK_FLOPS / (2 * self.size**2), 16, 2048))

    def solve(self, rhs: Floats) -> Floats:
        """The solution for one right-hand side (n,), or for each row of (k, n)."""
        out, n = np.array(rhs, dtype=np.float64, order="C"), self.size
        if self._unfactored:
            return np.ascontiguousarray(np.linalg.solve(self._factors, out.T).T, dtype=np.float64)
        _call("dgetrs", "N", n, out.size // n, self._factors, n, self._pivots, out, n, _info())
        return out

    def condition(self, progress: Progress = SILENT) -> float:
        """An estimate of the condition number in the 1-norm, from below (Hager 1984)."""
        x = np.full(self.size, 1 / self.size)
        best = 0.0
        for _ in range(3):
            progress.check()
            y = self.solve(x)
            best = max(best, float(np.abs(y).sum()))
            progress.check()
            x = np.zeros(self.size)
            x[np.argmax(np.abs(self.solve(np.where(y < 0, -1.0, 1.0))))] = 1.0
        return best * self._norm


class BandedCholesky:
    """The Cholesky factor of a symmetric Toeplitz matrix whose first row starts with `band`.

    If round-off leaves the matrix short of positive definite, its diagonal is raised until it is.
    """

    def __init__(self, band: Floats, size: int) -> None:
        self._size, self._width = size, len(band)
        failed, lift = _info() + 1, 0.0
        while failed[0]:
            self._factor = np.tile(band, (size, 1))
            self._factor[:, 0] += lift
            _call("dpbtrf", "L", size, self._width - 1, self._factor, self._width, failed)
            lift = 10 * lift or 1e-15 * float(band[0])

    def solve(self, rhs: Floats) -> Floats:
        """The solutions along the last axis of `rhs`."""
        out, n, width = np.array(rhs, dtype=np.float64, order="C"), self._size, self._width
        _call("dpbtrs", "L", n, width - 1, out.size // n, self._factor, width, out, n, _info())
        return out
