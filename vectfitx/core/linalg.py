"""Dense least-squares tools. Matrices are passed transposed: one row for each column."""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import blas, lapack, lstsq

from ..checks import Array
from .basis import reals
from .lapack import factor_qr, invert_lower

EPS = float(np.finfo(float).eps)

# Columns that QR takes at once: the quickest for narrow and for wide matrices.
_NARROW_BLOCK = 8
_WIDE_BLOCK = 32
_WIDE = 128
# Cholesky QR: the entries from which it is quicker, and the condition numbers that it can take.
_CHOLESKY_FROM = 4000
_WORST_FOR_ONE_PASS = 1e2
_WORST_FOR_TWO_PASSES = 1e7


def binary_scale(array: Array) -> float:
    """A power of two near the largest entry. Dividing by it rounds nothing."""
    values = reals(array)
    return math.ldexp(1.0, math.frexp(max(values.max(), -values.min()))[1] - 1)


def rms(array: Array) -> float:
    """Root mean square modulus, safe from overflow and underflow."""
    values = reals(array).ravel()
    return float(blas.dnrm2(values)) / math.sqrt(array.size)


def row_norms(rows: Array) -> Array:
    """Norms to divide by: 1 for a row of zeros."""
    norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    norms[norms == 0] = 1
    return norms


@lru_cache(maxsize=8)
def _upper(rows: int, columns: int) -> Array:
    """Building this mask is most of the cost of `np.triu`."""
    return ~np.tri(rows, columns, -1, bool)


def triangle(columns: Array) -> Array:
    """The square R of the QR factorisation of `columns.T`, which is overwritten."""
    width, height = columns.shape
    rank = min(width, height)
    columns = np.require(columns, float, ["C", "W"])
    factor_qr(columns, min(_NARROW_BLOCK if width < _WIDE else _WIDE_BLOCK, rank))
    r = columns.T[:rank] * _upper(rank, width)
    return r if rank == width else np.vstack([r, np.zeros((width - rank, width))])


def _reciprocal_condition(r: Array) -> float:
    """Estimate it in the 1-norm. An upper triangle is its own LU factorisation."""
    return float(lapack.dgecon(r, np.abs(r).sum(axis=0).max())[0])


def solve_triangle(r: Array, right: Array) -> Array:
    """Solve R x = right; where R is singular, the x of least norm once its columns are scaled."""
    norms = row_norms(r.T)
    r = r / norms
    if r.diagonal().all() and _reciprocal_condition(r) > 4 * EPS:
        x = lapack.dtrtrs(r, right)[0]
    else:
        x = lstsq(r, right, cond=EPS, check_finite=False, lapack_driver="gelss")[0]
    return (x.T / norms).T


def solve_appended(columns: Array) -> Array:
    """Least squares with the right-hand side as the last column. Overwrites its argument."""
    r = triangle(columns)
    return solve_triangle(r[:-1, :-1], r[:-1, -1])


def inverse_cholesky(matrices: Array) -> Array:
    """The inverses of the lower Cholesky factors of a stack of matrices."""
    factors = np.ascontiguousarray(np.linalg.cholesky(matrices))
    invert_lower(factors)
    return factors


def orthonormalise(columns: Array) -> tuple[Array, Array]:
    """Q (transposed) and R of a tall block that many right-hand sides share."""
    width, height = columns.shape
    packed, blocks, _ = lapack.dgeqrt(min(16, width), columns.T)
    q = lapack.dgemqrt(packed, blocks, np.eye(height, width, order="F"), overwrite_c=True)[0]
    return q.T, np.triu(packed[:width])


def orthonormalise_quickly(columns: Array) -> tuple[Array, Array]:
    """Do the same through Cholesky factors, at the speed of matrix products, where that is as accurate.

    One pass loses orthogonality as the square of the condition number; a second one restores it
    (Yamamoto, Nakatsukasa, Yanagisawa and Fukaya, 2015).
    """
    if columns.size < _CHOLESKY_FROM:
        return orthonormalise(columns)
    gram = columns @ columns.T
    norms = np.sqrt(gram.diagonal())
    r, failed = lapack.dpotrf(gram)
    reciprocal = 0.0 if failed else _reciprocal_condition(r / norms)
    if not reciprocal * _WORST_FOR_TWO_PASSES > 1:
        return orthonormalise(columns)
    q = blas.dtrsm(1.0, r, columns.T, side=1).T
    if reciprocal * _WORST_FOR_ONE_PASS < 1:
        again = lapack.dpotrf(q @ q.T)[0]
        q = lapack.dtrtri(again)[0].T @ q
        r = again @ r
    return q, r


def solve_shared(columns: Array, right: Array) -> Array:
    """Least squares for each row of `right`; one row of coefficients for each."""
    if len(right) == 1:
        return solve_appended(np.vstack([columns, right]))[None]
    q, r = orthonormalise(columns)
    return np.ascontiguousarray(solve_triangle(r, q @ right.T).T)
