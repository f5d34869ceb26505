"""Dense least-squares tools. Matrices are passed transposed: one row for each column."""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import blas, lapack, lstsq

from ..checks import Array
from .basis import reals
from .lapack import factor_qr, invert_lower
from .threads import CACHE_BYTES

EPS = float(np.finfo(float).eps)
TINY = float(np.finfo(float).tiny)
# What is left of a value that was found from its square, or by cancelling to half of its digits.
SQRT_EPS = math.sqrt(EPS)
# Relative errors below this are the rounding of a sum of some hundred terms.
ROUNDING = 1e-13

# Columns that QR takes at once: the quickest for narrow and for wide matrices.
_NARROW_BLOCK = 8
_WIDE_BLOCK = 32
_WIDE = 128
# Up to this condition number, the normal equations keep three digits.
_WORST_FOR_GRAM = 2e6
# Under this reciprocal condition number, a triangle is singular to rounding.
_SINGULAR = 4 * EPS
# The block size of the QR whose Q is formed.
_Q_BLOCK = 16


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


def ridged_triangle(columns: Array, right: Array) -> Array:
    """Give the R of least squares, with the rows of `right` as its last columns.

    A ridge of the size of rounding settles the unknowns that the equations say nothing of.
    """
    ridge = np.diag(ROUNDING * row_norms(columns))
    return triangle(np.block([[columns, ridge], [right, np.zeros((len(right), len(columns)))]]))


def _reciprocal_condition(r: Array) -> float:
    """Estimate it in the 1-norm. An upper triangle is its own LU factorisation."""
    return float(lapack.dgecon(r, np.abs(r).sum(axis=0).max())[0])


def solve_triangle(r: Array, right: Array) -> Array:
    """Solve R x = right; where R is singular, the x of least norm once its columns are scaled."""
    norms = row_norms(r.T)
    r = r / norms
    if r.diagonal().all() and _reciprocal_condition(r) > _SINGULAR:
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


def scaled_condition(factors: Array, sizes: Array) -> float:
    """Give about the worst condition number in a stack, scaled by `sizes`, from its `inverse_cholesky`."""
    return float((np.einsum("kij,kij->kj", factors, factors) * sizes).sum(axis=1).max())


def orthonormalise(columns: Array) -> tuple[Array, Array]:
    """Q (transposed) and R of a tall block that many right-hand sides share."""
    width, height = columns.shape
    packed, blocks, _ = lapack.dgeqrt(min(_Q_BLOCK, width), columns.T)
    q = lapack.dgemqrt(packed, blocks, np.eye(height, width, order="F"), overwrite_c=True)[0]
    return q.T, np.triu(packed[:width])


class Span:
    """Least squares on fixed columns: by their Gram matrix where that is accurate, and else by QR.

    The normal equations lose accuracy as the square of the condition number. Each correction against
    the true residual wins back as many digits as are left (Bjorck, 1996, section 2.9). Long columns that
    are too near dependent for that are first mixed by the Cholesky factor of their shifted Gram matrix,
    which takes seven digits off the condition number (Fukaya and others, 2020).
    """

    def __init__(self, columns: Array) -> None:
        self.columns = columns
        self._mixed = columns  # Rows with the same span.
        self._mixing = None

        # First try the plain normal equations.
        gram = columns @ columns.T
        factor, self._reciprocal = _cholesky(gram)
        self.r = factor

        # Then mixing; but only for long columns, since Householder's QR is quick while it fits the cache.
        # Householder's QR slows down once its matrix no longer fits the cache.
        if not self._is_accurate and columns.nbytes > CACHE_BYTES:
            shifted, failed = lapack.dpotrf(gram + np.diag(ROUNDING * gram.diagonal()))
            if not failed:
                self._mixing = lapack.dtrtri(shifted)[0]
                self._mixed = blas.dtrmm(1.0, self._mixing, columns.T, side=1).T
                factor, self._reciprocal = _cholesky(self._mixed @ self._mixed.T)
                self.r = factor @ shifted

        # Failing those, QR, which needs no factor since its rows are orthonormal.
        self._factor = factor if self._is_accurate else None
        if self._factor is None:
            self._mixed, self.r = orthonormalise(columns)

    @property
    def _is_accurate(self) -> bool:
        return self._reciprocal * _WORST_FOR_GRAM > 1

    @property
    def q(self) -> Array:
        """Nearly orthonormal rows with the same span."""
        if self._factor is None:
            return self._mixed
        return blas.dtrmm(1.0, lapack.dtrtri(self._factor)[0], self._mixed.T, side=1).T

    def _shares(self, rows: Array) -> Array:
        """Give the combinations of the mixed rows that come nearest to `rows`."""
        products = rows @ self._mixed.T
        return products if self._factor is None else lapack.dpotrs(self._factor, products.T)[0].T

    def _coefficients(self, rows: Array) -> Array:
        shares = self._shares(rows)
        if self._factor is None:
            return solve_triangle(self.r, shares.T).T
        return shares if self._mixing is None else shares @ self._mixing.T

    def solve(self, right: Array) -> tuple[Array, Array]:
        """Give a row of coefficients for each row of `right`, and the residuals that they leave."""
        x = self._coefficients(right)
        residual = right - x @ self.columns

        # Each solve leaves this share of its right-hand side. Correct until that is well under the residual.
        share_left = 0.0 if self._factor is None else EPS / self._reciprocal**2
        error = share_left
        while error > EPS and error**2 * np.vdot(right, right) > ROUNDING * np.vdot(residual, residual):
            x += self._coefficients(residual)
            residual = right - x @ self.columns
            error *= share_left
        return x, residual

    def remove_from(self, rows: Array) -> None:
        """Take the span out of `rows`, in place."""
        rows -= self._shares(rows) @ self._mixed


def _cholesky(gram: Array) -> tuple[Array, float]:
    """Give the upper factor, and its reciprocal condition number with unit columns; 0 if there is none."""
    factor, failed = lapack.dpotrf(gram)
    return factor, 0.0 if failed else _reciprocal_condition(factor / np.sqrt(gram.diagonal()))


def solve_shared(columns: Array, right: Array) -> Array:
    """Least squares for each row of `right`; one row of coefficients for each."""
    if len(right) == 1:
        return solve_appended(np.vstack([columns, right]))[None]
    q, r = orthonormalise(columns)
    return np.ascontiguousarray(solve_triangle(r, q @ right.T).T)
