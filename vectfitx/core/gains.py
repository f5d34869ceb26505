"""The gain of a matrix H: its largest singular value, the root of the largest eigenvalue of H H^H."""

import numpy as np

from ..checks import Array


def gains(matrices: Array) -> Array:
    """Give the gain of each of Nr x Nc x Ns matrices."""
    if 1 in matrices.shape[:2]:
        return np.sqrt(np.square(np.abs(matrices)).sum(axis=(0, 1)))
    if len(matrices) > 2:
        return _root_of_largest(_gram_matrices(matrices))

    # With two rows, H H^H is 2 x 2, and its eigenvalues have a formula.
    first, second = np.square(np.abs(matrices)).sum(axis=1)
    cross = np.abs((matrices[0] * matrices[1].conj()).sum(axis=0))
    return np.sqrt((first + second) / 2 + np.hypot((first - second) / 2, cross))


def largest_gain(matrices: Array) -> tuple[int, float]:
    """Give the sample with the largest gain, and that gain."""
    if len(matrices) <= 2 or matrices.shape[1] == 1:
        found = gains(matrices)
    else:
        squares = _gram_matrices(matrices)
        # No eigenvalue exceeds the largest row sum, so most samples need not be solved for.
        bounds = np.sqrt(np.abs(squares).sum(axis=2).max(axis=1))
        likeliest = bounds.argmax()
        may_win = bounds >= min(_root_of_largest(squares[likeliest, None])[0], bounds[likeliest])
        found = np.zeros(len(bounds))
        found[may_win] = _root_of_largest(squares[may_win])
    return int(found.argmax()), float(found.max())


def _gram_matrices(matrices: Array) -> Array:
    stack = np.ascontiguousarray(matrices.transpose(2, 0, 1))
    return stack @ stack.conj().swapaxes(1, 2)


def _root_of_largest(squares: Array) -> Array:
    return np.sqrt(np.maximum(np.linalg.eigvalsh(squares)[:, -1], 0))
