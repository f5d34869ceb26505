"""The one relocation and the one residue fit, on which every public function rests.

The model is f_k(s) = sum(c_kn / (s - a_n)) + d_k + s e_k, which is not linear in its poles a. Vector
fitting (Gustavsen and Semlyen, 1999) multiplies f by a function with the same, known, starting poles,
    sigma(s) = sum(x_n / (s - a_n)) + x_0,
and asks that sigma f be rational with those poles too:
    minimise sum over k and s of |w_k (numerator_k(s) - sigma(s) f_k(s))|^2.
That is linear. Since f = numerator / sigma, the starting poles cancel, and the zeros of sigma are better
ones. To rule out sigma = 0, either x_0 = 1, or the mean of Re sigma is 1 (relaxation; Gustavsen, 2006).
Each element's numerator is eliminated first (Deschrijver, Mrozowski, Dhaene and De Zutter, 2008).
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..checks import Array
from . import compress, direct, preconditioned, structured
from .basis import basis, combine, rescale
from .linalg import EPS, binary_scale, rms
from .poles import mirror, real_blocks, sort_poles
from .threads import single_blas

# Below this many operations on the QR path, the structured one has more overhead than it saves.
_STRUCTURED_FROM = 2e6
# The same for the preconditioned path, whose shared factors cost as much as QR of a few elements.
_PRECONDITIONED_FROM = 6e6
_FEWEST_TO_PRECONDITION = 6
# Operations of the structured solver for each element, pole and sample; and for each element and pole cubed.
_PASS_COST = 20
_FACTOR_COST = 3


Path = Literal["auto", "qr", "structured", "preconditioned"]
_path: ContextVar[Path] = ContextVar("path", default="auto")


@contextmanager
def solver_path(path: Path) -> Iterator[None]:
    """For tests and benchmarks: QR alone, or one of the fast paths first at any size."""
    token = _path.set(path)
    try:
        yield
    finally:
        _path.reset(token)


class Relocation(NamedTuple):
    poles: Array
    sigma: Array  # at the samples


def sigma_zeros(x: Array, poles: Array, s: Array, stable: bool) -> Array:
    """Give the new poles, sorted, from sigma's coefficients."""
    a, b = real_blocks(poles)
    zeros = np.linalg.eigvals(a - b[:, None] * (x[:-1] / x[-1])).astype(complex)
    return sort_poles(_off_samples(mirror(zeros) if stable else zeros, s))


def _off_samples(zeros: Array, s: Array) -> Array:
    """A zero can round to a sample exactly, above all to s = 0. Move it by less than its error."""
    if zeros.real.max() < s.real.min():
        return zeros
    hit = (zeros[:, None] == s).any(axis=1) | (zeros[:, None] == s.conj()).any(axis=1)
    return zeros - EPS * np.maximum(np.abs(zeros), 1) * hit


class VectorFitter:
    """Data `f` (K x Ns) at `s`, weights (1 or K rows), and `poly_terms` (`asymp` - 1) of d + s e.

    Frequency, data and weights are scaled by powers of two, so units cannot cause overflow.
    With real `s` and real `f` all arithmetic is real.
    """

    def __init__(self, s: Array, f: Array, weight: Array, poly_terms: int) -> None:
        dtype = np.result_type(s, f)
        if len(weight) > 1 and (weight[0] == weight[-1]).all() and (weight == weight[0]).all():
            weight = weight[:1]
        self.poly_terms = poly_terms
        self.rate = binary_scale(s)
        self.s = (s / self.rate).astype(dtype, copy=False)
        self.w = np.ascontiguousarray(weight / binary_scale(weight))
        self.wf = np.multiply(f, self.w, dtype=dtype, order="C")
        self.level = binary_scale(self.wf)
        self.wf *= 1 / self.level

    def _tries(self, path: Path, pays: bool) -> bool:
        """Tell whether to try a fast path. Both rest on identities of the imaginary axis."""
        is_wanted = pays if _path.get() == "auto" else _path.get() == path
        return is_wanted and not self.s.real.any()

    def _try_structured(self, elements: int, order: int) -> bool:
        return self._tries("structured", elements * len(self.s) * order**2 >= _STRUCTURED_FROM)

    def _try_preconditioned(self, elements: int, order: int) -> bool:
        is_large = elements * len(self.s) * order**2 >= _PRECONDITIONED_FROM
        return self._tries("preconditioned", is_large and elements >= _FEWEST_TO_PRECONDITION)

    @cached_property
    def _triangle(self) -> Array:
        return compress.to_triangle(self.wf)

    def _solve_sigma(self, rows: Array, poles: Array, relaxation: float | None) -> Array:
        order = len(poles)
        unknowns = order + self.poly_terms
        wf = self.wf
        common = len(self.w) == 1
        elements = len(wf)
        height = wf[0].nbytes // 8
        # Compression costs K height^2, so it pays only for many elements on a short sweep.
        saved = (elements - height) * (_PASS_COST * height + _FACTOR_COST * order**2) * order
        if common and saved > elements * height**2:
            wf = self._triangle
        if self._try_structured(len(wf), order):
            x = structured.sigma(rows, poles, unknowns, self.w, wf, relaxation)
            if x is not None:
                return x
        # For QR, finding the rank pays once there are more elements than the model could have independent.
        if common and unknowns < min(len(wf), height) < order**2 / 2:
            wf = compress.to_rank(wf)
        r = None
        if self._try_preconditioned(len(wf), order):
            r = preconditioned.eliminate(rows, poles, unknowns, self.w, wf)
        if r is None:
            r = direct.eliminate(rows[:unknowns], rows[: order + 1], self.w, wf)
        return direct.sigma(r, rows[: order + 1], relaxation)

    @single_blas()
    def sigma(self, poles: Array, relax: bool = True) -> tuple[Array, Array]:
        """Sigma's coefficients, the constant last, and its values at the samples."""
        order = len(poles)
        poles = poles / self.rate
        rows = basis(self.s, poles, max(self.poly_terms, 1))
        relaxation = rms(self.wf) * np.sqrt(self.wf.size) / len(self.s) if relax else None
        x = self._solve_sigma(rows, poles, relaxation)
        values = combine(x, rows[: order + 1])
        x[:order] *= self.rate
        return x, values

    @single_blas()
    def relocate(self, poles: Array, relax: bool = True, stable: bool = True) -> Relocation:
        """Better poles: the zeros of sigma."""
        x, values = self.sigma(poles, relax)
        x[:-1] /= self.rate
        return Relocation(sigma_zeros(x, poles / self.rate, self.s, stable) * self.rate, values)

    @single_blas()
    def coefficients(self, poles: Array) -> Array:
        """The best real-basis coefficients for fixed poles, then d and e: K x (N + poly_terms)."""
        rows = basis(self.s, poles / self.rate, self.poly_terms)
        # Under a common weight one QR serves all elements, and nothing is faster.
        alone = len(self.w) > 1 or _path.get() == "structured"
        if alone and self._try_structured(len(self.wf), len(poles)):
            x = structured.residues(rows, poles / self.rate, self.w, self.wf)
        else:
            x = direct.residues(rows, self.w, self.wf)
        return rescale(x, len(poles), self.rate, self.level)
