"""The modes of a line: the eigenvalues of H = exp(-sqrt(Y Z) length).

They are followed across frequency by their eigenvectors (Wedepohl, Nguyen and Irwin, 1996).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, sqrtm

from ..checks import Array
from ..core.linalg import TINY

# Eigenvalues this close, relative to the largest, have no eigenvectors of their own.
_DEGENERATE = 1e-9
# The sample before the last has this much say in which mode is which.
_OLDER_SAY = 0.5
# A mode is active if its eigenvalue is this share of the largest on the wrong side.
_ACTIVE = 1e-6
# Above this condition number, eigenvectors are not used to form the matrix.
_WORST_CONDITION = 1e6


class _Modes(NamedTuple):
    """The eigenvectors at one sample, as columns, and the inverse of that matrix."""

    vectors: Array
    inverse: Array


def track_eigenvalues(matrices: Array) -> tuple[Array, Array]:
    """Give the n x Ns eigenvalues of Ns x n x n matrices in order of frequency; each row is one mode.

    Also give the place of each in the result of ``numpy.linalg.eig``.
    """
    from scipy.optimize import linear_sum_assignment  # It would add a quarter to the package's import time.

    values, vectors = np.linalg.eig(matrices)
    inverses = np.linalg.pinv(vectors)
    largest = np.abs(values).max(axis=1).clip(min=TINY)
    gaps = np.abs(values[:, :, None] - values[:, None]) / largest[:, None, None]

    # Start where the modes are most distinct, and go up and down from there.
    start = int(np.log(gaps.clip(min=_DEGENERATE)).sum(axis=(1, 2)).argmax())
    places = np.tile(np.arange(values.shape[1]), (len(values), 1))
    for samples in (range(start + 1, len(values)), range(start - 1, -1, -1)):
        last = older = _Modes(vectors[start], inverses[start])
        for k in samples:
            # Match the modes by their vectors. The older sample decides if the last fell on a crossing.
            new = _Modes(vectors[k], inverses[k])
            shares = _shares(last, new) + _OLDER_SAY * _shares(older, new)
            order = linear_sum_assignment(shares, maximize=True)[1]
            values[k] = values[k, order]
            places[k] = order

            are_equal = gaps[k][np.ix_(order, order)] < _DEGENERATE
            older, last = last, _carry_on(last, _Modes(new.vectors[:, order], new.inverse[order]), are_equal)
    return values.T, places.T


def _carry_on(last: _Modes, new: _Modes, are_equal: Array) -> _Modes:
    """Give the vectors to match the next sample with. `are_equal` tells that of every two eigenvalues."""
    is_degenerate = are_equal.sum(axis=0) > 1
    if not is_degenerate.any():
        return new

    # Within a degenerate set any vectors will do, so the last ones are projected on it.
    projected = new.vectors @ (new.inverse @ last.vectors * are_equal)
    vectors = np.where(is_degenerate, projected, new.vectors)
    vectors /= np.linalg.norm(vectors, axis=0).clip(min=TINY)
    return _Modes(vectors, np.linalg.pinv(vectors))


def _shares(old: _Modes, new: _Modes) -> Array:
    """Give how much of each old mode (row) is in each new one, whatever the scaling of the vectors."""
    return np.abs((old.inverse @ new.vectors) * (new.inverse @ old.vectors).T)


def propagation_constant(eigenvalues: Array) -> Array:
    """The root that decays and travels forward, also where rounding puts a lossless mode past the cut."""
    root = np.sqrt(eigenvalues)
    return root.real + 1j * np.abs(root.imag)


def propagation(z: Array, y: Array, length: float) -> tuple[Array, Array]:
    """H = exp(-sqrt(Y Z) length), Ns x n x n, and its tracked modes, n x Ns."""
    product = (y @ z).astype(complex)
    values, vectors = np.linalg.eig(product)

    # The square of a wave that decays as it goes forward has a positive imaginary part.
    active = values.imag < -_ACTIVE * np.abs(values).max(axis=1, keepdims=True)
    if active.any():
        raise ValueError(
            f"Y Z has a mode that gains energy, or travels backwards, at {active.any(axis=1).sum()} "
            "frequencies; Z must be R + jwL and Y must be G + jwC, with losses that are not negative"
        )

    # Form H from its modes. Where the eigenvectors are nearly parallel, the slower matrix functions do it.
    modal = np.exp(-length * propagation_constant(values))
    matrices = (vectors * modal[:, None]) @ np.linalg.pinv(vectors)
    for k in np.flatnonzero(np.linalg.cond(vectors) > _WORST_CONDITION):
        matrices[k] = expm(-1j * length * sqrtm(-product[k]).astype(complex))
    return matrices, np.exp(-length * propagation_constant(track_eigenvalues(product)[0]))
