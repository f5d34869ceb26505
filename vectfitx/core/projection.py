"""The error as a function of the poles alone: variable projection (Golub and Pereyra, 1973).

For poles a, each element's coefficients c_k minimise |w_k (f_k - c_k B(a))|, where B is the basis.
What is left, cost(a), has the Jacobian P (c_k dB/da) of Kaufman (1975), P being the projection away
from B. Since dB/da is the same for every element, the normal matrix is the Gram matrix of P dB/da
times, entry by entry, that of the coefficients, and needs no pass over the samples of each element.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..checks import Array
from .basis import basis, reals
from .linalg import Span
from .poles import pair_starts
from .threads import batches, map_batches

# A search goes on from one of its last two fits.
_REMEMBERED = 2


class Guard(NamedTuple):
    """Extra samples at `omega` that pull the response, less its term in s, towards `values`."""

    omega: Array
    weight: Array | float
    values: Array | float = 0.0


class Slopes(NamedTuple):
    """The Gauss-Newton equations for a change of the poles.

    Unknown n is the real part of pole n; for the second pole of a pair, it is the imaginary part of the
    first.
    """

    normal: Array
    descent: Array


class ResidueFit(NamedTuple):
    """The best coefficients for `poles`."""

    poles: Array
    coefficients: Array  # K x (N + poly_terms)
    cost: float  # The weighted squared error, with the guard's.
    residual: Array  # K x Ns: the weighted data less the weighted model.
    slopes: Callable[[], Slopes]  # They cost as much as the fit, and most fits are dropped without them.
    span: Span | None  # The factorised basis, if the elements share it.


class Projection:
    """Data `f` (K x Ns) at `s`, with weights (1 or K rows) and `poly_terms` of the polynomial part d + s e.

    `dc` (K) is met exactly at s = 0. `guard` gives the extra samples for a set of poles. All values
    must be of moderate size, as their squares are summed.
    """

    def __init__(
        self,
        s: Array,
        f: Array,
        weight: Array,
        poly_terms: int,
        dc: Array | None = None,
        guard: Callable[[Array], Guard] | None = None,
    ) -> None:
        self.s = s
        self.weight = weight
        self.weighted = f * weight
        self.poly_terms = poly_terms
        self.dc = dc
        self.guard = guard
        self._recent: dict[bytes, ResidueFit] = {}

    def fit(self, poles: Array, *, for_slopes: bool = False) -> ResidueFit:
        """Fit the residues. `for_slopes` saves work if the slopes are likely to be asked for."""
        guard = None if self.guard is None else self.guard(poles)
        key = poles.tobytes() + (b"" if guard is None else np.asarray(guard.weight).tobytes())
        if key not in self._recent:
            if len(self._recent) == _REMEMBERED:
                del self._recent[next(iter(self._recent))]
            system = _System(self, poles, guard)
            is_common = len(self.weight) == 1
            self._recent[key] = system.group(slice(None)) if is_common else system.each_element(for_slopes)
        return self._recent[key]


class _System:
    """The least-squares problems for one set of poles, with the guard's samples after the data's."""

    def __init__(self, problem: Projection, poles: Array, guard: Guard | None) -> None:
        self.poles = poles
        self.samples = len(problem.s)
        self.weight = problem.weight
        self.weighted = problem.weighted
        s = problem.s
        if guard is not None:
            s = np.concatenate([s, 1j * guard.omega])
            self.weight = _extended(self.weight, len(s), guard.weight)
            self.weighted = _extended(self.weighted, len(s), guard.values * guard.weight)
        self.basis = basis(s, poles, problem.poly_terms)
        self.basis[len(poles) + 1 :, self.samples :] = 0
        self.rows = self.basis
        self.pin = None if problem.dc is None else Pin(self.basis, poles, self.weight, problem.dc)
        if self.pin is not None:
            self.rows, offsets = self.pin.reduced(self.basis)
            self.weighted = self.weighted - offsets * self.weight

    def derivatives(self) -> Array:
        found = pole_derivatives(self.basis, self.poles)
        return found if self.pin is None else self.pin.derivatives(found, self.basis)

    def group(self, elements: slice, derivatives: Array | None = None) -> ResidueFit:
        """Fit elements that share their weight."""
        weight = self.weight[elements][0]
        span = Span(reals(self.rows * weight))
        free, residual = span.solve(reals(self.weighted[elements]))
        x = free if self.pin is None else self.pin.completed(free, elements)

        def slopes() -> Slopes:
            projected = reals((self.derivatives() if derivatives is None else derivatives) * weight)
            span.remove_from(projected)
            return _gauss_newton(self.poles, x, projected, residual)

        cost = float(np.vdot(residual, residual))
        return ResidueFit(self.poles, x, cost, residual.view(complex)[:, : self.samples], slopes, span)

    def each_element(self, with_slopes: bool) -> ResidueFit:
        """Fit elements with weights of their own. So many factors are not kept for the slopes."""
        derivatives = self.derivatives() if with_slopes else None

        def fit_batch(part: slice) -> ResidueFit:
            fits = (self.group(slice(k, k + 1), derivatives) for k in range(part.start, part.stop))
            return joined(fits)

        def joined(fits: Iterable[ResidueFit]) -> ResidueFit:
            parts = [
                (fit.coefficients, fit.cost, fit.residual, fit.slopes() if with_slopes else ())
                for fit in fits
            ]
            coefficients, costs, residuals, slopes = zip(*parts, strict=True)
            sums = [np.sum(terms, axis=0) for terms in zip(*slopes, strict=True)]

            def all_slopes() -> Slopes:
                return Slopes(*sums) if with_slopes else self.each_element(True).slopes()

            return ResidueFit(
                self.poles, np.vstack(coefficients), sum(costs), np.vstack(residuals), all_slopes, None
            )

        return joined(map_batches(fit_batch, batches(len(self.weight), self.rows.nbytes)))


def _extended(rows: Array, length: int, values: Array | float) -> Array:
    longer = np.empty((len(rows), length), rows.dtype)
    longer[:, : rows.shape[1]] = rows
    longer[:, rows.shape[1] :] = values
    return longer


def pole_derivatives(rows: Array, poles: Array) -> Array:
    """Give the rows of the basis with 1/(s-a) squared, which is its derivative by a."""
    first = pair_starts(poles)
    derivatives = np.square(rows[: len(poles)])
    derivatives[first] = (derivatives[first] - derivatives[first + 1]) / 2
    derivatives[first + 1] = rows[first] * rows[first + 1]
    return derivatives


def derivative_factors(poles: Array, coefficients: Array) -> tuple[Array, Array, Array]:
    """Give `own`, `cross` and `partner`: the response's slope by unknown n is own D_n + cross D_partner."""
    order = len(poles)
    first = pair_starts(poles)
    second = first + 1
    partner = np.arange(order)
    partner[first] = second
    partner[second] = first
    own = coefficients[:, :order].copy()
    own[:, second] = coefficients[:, first]
    cross = np.zeros(own.shape)
    cross[:, first] = coefficients[:, second]
    cross[:, second] = -coefficients[:, second]
    return own, cross, partner


def _gauss_newton(poles: Array, coefficients: Array, projected: Array, residual: Array) -> Slopes:
    own, cross, partner = derivative_factors(poles, coefficients)
    gram = projected @ projected.T
    swapped = gram[:, partner]
    mixed = swapped * (own.T @ cross)
    normal = gram * (own.T @ own) + mixed + mixed.T + swapped[partner] * (cross.T @ cross)
    pull = residual @ projected.T
    return Slopes(normal, (own * pull + cross * pull[:, partner]).sum(axis=0))


class Pin:
    """The condition f(0) = dc, solved for one coefficient: the pivot."""

    def __init__(self, rows: Array, poles: Array, weight: Array, dc: Array) -> None:
        at_zero = basis(np.zeros(1), poles, len(rows) - len(poles))
        self.values = at_zero[:, 0]
        self.slopes = pole_derivatives(at_zero, poles)[:, 0]
        self.dc = dc
        # The row that changes the value at 0 Hz at the least cost elsewhere keeps the others apart.
        sizes = np.linalg.norm(rows * weight.max(axis=0), axis=1)
        self.pivot = int(np.argmax(np.abs(self.values) / sizes))
        self.free = np.arange(len(rows)) != self.pivot

    def reduced(self, rows: Array) -> tuple[Array, Array]:
        """Give the basis of the other coefficients, and the K responses when those are zero."""
        unit = rows[self.pivot] / self.values[self.pivot]
        return rows[self.free] - np.outer(self.values[self.free], unit), np.outer(self.dc, unit)

    def derivatives(self, derivatives: Array, rows: Array) -> Array:
        unit = rows[self.pivot] / self.values[self.pivot]
        return derivatives - np.outer(self.slopes[: len(derivatives)], unit)

    def completed(self, free: Array, group: slice) -> Array:
        pivot = (self.dc[group] - free @ self.values[self.free]) / self.values[self.pivot]
        return np.insert(free, self.pivot, pivot, axis=1)
