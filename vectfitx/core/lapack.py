"""The LAPACK routines that batches spend their time in, called so that other threads can run.

SciPy's Python wrappers hold the interpreter's lock. Its Cython interface exports the same routines
as C functions, and `ctypes` releases the lock while one of those runs. Where that
interface is missing, the wrappers stand in.
"""

import ctypes
from importlib import import_module
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..checks import Array


def _routine(name: str, arguments: int) -> Any:
    """Give the C function, or None if SciPy's private capsules are not as expected."""
    try:
        name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
            ("PyCapsule_GetName", ctypes.pythonapi)
        )
        address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
            ("PyCapsule_GetPointer", ctypes.pythonapi)
        )
        capsule = import_module("scipy.linalg.cython_lapack").__pyx_capi__[name]
        signature = name_of(capsule)
        if signature.count(b"*") != arguments:
            return None
        return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address_of(capsule, signature))
    except (AttributeError, ImportError, KeyError, TypeError, ValueError):
        return None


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
    if _dgeqrt is None:
        columns[:] = lapack.dgeqrt(block, columns.T)[0].T
        return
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
    if _dtrtri is None:
        for triangle in triangles:
            triangle[:] = lapack.dtrtri(triangle.T)[0].T
        return
    size = _integer(triangles.shape[-1])
    status = _integer(0)
    first = triangles.ctypes.data
    for offset in range(0, triangles.nbytes, triangles[0].nbytes):
        # By columns, as LAPACK reads it, the triangle is an upper one.
        _dtrtri(b"U", b"N", size, first + offset, size, status)
