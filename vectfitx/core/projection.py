"""The error as a function of the poles alone: variable projection (Golub and Pereyra, 1973).

For poles a, each element's coefficients c_k minimise |w_k (f_k - c_k B(a))|, where B is the basis.
What is left, cost(a), has the Jacobian P (c_k dB/da) of Kaufman (1975), P being the projection away
from B. Since dB/da is the same for every element, the normal matrix is the Gram matrix of P dB/da
times, entry by entry, that of the coefficients, and needs no pass over the samples of each element.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..checks import Array
from .basis import basis, reals
from .linalg import Span
from .poles import pair_starts
from .threads import batches, map_batches


class Guard(NamedTuple):
    """Extra samples at `omega` that pull the response, less its term in s, towards `values`."""

    omega: Array
    weight: Array | float
    values: Array | float = 0.0


class ResidueFit(NamedTuple):
    """The best coefficients for `poles`.

    `normal` and `descent` are the Gauss-Newton equations for a change of the poles. Unknown n is the
    real part of pole n; for the second pole of a pair, it is the imaginary part of the first.
    """

    poles: Array
    coefficients: Array  # K x (N + poly_terms)
    cost: float  # The weighted squared error, with the guard's.
    normal: Array
    descent: Array
    residual: Array  # K x Ns: the weighted data less the weighted model.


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

    def fit(self, poles: Array, *, slopes: bool = True) -> ResidueFit:
        """Fit the residues. With ``slopes=False`` the Gauss-Newton equations are left at zero."""
        order = len(poles)
        s, weight, weighted = self._samples(poles)
        rows = basis(s, poles, self.poly_terms)
        rows[order + 1 :, len(self.s) :] = 0
        derivatives = pole_derivatives(rows, poles) if slopes else rows[:0]
        pin = None if self.dc is None else Pin(rows, poles, weight, self.dc)
        if pin is not None:
            derivatives = pin.derivatives(derivatives, rows)
            rows, offsets = pin.reduced(rows)
            weighted = weighted - offsets * weight

        def fit_group(group: slice, own_weight: Array) -> ResidueFit:
            span = Span(reals(rows * own_weight))
            x, residual = span.solve(reals(weighted[group]))
            x = x if pin is None else pin.completed(x, group)
            normal = np.zeros((order, order))
            descent = np.zeros(order)
            if slopes:
                projected = reals(derivatives * own_weight)
                span.remove_from(projected)
                normal, descent = _gauss_newton(poles, x, projected, residual)
            samples = residual.view(complex)[:, : len(self.s)]
            return ResidueFit(poles, x, float(np.vdot(residual, residual)), normal, descent, samples)

        def fit_batch(part: slice) -> ResidueFit:
            return _joined([fit_group(slice(k, k + 1), weight[k]) for k in range(part.start, part.stop)])

        if len(weight) == 1:
            return fit_group(slice(None), weight[0])
        return _joined(list(map_batches(fit_batch, batches(len(weight), rows.nbytes))))

    def _samples(self, poles: Array) -> tuple[Array, Array, Array]:
        """Give s, the weights and the weighted data, with the guard's samples at their end."""
        if self.guard is None:
            return self.s, self.weight, self.weighted
        guard = self.guard(poles)
        extra = len(guard.omega)
        weight = np.hstack([self.weight, np.full((len(self.weight), extra), guard.weight)])
        weighted = np.hstack(
            [self.weighted, np.full((len(self.weighted), extra), guard.values * guard.weight)]
        )
        return np.append(self.s, 1j * guard.omega), weight, weighted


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


def _gauss_newton(
    poles: Array, coefficients: Array, projected: Array, residual: Array
) -> tuple[Array, Array]:
    own, cross, partner = derivative_factors(poles, coefficients)
    gram = projected @ projected.T
    swapped = gram[:, partner]
    mixed = swapped * (own.T @ cross)
    normal = gram * (own.T @ own) + mixed + mixed.T + swapped[partner] * (cross.T @ cross)
    pull = residual @ projected.T
    return normal, (own * pull + cross * pull[:, partner]).sum(axis=0)


def _joined(fits: list[ResidueFit]) -> ResidueFit:
    return ResidueFit(
        fits[0].poles,
        np.vstack([fit.coefficients for fit in fits]),
        sum(fit.cost for fit in fits),
        np.sum([fit.normal for fit in fits], axis=0),
        np.sum([fit.descent for fit in fits], axis=0),
        np.vstack([fit.residual for fit in fits]),
    )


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
