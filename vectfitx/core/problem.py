"""The one relocation and the one residue fit, on which every public function rests."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..checks import Array
from . import compress, direct, structured
from .basis import basis, combine, rescale
from .linalg import EPS, binary_scale, rms
from .poles import mirror, real_blocks, sort_poles
from .threads import single_blas

# Below this many operations on the QR path, the structured one has more overhead than it saves.
_STRUCTURED_FROM = 2e6

Path = Literal["auto", "qr", "structured"]
_path: ContextVar[Path] = ContextVar("path", default="auto")


@contextmanager
def solver_path(path: Path) -> Iterator[None]:
    """For tests and benchmarks: QR alone, or the structured solver first at any size."""
    token = _path.set(path)
    try:
        yield
    finally:
        _path.reset(token)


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

    def _try_structured(self, elements: int, order: int) -> bool:
        large = elements * len(self.s) * order**2 >= _STRUCTURED_FROM
        return {"auto": large, "qr": False, "structured": True}[_path.get()] and not self.s.real.any()

    @cached_property
    def _triangle(self) -> Array:
        return compress.to_triangle(self.wf)

    def _solve_sigma(self, rows: Array, poles: Array, relaxation: Array | None) -> Array:
        order, wf, common = len(poles), self.wf, len(self.w) == 1
        elements, height = len(wf), wf[0].nbytes // 8
        # Compression costs K height^2, so it pays only for many elements on a short sweep.
        if common and (elements - height) * (20 * height + 3 * order**2) * order > elements * height**2:
            wf = self._triangle
        if self._try_structured(len(wf), order):
            x = structured.sigma(rows, poles, order + self.terms, self.w, wf, relaxation)
            if x is not None:
                return x
        if common and order + self.terms < min(len(wf), height) < order**2 / 2:
            wf = compress.to_rank(wf)
        return direct.sigma(rows, order, order + self.terms, self.w, wf, relaxation)

    @single_blas()
    def sigma(self, poles: Array, relax: bool = True) -> tuple[Array, Array]:
        """Sigma's coefficients, the constant last, and its values at the samples."""
        order, poles = len(poles), poles / self.rate
        rows = basis(self.s, poles, max(self.terms, 1))
        relaxation = None
        if relax:
            scale = rms(self.wf) * np.sqrt(self.wf.size) / len(self.s)
            relaxation = scale * rows[: order + 1].real.sum(axis=1)
        x = self._solve_sigma(rows, poles, relaxation)
        values = combine(x, rows[: order + 1])
        x[:order] *= self.rate
        return x, values

    @single_blas()
    def relocate(self, poles: Array, relax: bool = True, stable: bool = True) -> Relocation:
        """Better poles: the zeros of sigma."""
        x, values = self.sigma(poles, relax)
        a, b = real_blocks(poles)
        zeros = np.linalg.eigvals((a - b[:, None] * (x[:-1] / x[-1])) / self.rate).astype(complex)
        zeros = self._off_samples(mirror(zeros) if stable else zeros)
        return Relocation(sort_poles(zeros) * self.rate, values)

    def _off_samples(self, zeros: Array) -> Array:
        """A zero can round to a sample exactly, above all to s = 0. Move it by less than its error."""
        if zeros.real.max() < self.s.real.min():
            return zeros
        hit = (zeros[:, None] == self.s).any(axis=1) | (zeros[:, None] == self.s.conj()).any(axis=1)
        return zeros - EPS * np.maximum(np.abs(zeros), 1) * hit

    @single_blas()
    def coefficients(self, poles: Array) -> Array:
        """The best real-basis coefficients for fixed poles, then d and e: K x (N + terms)."""
        rows = basis(self.s, poles / self.rate, self.terms)
        # Under a common weight one QR serves all elements, and nothing is faster.
        alone = len(self.w) > 1 or _path.get() == "structured"
        if alone and self._try_structured(len(self.wf), len(poles)):
            x = structured.residues(rows, poles / self.rate, self.w, self.wf)
        else:
            x = direct.residues(rows, self.w, self.wf)
        return rescale(x, len(poles), self.rate, self.gain)
