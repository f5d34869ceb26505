"""Dense least-squares tools. Matrices are passed transposed: one row for each column."""

import numpy as np
from scipy.linalg import lapack, lstsq

from ..checks import Array
from .basis import reals

EPS = float(np.finfo(float).eps)


def binary_scale(array: Array) -> float:
    """A power of two near the largest entry. Dividing by it rounds nothing."""
    values = reals(array)
    return float(np.ldexp(1.0, np.frexp(max(values.max(), -values.min()))[1] - 1))


def rms(array: Array) -> float:
    """Root mean square modulus, safe from overflow and underflow."""
    values = reals(array).ravel()
    with np.errstate(over="ignore", under="ignore"):
        total, scale = values @ values, 1.0
        if not 1e-250 < total < 1e250:
            scale = binary_scale(values)
            total = np.square(values / scale).sum()
    return float(np.sqrt(total / array.size)) * scale


def row_norms(rows: Array) -> Array:
    """Norms to divide by: 1 for a row of zeros."""
    norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    return np.where(norms > 0, norms, 1.0)


def triangle(columns: Array) -> Array:
    """The square R of the QR factorisation of `columns.T`, which is overwritten."""
    width, height = columns.shape
    rank = min(width, height)
    packed = lapack.dgeqrt(min(16, rank), columns.T, overwrite_a=True)[0]
    r = np.triu(packed[:rank])
    return r if rank == width else np.vstack([r, np.zeros((width - rank, width))])


def solve_triangle(r: Array, right: Array) -> Array:
    """Solve R x = right; where R is singular, the x of least norm once its columns are scaled."""
    norms = row_norms(r.T)
    r = r / norms
    if r.diagonal().all() and lapack.dgecon(r, np.abs(r).sum(axis=0).max())[0] > 4 * EPS:
        x = lapack.dtrtrs(r, right)[0]
    else:
        x = lstsq(r, right, cond=EPS, check_finite=False, lapack_driver="gelss")[0]
    return (x.T / norms).T


def solve_appended(columns: Array) -> Array:
    """Least squares with the right-hand side as the last column. Overwrites its argument."""
    r = triangle(columns)
    return solve_triangle(r[:-1, :-1], r[:-1, -1])


def orthonormalise(columns: Array) -> tuple[Array, Array]:
    """Q (transposed) and R of a tall block that many right-hand sides share."""
    width, height = columns.shape
    packed, blocks, _ = lapack.dgeqrt(min(16, width), columns.T)
    q = lapack.dgemqrt(packed, blocks, np.eye(height, width, order="F"), overwrite_c=True)[0]
    return q.T, np.triu(packed[:width])


def solve_shared(columns: Array, right: Array) -> Array:
    """Least squares for each row of `right`; one row of coefficients for each."""
    if len(right) == 1:
        return solve_appended(np.vstack([columns, right]))[None]
    q, r = orthonormalise(columns)
    return np.ascontiguousarray(solve_triangle(r, q @ right.T).T)
