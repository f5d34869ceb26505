"""The modes of a line: the eigenvalues of H = exp(-sqrt(Y Z) length).

They are followed across frequency by their eigenvectors (Wedepohl, Nguyen and Irwin, 1996).
"""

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


def tracked_eigenvalues(matrices: Array) -> tuple[Array, Array]:
    """N x Ns eigenvalues of Ns x n x n matrices in order of frequency; each row is one mode.

    Also give the place of each in the result of ``numpy.linalg.eig``.
    """
    from scipy.optimize import linear_sum_assignment  # It would add a quarter to the package's import time.

    values, vectors = np.linalg.eig(matrices)
    gaps = (
        np.abs(values[:, :, None] - values[:, None])
        / np.abs(values).max(axis=1).clip(min=TINY)[:, None, None]
    )
    # Start where the modes are most distinct.
    start = int(np.log(gaps.clip(min=_DEGENERATE)).sum(axis=(1, 2)).argmax())
    places = np.tile(np.arange(values.shape[1]), (len(values), 1))
    inverses = np.linalg.pinv(vectors)
    for samples in (range(start + 1, len(values)), range(start - 1, -1, -1)):
        last = before = vectors[start], inverses[start]
        for k in samples:
            inverse = inverses[k]
            # The older sample decides when the last one fell on a crossing.
            shares = _shares(last, vectors[k], inverse) + _OLDER_SAY * _shares(before, vectors[k], inverse)
            order = linear_sum_assignment(shares, maximize=True)[1]
            values[k] = values[k, order]
            places[k] = order
            together = gaps[k][np.ix_(order, order)] < _DEGENERATE
            before = last
            if np.count_nonzero(together) == len(together):
                last = vectors[k][:, order], inverse[order]
                continue
            # Within a degenerate set any vectors will do, so the previous ones are carried through it.
            carried = vectors[k][:, order] @ (inverse[order] @ last[0] * together)
            current = np.where(together.sum(axis=0) > 1, carried, vectors[k][:, order])
            current /= np.linalg.norm(current, axis=0).clip(min=TINY)
            last = current, np.linalg.pinv(current)
    return values.T, places.T


def _shares(old: tuple[Array, Array], new: Array, new_inverse: Array) -> Array:
    """How much of each old mode (row) is in each new one, whatever the scaling of the vectors."""
    return np.abs((old[1] @ new) * (new_inverse @ old[0]).T)


def propagation_constant(eigenvalues: Array) -> Array:
    """The root that decays and travels forward, also where rounding puts a lossless mode past the cut."""
    root = np.sqrt(eigenvalues)
    return root.real + 1j * np.abs(root.imag)


def propagation(z: Array, y: Array, length: float) -> tuple[Array, Array]:
    """H = exp(-sqrt(Y Z) length), Ns x n x n, and its tracked modes, n x Ns."""
    product = (y @ z).astype(complex)
    values, vectors = np.linalg.eig(product)
    active = values.imag < -_ACTIVE * np.abs(values).max(axis=1, keepdims=True)
    if active.any():
        raise ValueError(
            f"Y Z has a mode that gains energy, or travels backwards, at {active.any(axis=1).sum()} "
            "frequencies; Z must be R + jwL and Y must be G + jwC, with losses that are not negative"
        )
    modal = np.exp(-length * propagation_constant(values))
    matrices = (vectors * modal[:, None]) @ np.linalg.pinv(vectors)
    for k in np.flatnonzero(np.linalg.cond(vectors) > _WORST_CONDITION):
        matrices[k] = expm(-1j * length * sqrtm(-product[k]).astype(complex))
    return matrices, np.exp(-length * propagation_constant(tracked_eigenvalues(product)[0]))
