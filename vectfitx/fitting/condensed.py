"""A small copy of a long or wide problem, on which models near a given one have nearly their true errors.

With M that model and r = f - M what it leaves, another model m has the error |(m - M) - r|. The
difference m - M is as smooth as the poles allow, and lies among few combinations of the elements. So r
is projected on polynomials, a run of samples at a time, and on those combinations. The rest of r adds
the same to every error. Each run is then replaced by the nodes of its Gauss quadrature (Golub and
Welsch, 1969). As m - M is no larger than the errors, an accuracy of a percent is enough at any `tol`.

Errors on the copy are estimates. Whatever is found on it is fitted again to all the data.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..checks import Array
from ..core.basis import evaluate, power, reals
from .target import Approximant, Target

# Nodes for each run. They follow a wave to a percent while it turns by the phase below.
_NODES = 6
_PHASE_OF_A_RUN = 2.0
# A run is no longer than this many times its distance from a pole; and there are some everywhere.
_REACH = 2.0
_FEWEST_RUNS = 5
# A lossless pole counts as this share of a gap away, so that it cannot be divided by.
_NEAREST = 0.01
# Combinations of the elements are left out while together they are under this share of the error allowed.
_NEGLIGIBLE = 0.05
# A copy pays if a fit on it takes under this share of the work.
_WORTH_IT = 0.6


@dataclass(frozen=True, eq=False)
class Condensed(Target):
    """Its models have the coefficients of all the elements, and errors relative to all the data."""

    mixing: Array = field(kw_only=True)  # K x fewer: orthonormal columns.
    left: float = field(kw_only=True)  # The squared relative error that the copy does not hold.
    norm: float = field(kw_only=True)

    @cached_property
    def weighted_norm(self) -> float:
        return self.norm

    def assess(self, poles: Array, coefficients: Array, weighted: Array | None = None) -> Approximant:
        if weighted is None:
            weighted = self.weight * self.residual(poles, coefficients)
        misfit = power(weighted) / self.norm**2
        error = math.sqrt(misfit.sum() + self.left)
        return Approximant(poles, self.mixing @ coefficients, error, error, misfit)


def condensed(target: Target, model: Approximant, allowed: float) -> Target:
    """Give a copy for models near `model` with errors up to `allowed`; or the target, if that is small."""
    omega = target.s.imag
    # The quadrature needs distinct, rising frequencies, none of them negative.
    if not target.is_uniform or target.dc is not None or not np.array_equal(omega, target.omega):
        return target
    starts = _runs(omega, model.poles)
    sizes = np.diff(starts, append=len(omega))
    nodes = np.minimum(sizes, _NODES).sum()
    elements = len(target.f)
    if nodes * (model.order + min(elements, model.order)) > _WORTH_IT * len(omega) * (model.order + elements):
        return target

    fitted = evaluate(target.s, model.poles, model.coefficients)
    places, roots, rest = _quadrature(omega, sizes, target.f - fitted)
    near = evaluate(1j * places, model.poles, model.coefficients)
    norm = target.weighted_norm / target.weight[0, 0]
    mixing = _combinations(reals(near * roots), _NEGLIGIBLE * allowed * norm)
    rest = mixing.T @ rest
    left = max(model.error**2 - power(rest).sum() / norm**2, 0.0)
    f = mixing.T @ near + rest / roots
    weight = target.weight[0, 0] * roots[None]
    labels = (target.poly_terms, (len(f), 1), target.hertz, target.stable)
    return Condensed(1j * places, f, weight, *labels, mixing=mixing, left=left, norm=target.weighted_norm)


def _runs(omega: Array, poles: Array) -> Array:
    """Give the first sample of each run."""
    upper = poles[poles.imag >= 0, None]
    middles = (omega[1:] + omega[:-1]) / 2
    gaps = np.diff(omega)
    nearness = 1 / (np.square(middles - upper.imag) + np.square(upper.real) + np.square(_NEAREST * gaps))
    turns = np.abs(upper.real.T) @ nearness / _PHASE_OF_A_RUN
    density = np.maximum(turns[0], np.sqrt(nearness.max(axis=0)) / _REACH)
    counted = np.floor(np.cumsum(density * gaps + _FEWEST_RUNS / len(omega)))
    return np.append(0, np.flatnonzero(np.diff(counted, prepend=0)) + 1)


def _quadrature(omega: Array, sizes: Array, values: Array) -> tuple[Array, Array, Array]:
    """Give the nodes, the roots of their weights, and those times the projected values. Short runs stay."""
    is_long = np.repeat(sizes > _NODES, sizes)
    sizes = sizes[sizes > _NODES]
    if not len(sizes):
        return omega, np.ones(len(omega)), values
    starts = sizes.cumsum() - sizes
    x = omega[is_long]
    origins = x[starts]
    x = x - np.repeat(origins, sizes)
    long_values = values[:, is_long]
    # Stieltjes's recurrence, for all runs at once.
    jacobi = np.zeros((len(sizes), _NODES + 1, _NODES + 1))
    shares = np.empty((len(sizes), len(values), _NODES), complex)
    before = np.zeros(len(x))
    polynomial = np.repeat(1 / np.sqrt(sizes), sizes)
    for degree in range(_NODES):
        shares[..., degree] = np.add.reduceat(long_values * polynomial, starts, axis=1).T
        jacobi[:, degree, degree] = centre = np.add.reduceat(x * np.square(polynomial), starts)
        following = (x - np.repeat(centre, sizes)) * polynomial - before
        jacobi[:, degree + 1, degree] = length = np.sqrt(np.add.reduceat(np.square(following), starts))
        lengths = np.repeat(length, sizes)
        before = lengths * polynomial
        polynomial = following / lengths
    offsets, vectors = np.linalg.eigh(jacobi[:, :-1, :-1])
    places = np.concatenate([omega[~is_long], (origins[:, None] + offsets).ravel()])
    vectors *= np.sign(vectors[:, :1])
    roots = np.concatenate([np.ones(len(omega) - len(x)), (np.sqrt(sizes)[:, None] * vectors[:, 0]).ravel()])
    projected = np.hstack([values[:, ~is_long], (shares @ vectors).swapaxes(0, 1).reshape(len(values), -1)])
    rising = places.argsort()
    return places[rising], roots[rising], projected[:, rising]


def _combinations(rows: Array, negligible: float) -> Array:
    """Give the orthonormal combinations of the rows that leave out no more than a `negligible` norm."""
    vectors, sizes, _ = np.linalg.svd(rows, full_matrices=False)
    tails = np.square(sizes[::-1]).cumsum()
    return vectors[:, : max(np.count_nonzero(tails > negligible**2), 1)]
