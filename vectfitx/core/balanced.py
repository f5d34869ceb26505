"""The balanced realisation of stable terms, and its truncation (Moore, 1981).

The Gramians P and Q say how strongly the inputs reach each state, and how strongly the outputs show it. P is
the integral of x x^H over frequency, where x = (sI - A)^-1 B. In the coordinates where P and Q are the same
diagonal matrix, the states go by falling importance, and no two cancel each other. With most of the weight
on a band, they go by their importance there (Gawronski and Juang, 1990).
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from .basis import reals
from .linalg import EPS, triangle
from .poles import mirror
from .terms import Terms

# A long sweep is thinned to this many values for each state.
_VALUES_PER_STATE = 8


class Band(NamedTuple):
    """The frequencies that matter, rising, with their weights; and the share by which all others count."""

    omega: Array
    weight: Array
    share_beyond: float


class Balanced:
    """Real A, B, C. `to_modes` turns its states into those of ``terms.real_form()``."""

    def __init__(self, terms: Terms, band: Band | None = None) -> None:
        # The dual system, with inputs and outputs exchanged, has the other Gramian.
        reached = _gramian_factor(terms.poles, terms.right * (1 + terms.is_pair[:, None]), band)
        shown = _gramian_factor(terms.poles.conj(), terms.left.conj(), band)

        # The square-root method: one singular value decomposition balances the system.
        u, hankel, vh = np.linalg.svd(shown.T @ reached, full_matrices=False)
        self.states = int(np.count_nonzero(hankel > len(hankel) * EPS * hankel[0]))
        kept = slice(self.states)
        from_modes = (shown @ u[:, kept] / np.sqrt(hankel[kept])).T
        self.to_modes = reached @ vh[kept].T / np.sqrt(hankel[kept])
        a, b, c = terms.real_form()
        self.a = from_modes @ a @ self.to_modes
        self.b = from_modes @ b
        self.c = c @ self.to_modes

    def truncate(self, states: int) -> Terms:
        """Give the terms of the most important states."""
        # Each eigenvalue of the leading block is a term. Those of real poles are real but for rounding.
        poles, vectors = np.linalg.eig(self.a[:states, :states])
        left = (self.c[:, :states] @ vectors).T.astype(complex)
        right = np.linalg.solve(vectors, self.b[:states]).astype(complex)
        is_real = poles.imag == 0
        right[is_real] = right[is_real].real
        # Truncation in a band need not keep stability. A mirror image is a fair start for refinement.
        return Terms(mirror(poles + 0j), left, right).only(poles.imag >= 0)


def _gramian_factor(poles: Array, rows: Array, band: Band | None) -> Array:
    """Give L, with L L^T the Gramian of the real states Re x and -Im x of x' = a x + row u.

    The Gramian itself is never formed, as that would lose half of the digits.
    """
    states = Terms(poles, rows, rows).with_conjugates()
    factor = _hammarling(states.poles, states.right)
    if band is not None:
        # Add the integral over the band, as a sum over some of its samples.
        stride = len(band.omega) * rows.shape[1] // (_VALUES_PER_STATE * len(factor)) + 1
        kept = slice(None, None, stride)
        omega = band.omega[kept]
        widths = np.gradient(omega) if len(omega) > 1 else omega
        # Each of the two Gramians takes the root of the weight.
        shares = np.sqrt(band.weight[kept] * widths / np.pi)
        sampled = states.right[..., None] * shares / (1j * omega - states.poles[:, None, None])
        factor = np.hstack([np.sqrt(band.share_beyond) * factor, sampled.reshape(len(factor), -1)])

    # Re x and -Im x follow from x and its conjugate.
    second = (1 + (poles.imag != 0)).cumsum()[poles.imag != 0] - 1
    upper, lower = factor[second - 1], factor[second]
    factor[second - 1] = (upper + lower) / 2
    factor[second] = 1j * (upper - lower) / 2
    return triangle(reals(factor)).T


def _hammarling(poles: Array, rows: Array) -> Array:
    """Give the Cholesky factor of the Gramian over all frequencies, a column at a time (Hammarling, 1982)."""
    rows = rows.copy()
    factor = np.zeros((len(poles), len(poles)), complex)
    for k, pole in enumerate(poles):
        size = np.linalg.norm(rows[k])
        if size:
            direction = rows[k] / size * np.sqrt(-2 * pole.real)
            factor[k:, k] = rows[k:] @ direction.conj() / -(poles[k:] + pole.conjugate())
            rows[k:] -= factor[k:, k, None] * direction
    return factor
