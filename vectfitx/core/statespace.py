"""Between poles with residues, and the block state spaces of vector fitting.

H(s) = C (sI - A)^-1 B + D, where A holds each real pole, and [[re, im], [-im, re]] for each pair, once for
each input (Gustavsen and Semlyen, 1999, appendix B).
"""

import numpy as np

from ..checks import Array, size_text
from .poles import real_blocks


def state_space(poles: Array, coefficients: Array) -> tuple[Array, Array, Array, Array]:
    """Give real A, B, C, D of Nr x Nc x (N + 2) coefficients, with the poles repeated for each input."""
    rows, columns = coefficients.shape[:2]
    order = len(poles)
    a, b = real_blocks(poles)
    inputs = np.eye(columns)
    c = coefficients[..., :order].reshape(rows, -1)
    return np.kron(inputs, a), np.kron(inputs, b[:, None]), c, coefficients[..., order].copy()


def diagonalise(a: Array, b: Array, c: Array) -> tuple[Array, Array]:
    """Poles (N) and residues (Nr x Nc x N) of a model that repeats its poles for each input.

    A is diagonal, or real with blocks [[re, im], [-im, re]].
    """
    # A single input or output may come as a vector.
    a = np.atleast_2d(a)
    b = b.reshape(-1, 1) if b.ndim < 2 else b
    c = np.atleast_1d(c)
    states = len(a)
    inputs = b.shape[1]
    c = c.reshape(-1, states) if c.ndim == 1 and c.size % max(states, 1) == 0 else c
    if a.shape != (states, states) or b.shape != (states, inputs) or c.shape[1:] != (states,) or not b.size:
        sizes = ", ".join(size_text(matrix.shape) for matrix in (a, b, c))
        raise ValueError(f"A, B, C are {sizes}; they must be n x n, n x Nc and Nr x n")

    # Find the blocks, and check that A has nothing else.
    first = np.flatnonzero(a.diagonal(1))
    second = first + 1
    turn = a[first, second]
    has_other_entries = np.count_nonzero(a) != np.count_nonzero(a.diagonal()) + 2 * len(first)
    do_blocks_overlap = (np.diff(first) == 1).any()
    are_rotations = (a[second, first] == -turn).all() and (a[first, first] == a[second, second]).all()
    if has_other_entries or do_blocks_overlap or not are_rotations:
        raise ValueError("A must be diagonal, or hold 2x2 blocks [[re, im], [-im, re]] on its diagonal")

    # Diagonalise each block. Its eigenvectors are (1, j) and (1, -j).
    poles = a.diagonal().astype(complex)
    left = c.astype(complex)
    right = b.astype(complex)
    for index, j in ((first, 1j), (second, -1j)):
        poles[index] += j * turn
        left[:, index] = c[:, first] + j * c[:, second]
        right[index] = (b[first] - j * b[second]) / 2

    # A pole's residue is the sum over its copies, one for each input.
    order = states // inputs
    if states % inputs or not np.array_equal(np.tile(poles[:order], inputs), poles):
        raise ValueError(f"A must repeat the same poles for each of the {inputs} columns of B")
    residues = np.einsum("rkn,knc->rcn", left.reshape(-1, inputs, order), right.reshape(inputs, order, -1))
    return poles[:order], residues
