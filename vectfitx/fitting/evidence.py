"""Whether poles earn their place.

A sample of leverage h is missed by e / (1 - h) when it is held out, and fitting it lowers the squared
error by h times its noise variance v on average (Hoaglin and Welsch, 1978). So extra poles gain
sum((h_more - h_fewer) v) from noise alone, wherever the noise is large or small. They are kept if they
gain a multiple of that: the logarithm of the number of equations, as in the criterion of Schwarz
(1978), or, where they buy the accuracy that was asked for, just more than chance could give.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..core.basis import basis, power, reals
from ..core.linalg import Span, row_norms, solve_triangle
from ..core.poles import pole_groups
from .noise import ROUNDING, is_noise, running_mean
from .target import Approximant, Target

# No sample is taken to be quieter than this share of the mean variance.
_QUIETEST = 1e-3
# Bounds the correction 1 / (1 - h) at a sample that the model passes through.
_MOST_LEVERAGE = 0.9
# A resonance this many times nearer to one sample than to the next can give that sample any value, so what
# it gains there is no evidence. A true one lands so near only by rare chance.
_NEEDLE = 100.0
# More than this share of the samples are no longer single ones: a model with needles on them interpolates.
MOST_SINGLE_SAMPLES = 0.1
# Growth goes on this far past the best order, as noise may hide a weak pole from the first attempts.
_OVERSHOOT_FACTOR = 1.3
_OVERSHOOT_POLES = 6
# An error with a pattern deserves a doubling of the order, and at least this many poles.
_LEAST_PATIENCE = 40
_LEAST_GAIN_OF_DOUBLING = 0.1


class Ranking(NamedTuple):
    """The real poles and the pairs, the least needed first."""

    starts: Array
    sizes: Array
    losses: Array  # The squared relative error that dropping each adds, with the residues refitted.

    def group(self, rank: int) -> range:
        return range(self.starts[rank], self.starts[rank] + self.sizes[rank])


class Influence:
    """What the samples have to do with the coefficients of fixed poles, under the elements' mean weight.

    `span` is the basis under a common weight, if a fit has factorised it already.
    """

    def __init__(self, target: Target, poles: Array, span: Span | None = None) -> None:
        self.poles = poles
        # What the weight must be multiplied by to stand for each element's own, over the data's size.
        self.factors = np.full(1, 1 / target.weighted_norm)
        if span is None:
            weight = target.weight[0]
            if len(target.weight) > 1:
                shapes = target.weight / row_norms(target.weight)[:, None]
                weight = np.sqrt(np.square(shapes).mean(axis=0))
                shares = row_norms(reals(target.weight * target.f)) / row_norms(reals(weight * target.f))
                self.factors = self.factors * shares
            span = Span(reals(basis(target.s, poles, target.poly_terms) * weight))
        self.span = span

    @property
    def leverage(self) -> Array:
        """Give each sample's leverage, from 0 to 1: the mean for its real and imaginary part."""
        return power(reals(self.span.q).view(complex)) / 2

    def removals(self, coefficients: Array) -> Iterator[Ranking]:
        """Yield the ranking of the poles, then that without its first, and so on.

        Row n of the inverse of R is the direction that only basis function n can reach, so no step needs
        the samples.
        """
        r = self.span.r
        directions = solve_triangle(r, np.eye(len(r)))[: len(self.poles)]
        projected = (coefficients * self.factors[:, None]) @ r.T
        left = np.arange(len(self.poles))
        while len(left):
            starts, sizes = pole_groups(self.poles[left])
            directions /= row_norms(directions)[:, None]
            # The two directions of a pair, made orthogonal.
            second = starts[sizes == 2] + 1
            overlap = np.einsum("ij,ij->i", directions[second], directions[second - 1])
            unit = directions.copy()
            unit[second] -= overlap[:, None] * unit[second - 1]
            unit /= row_norms(unit)[:, None]
            losses = np.add.reduceat(np.square(projected @ unit.T).sum(axis=0), starts)
            ranks = np.argsort(losses / sizes, kind="stable")
            yield Ranking(left[starts[ranks]], sizes[ranks], losses[ranks])
            gone = np.zeros(len(left), bool)
            gone[starts[ranks[0]] :][: sizes[ranks[0]]] = True
            left = left[~gone]
            directions = directions[~gone]
            directions -= (directions @ unit[gone].T) @ unit[gone]


class Judge:
    """Compares models of one target."""

    def __init__(self, target: Target, influence: Callable[[Array], Influence]) -> None:
        self.target = target
        self._influence = influence
        self._level = power(target.weight * target.f)
        self._leverages: dict[bytes, Array] = {}

    def _leverage(self, model: Approximant) -> Array:
        key = model.poles.tobytes()
        if key not in self._leverages:
            # The poles are unknowns too, shared by the elements, and act where their residues do.
            share = 1 + 1 / len(self.target.f)
            self._leverages[key] = share * self._influence(model.poles).leverage
        return self._leverages[key]

    def _variance(self, model: Approximant) -> Array:
        """Estimate the noise in `misfit` at each sample, from its neighbours'."""
        variance = running_mean(model.misfit) / (
            1 - running_mean(self._leverage(model)).clip(max=_MOST_LEVERAGE)
        )
        # Noise may grow with the signal, up a peak that is narrower than the window.
        peaks = self._level / running_mean(self._level).clip(min=np.finfo(float).tiny)
        return (variance * peaks.clip(min=1)).clip(min=_QUIETEST * variance.mean())

    def earns(self, more: Approximant, fewer: Approximant, *, for_tol: bool = False) -> bool:
        """Tell whether the model with `more` poles is better by enough."""
        if fewer.weighted_error < ROUNDING or more.weighted_error >= fewer.weighted_error:
            return False
        target = self.target
        elements = len(target.f)
        added = more.order - fewer.order
        surprise = np.log(target.equations * elements)
        multiple = surprise
        if for_tol:
            # The tail of chi-squared (Laurent and Massart, 2000), for the best of all places for a pair.
            freedom = 2 * (elements + 1)
            multiple = min(surprise, 1 + 2 * np.sqrt(surprise / freedom) + 2 * surprise / freedom)
        alone = np.unique(needles(target, more.poles)[1])
        if len(alone) > MOST_SINGLE_SAMPLES * len(target.s):
            return False
        gain = fewer.weighted_error**2 - more.weighted_error**2
        gain -= (fewer.misfit[alone] - more.misfit[alone]).sum()
        if gain > more.weighted_error**2 * self._sure_ratio(more, added, multiple):
            return True
        extra = (self._leverage(more) - self._leverage(fewer)).clip(min=0)
        unknowns = added * (elements + 1) / elements
        extra *= unknowns / max(2 * extra.sum(), np.finfo(float).tiny)
        return bool(gain > multiple * (extra @ self._variance(more)))

    def _sure_ratio(self, more: Approximant, added: int, multiple: float) -> float:
        """Give a gain, over the error that is left, that is enough wherever the noise lies."""
        spare = max(1 - more.order / self.target.most_poles, 1 - _MOST_LEVERAGE)
        return multiple * added / spare / 4


def isolation(target: Target, poles: Array) -> tuple[Array, Array]:
    """Give the sample nearest to each pole, and how many times as far away the next one is."""
    omega = np.abs(target.s.imag)
    frequency = np.abs(poles.imag)
    around = omega.searchsorted(frequency)[:, None] + np.arange(-2, 2)
    distances = np.hypot(poles.real[:, None], omega.take(around, mode="clip") - frequency[:, None])
    distances[(around < 0) | (around >= len(omega))] = np.inf
    closest = np.sort(distances)
    return around[:, 0] + distances.argmin(axis=1), closest[:, 1] / closest[:, 0]


def needles(target: Target, poles: Array) -> tuple[Array, Array]:
    """Tell which poles only fit the one sample that they sit on, and give those samples."""
    nearest, ratios = isolation(target, poles)
    is_needle = (ratios > _NEEDLE) & (poles.imag != 0)
    return is_needle, nearest[is_needle]


def exhausted(target: Target, best: Approximant, tried: list[Approximant]) -> bool:
    """Tell whether more poles have stopped helping. `tried` goes by rising order."""
    last = tried[-1]
    if last.order >= _OVERSHOOT_FACTOR * best.order + _OVERSHOOT_POLES and is_noise(target, best):
        return True
    half = [model.weighted_error for model in tried if 2 * model.order <= last.order]
    if last.order < _LEAST_PATIENCE or not half:
        return False
    before = min(half)
    now = min(model.weighted_error for model in tried)
    # Near 100 % the error falls slowly, so there it is the part explained that must grow.
    return before - now <= _LEAST_GAIN_OF_DOUBLING * min(before, 1 - before)
