"""Between an Nr x Nc matrix of responses and its stack of K elements."""

import numpy as np

from ..checks import Array
from .linalg import binary_scale

_SYMMETRY_TOLERANCE = 1e-8


def matrix_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    """Give Nr and Nc of a scalar, a column or a matrix."""
    rows, columns = (*shape, 1, 1)[:2]
    return rows, columns


def element_indices(rows: int, columns: int, symmetric: bool) -> tuple[Array, Array]:
    """Row and column of each stacked element: column by column, the lower triangle if symmetric."""
    column, row = np.triu_indices(rows) if symmetric else np.divmod(np.arange(rows * columns), rows)
    return row, column


def multiplicity(rows: int, columns: int, *, symmetric: bool) -> Array:
    """Give K x 1 factors under which a stack has the norm of its matrix: root 2 for a mirrored element."""
    row, column = element_indices(rows, columns, symmetric)
    return np.where(symmetric & (row != column), np.sqrt(2), 1)[:, None]


def stack(matrix: Array, symmetric: bool) -> Array:
    """Give the K elements of the first two axes."""
    return matrix[element_indices(matrix.shape[0], matrix.shape[1], symmetric)]


def unstack(stacked: Array, rows: int, columns: int) -> Array:
    """The matrix, on the first two axes. A stack shorter than Nr Nc is a lower triangle."""
    symmetric = len(stacked) < rows * columns
    row, column = element_indices(rows, columns, symmetric)
    matrix = np.empty((rows, columns, *stacked.shape[1:]), stacked.dtype)
    matrix[row, column] = stacked
    if symmetric:
        matrix[column, row] = stacked
    return matrix


def asymmetric_sample(f: Array) -> int | None:
    """The first sample of a square `f` that is not symmetric to 1e-8 of its own norm."""
    # Exact symmetry is the usual case, and quick to see.
    if all(np.array_equal(f[k, :k], f[:k, k]) for k in range(1, len(f))):
        return None
    # Row by row, to need no second copy of a large matrix.
    scale = np.max([np.abs(row).max(axis=0) for row in f], axis=0)
    scale[scale == 0] = binary_scale(scale)
    size = sum(np.square(np.abs(row) / scale).sum(axis=0) for row in f)
    skew = sum(np.square(np.abs(f[k] - f[:, k]) / scale).sum(axis=0) for k in range(len(f)))
    bad = np.flatnonzero(skew > _SYMMETRY_TOLERANCE**2 * size)
    return int(bad[0]) if len(bad) else None
