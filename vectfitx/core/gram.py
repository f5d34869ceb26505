"""Weighted inner products of the basis on the imaginary axis, in O(Ns N) instead of O(Ns N^2).

There conj(1/(s-a)) / (s-b) = -(conj(1/(s-a)) + 1/(s-b)) / (a* + b), so every product of two
fractions follows from sums over single ones.
"""

import numpy as np

from ..checks import Array
from .basis import basis, reals
from .poles import pair_starts


class Gram:
    def __init__(self, rows: Array, poles: Array) -> None:
        self.rows = rows
        self.poles = poles
        self.order = len(poles)
        first = pair_starts(poles)
        self.partner = np.arange(len(poles))
        self.partner[first] = first + 1
        self.partner[first + 1] = first
        self.real_parts = rows.real.copy()
        self.conjugates = reals(rows.conj())
        mirrored = basis(-poles.conj(), poles).T
        self.kernel = np.stack([mirrored.real, -mirrored.imag], axis=1)

    def project(self, values: Array, count: int) -> Array:
        """Re sum(values conj(row)) for the first `count` rows of the basis."""
        if np.isrealobj(values):
            return values @ self.real_parts[:count].T
        return reals(values) @ reals(self.rows[:count]).T

    def matrices(self, u: Array, height: int, width: int) -> Array:
        """Re sum(u conj(row_i) row_j) for each row of `u`: K x height x width."""
        order = self.order
        symmetric = np.isrealobj(u)
        size = max(height, width)
        left = self.project(u, size)
        right = left if symmetric else reals(u) @ self.conjugates[:size].T
        gram = np.empty((len(u), height, width))
        half = self._half(left)
        other = half if symmetric else self._half(right)
        np.add(half, other.swapaxes(1, 2), out=gram[:, :order, :order])
        # The rows 1 and s are no fractions; their products are summed directly.
        if width > order:
            gram[:, :, order] = left[:, :height]
        if height > order:
            gram[:, order] = right[:, :width]
        if height > order + 1:
            gram[:, order + 1] = reals(u * self.rows[order + 1].conj()) @ self.conjugates[:width].T
        if width > order + 1:
            gram[:, :, order + 1] = gram[:, order + 1]  # Only the symmetric block has this column.
        return gram

    def _half(self, sums: Array) -> Array:
        pairs = np.stack([sums[:, : self.order].T, sums[:, self.partner].T], axis=-1)
        half = np.empty((len(sums), self.order, self.order))
        np.matmul(pairs, self.kernel, out=half.swapaxes(0, 1))
        return half

    def amplification(self, u: Array) -> float:
        """About how much the identity magnifies rounding under the weights `u`: large if a* + b is small."""
        size = np.abs(self.rows[: self.order])
        ratio = (size @ u.T) / (np.square(size) @ u.T)
        closest = np.abs(self.poles.conj()[:, None] + self.poles).min(axis=1)
        return float(np.maximum((ratio / closest[:, None]).max(), 1))
