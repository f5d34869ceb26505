"""How sure the poles are: the covariance of a least-squares fit whose noise may be uneven.

With J the Jacobian of `core.projection` and V the variance of each weighted sample, it is the sandwich
(J^T J)^-1 J^T V J (J^T J)^-1 (White, 1980). V is modelled as a floor, plus a share of the response.
"""

import numpy as np

from ...checks import Array
from ...core.basis import basis, combine, pole_derivatives, reals
from ...core.descent import pole_units
from ...core.linalg import EPS, SQRT_EPS, TINY, Span
from ...core.projection import gauss_newton
from ..prepare.noise import WINDOW, running_mean
from ..prepare.target import Approximant, Target


def pole_covariance(target: Target, model: Approximant) -> Array:
    """Give it for the unknowns of `Slopes`, if what the model leaves is noise."""
    poles = model.poles
    rows = basis(target.s, poles, target.poly_terms)
    derivatives = pole_derivatives(rows, poles)
    fitted = combine(model.coefficients, rows)
    normal, spread = np.zeros((2, len(poles), len(poles)))
    groups = np.split(np.arange(len(target.f)), len(target.weight))
    for weight, group in zip(target.weight, groups, strict=True):
        span = Span(reals(rows * weight))
        projected = reals(derivatives * weight)
        span.remove_from(projected)
        variance = sample_variance(fitted[group], target.f[group], weight)
        normal += gauss_newton(poles, model.coefficients[group], projected)
        spread += gauss_newton(poles, model.coefficients[group], projected * np.sqrt(variance).repeat(2))
    spread *= target.freedom(0) / target.freedom(model.order)
    units = pole_units(poles, target.omega)
    normal, spread = (matrix * np.outer(units, units) for matrix in (normal, spread))
    # A prior says only that no pole is off by much more than its own width.
    level = max(spread.trace() / max(normal.trace(), TINY), (EPS * target.weighted_norm) ** 2)
    inverse = np.linalg.inv(normal + np.diag(level + len(poles) * EPS * normal.diagonal()))
    return inverse @ (spread + level**2 * np.eye(len(poles))) @ inverse * np.outer(units, units)


def sample_variance(fitted: Array, f: Array, weight: Array) -> Array:
    """Give the variance of each sample's real or imaginary part, as a mean over these elements."""
    squares = np.square(np.abs(weight * (fitted - f))) / 2
    level = max(squares.mean(), TINY)
    squares /= level
    parts = np.array([np.broadcast_to(weight**2, f.shape), np.square(np.abs(weight * fitted))])
    parts /= parts.mean(axis=(1, 2), keepdims=True).clip(min=TINY)
    # The two shares that are likeliest, by the iteration of Lee and Seung.
    shares = np.full((2, 1, 1), 1 / 2)
    for _ in range(WINDOW):
        expected = (shares * parts).sum(axis=0) + EPS
        pulls = (parts / expected).reshape(2, -1)
        shares[:, 0, 0] *= pulls @ (squares / expected).ravel() / pulls.sum(axis=1).clip(min=TINY)
    expected = (shares * parts).sum(axis=0) + EPS
    # Each element counts where it changes, as that is where its poles show.
    counts = np.square(np.abs(np.gradient(fitted, axis=1))) + SQRT_EPS * parts[1] + TINY
    # What the two shares do not describe changes slowly.
    drift = running_mean((squares / expected).mean(axis=0), 8 * WINDOW)
    return level * drift * (counts * expected).sum(axis=0) / counts.sum(axis=0)
