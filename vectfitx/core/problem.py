"""The one relocation and the one residue fit, on which every public function rests."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals

from ..checks import Array
from . import direct
from .basis import basis, combine
from .linalg import EPS, binary_scale, rms
from .poles import mirror, real_blocks, sort_poles
from .threads import single_blas


class Relocation(NamedTuple):
    poles: Array
    sigma: Array  # at the samples


class Problem:
    """Data `f` (K x Ns) at `s`, weights (1 or K rows), and `terms` of the polynomial part d + s e.

    Frequency, data and weights are scaled by powers of two, so units cannot cause overflow.
    With real `s` and real `f` all arithmetic is real.
    """

    def __init__(self, s: Array, f: Array, weight: Array, terms: int) -> None:
        dtype = np.result_type(s, f)
        if len(weight) > 1 and (weight[0] == weight[-1]).all() and (weight == weight[0]).all():
            weight = weight[:1]
        self.terms = terms
        self.rate = binary_scale(s)
        self.s = (s / self.rate).astype(dtype, copy=False)
        self.w = np.ascontiguousarray(weight / binary_scale(weight))
        self.wf = np.multiply(f, self.w, dtype=dtype, order="C")
        self.gain = binary_scale(self.wf)
        self.wf *= 1 / self.gain

    @single_blas()
    def sigma(self, poles: Array, relax: bool = True) -> tuple[Array, Array]:
        """Sigma's coefficients, the constant last, and its values at the samples."""
        order, poles = len(poles), poles / self.rate
        rows = basis(self.s, poles, max(self.terms, 1))
        relaxation = None
        if relax:
            scale = rms(self.wf) * np.sqrt(self.wf.size) / len(self.s)
            relaxation = scale * rows[: order + 1].real.sum(axis=1)
        x = direct.sigma(rows, order, order + self.terms, self.w, self.wf, relaxation)
        values = combine(x, rows[: order + 1])
        x[:order] *= self.rate
        return x, values

    @single_blas()
    def relocate(self, poles: Array, relax: bool = True, stable: bool = True) -> Relocation:
        """Better poles: the zeros of sigma."""
        x, values = self.sigma(poles, relax)
        a, b = real_blocks(poles)
        zeros = eigvals((a - np.outer(b, x[:-1] / x[-1])) / self.rate, overwrite_a=True)
        zeros = self._off_samples(mirror(zeros) if stable else zeros)
        return Relocation(sort_poles(zeros) * self.rate, values)

    def _off_samples(self, zeros: Array) -> Array:
        """A zero can round to a sample exactly, above all to s = 0. Move it by less than its error."""
        hit = (zeros[:, None] == self.s).any(axis=1) | (zeros[:, None] == self.s.conj()).any(axis=1)
        return zeros - EPS * np.maximum(np.abs(zeros), 1) * hit

    @single_blas()
    def coefficients(self, poles: Array) -> Array:
        """The best real-basis coefficients for fixed poles, then d and e: K x (N + terms)."""
        rows = basis(self.s, poles / self.rate, self.terms)
        x = direct.residues(rows, self.w, self.wf)
        return x * (self.gain * np.repeat([self.rate, 1, 1 / self.rate], [len(poles), 1, 1])[: len(rows)])
