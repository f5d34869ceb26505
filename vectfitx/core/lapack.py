"""The LAPACK routines that batches spend their time in, called so that other threads can run.

SciPy's Python wrappers hold the interpreter's lock. Its Cython interface exports the same routines
as C functions, and `ctypes` releases the lock while one of those runs.
"""

import ctypes
from typing import Any

import numpy as np
from scipy.linalg import cython_lapack

from ..checks import Array

_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _routine(name: str, arguments: int) -> Any:
    capsule = cython_lapack.__pyx_capi__[name]
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(_address_of(capsule, _name_of(capsule)))


_dgeqrt = _routine("dgeqrt", 9)
_dtrtri = _routine("dtrtri", 6)


def _integer(value: int) -> Any:
    # Eight bytes read as either width of integer on a little-endian machine, whichever SciPy was built with.
    return ctypes.byref((ctypes.c_int64 if np.little_endian else ctypes.c_int)(value))


def _check(array: Array) -> None:
    if array.dtype != float or not array.flags.c_contiguous or not array.flags.writeable:
        raise TypeError("LAPACK needs a writeable, contiguous array of doubles")


def factor_qr(columns: Array, block: int) -> None:
    """Overwrite `columns` with the packed QR factorisation of its transpose."""
    _check(columns)
    width, height = columns.shape
    work = np.empty((2, block * width))
    sizes = map(_integer, (height, width, block))
    _dgeqrt(
        *sizes,
        columns.ctypes.data,
        _integer(height),
        work[0].ctypes.data,
        _integer(block),
        work[1].ctypes.data,
        _integer(0),
    )


def invert_lower(triangles: Array) -> None:
    """Overwrite each of a stack of lower triangles with its inverse."""
    _check(triangles)
    size = _integer(triangles.shape[-1])
    status = _integer(0)
    first = triangles.ctypes.data
    for offset in range(0, triangles.nbytes, triangles[0].nbytes):
        # By columns, as LAPACK reads it, the triangle is an upper one.
        _dtrtri(b"U", b"N", size, first + offset, size, status)
