"""Whether poles are significant, and which are needed least.

Fitting a sample of leverage h lowers its squared error by h times its noise variance v, on average
(Hoaglin and Welsch, 1978). So extra poles gain sum((h_more - h_fewer) v) from noise alone, wherever the
noise is large or small. They are significant if they gain the logarithm of the number of equations times
that (Schwarz, 1978).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...core.basis import basis, power, reals
from ...core.linalg import ROUNDING, TINY, Span, row_norms, solve_triangle
from ...core.poles import pole_groups
from ...core.windows import running_median
from ..prepare.noise import noise_of_residual
from ..prepare.target import Approximant, Target
from .fitter import Fitter

# A feature stands out of a pattern if it is this many times as large.
_STANDING_OUT = 3.0
# Noise may come in bursts of so many samples.
_BURST = 11
# A resonance rests on one sample if the next is this many times as far from it.
_ISOLATED = 3.0


class Ranking(NamedTuple):
    """The real poles and the pairs that are not fixed, the least needed first."""

    groups: list[range]
    losses: Array  # The squared cost that dropping each adds, with the residues refitted.
    significances: Array  # Each loss over the one that would be significant.


def _span(fitter: Fitter, poles: Array) -> tuple[Span, Array]:
    """Give the basis under the elements' mean weight, and the factors that turn it into each one's own."""
    target = fitter.target
    factors = np.full(1, 1 / target.weighted_norm)
    weight = target.weight[0]
    if len(target.weight) > 1:
        shapes = target.weight / row_norms(target.weight)[:, None]
        weight = np.sqrt(np.square(shapes).mean(axis=0))
        factors = factors * row_norms(reals(target.weight * target.f)) / row_norms(reals(weight * target.f))
    elif target.constraints is None and (span := fitter.projection.fit(poles).span) is not None:
        return span, factors
    return Span(reals(basis(target.s, poles, target.poly_terms) * weight)), factors


def _leverage(fitter: Fitter, poles: Array) -> Array:
    """Give each sample's leverage: the mean for its real and imaginary part."""
    target = fitter.target
    of_residues = power(reals(_span(fitter, poles)[0].q).view(complex))[: len(target.s)] / 2
    # The poles are unknowns too, shared by the elements, and act where their residues do.
    return of_residues * (1 + 1 / len(target.f))


def noise_in_misfit(target: Target, model: Approximant, leverage: Array | float = 0.0) -> Array:
    """Give what the noise adds to `misfit` at each sample."""
    weighted = noise_of_residual(target, model, leverage) * np.square(target.weight)
    # A burst is too short for the noise model, but no poles take all of it out.
    return np.maximum(weighted.sum(axis=0) / target.weighted_norm**2, running_median(model.misfit, _BURST))


def _multiple(target: Target) -> float:
    return float(np.log(target.equations * len(target.f)))


def lone_samples(target: Target, poles: Array) -> tuple[Array, Array]:
    """Tell which poles rest on one sample, and give those samples."""
    omega = np.abs(target.s.imag)
    frequency = np.abs(poles.imag)
    around = omega.searchsorted(frequency)[:, None] + np.arange(-2, 2)
    distances = np.hypot(poles.real[:, None], omega.take(around, mode="clip") - frequency[:, None])
    distances[(around < 0) | (around >= len(omega))] = np.inf
    closest = np.sort(distances)
    is_lone = (closest[:, 1] > _ISOLATED * closest[:, 0]) & (poles.imag != 0) & ~target.is_fixed(poles)
    return is_lone, (around[:, 0] + distances.argmin(axis=1))[is_lone]


def is_significant(fitter: Fitter, more: Approximant, fewer: Approximant) -> bool:
    """Tell whether the model with `more` poles is better by more than noise could make it."""
    target = fitter.target
    if fewer.weighted_error < ROUNDING or more.weighted_error >= fewer.weighted_error:
        return False
    elements = len(target.f)
    unknowns = (more.order - fewer.order) * (1 + 1 / elements)
    multiple = _multiple(target)
    # A resonance can give the one sample that it rests on any value. Only its neighbours can confirm it.
    counted = np.ones(len(target.s), bool)
    counted[lone_samples(target, more.poles)[1]] = False
    gain = (fewer.misfit - more.misfit)[counted].sum()
    # This much is enough wherever the noise lies, which spares the leverages.
    if gain * (1 - more.order / target.most_poles) > more.weighted_error**2 * multiple * unknowns / 4:
        return True
    extra, variance = _where_poles_act(fitter, more, fewer)
    return bool(gain > multiple * unknowns / 2 * (extra * variance)[counted].sum())


def outgrows_pattern(fitter: Fitter, more: Approximant, fewer: Approximant) -> bool:
    """Tell whether the model with `more` poles has found more than drift, which does not average out."""
    return is_faster_than_drift(more, fewer) or stands_out(fitter, more, fewer)


def is_faster_than_drift(more: Approximant, fewer: Approximant) -> bool:
    """Tell whether the error has fallen faster than 1 / sqrt(order), as that of a random walk does."""
    return more.weighted_error**2 * more.order < fewer.weighted_error**2 * fewer.order


def stands_out(fitter: Fitter, more: Approximant, fewer: Approximant) -> bool:
    """Tell whether the extra poles remove far more than they leave where they act, as a weak mode does."""
    extra, variance = _where_poles_act(fitter, more, fewer)
    extra[lone_samples(fitter.target, more.poles)[1]] = 0
    return bool(extra @ (fewer.misfit - more.misfit) > _STANDING_OUT**2 * (extra @ variance))


def _where_poles_act(fitter: Fitter, more: Approximant, fewer: Approximant) -> tuple[Array, Array]:
    """Give each sample's share of the extra poles' leverage, and the noise in its misfit."""
    leverage = _leverage(fitter, more.poles)
    extra = (leverage - _leverage(fitter, fewer.poles)).clip(min=0)
    return extra / max(extra.sum(), TINY), noise_in_misfit(fitter.target, more, leverage)


def removals(fitter: Fitter, model: Approximant, *, against_noise: bool = False) -> Iterator[Ranking]:
    """Yield the ranking of the poles, then that without its first, and so on.

    Row n of the inverse of R is the direction that only basis function n can reach, so no step needs
    the samples. The ranking is by loss, or by loss over the noise where each pole acts.
    """
    span, factors = _span(fitter, model.poles)
    directions = solve_triangle(span.r, np.eye(len(span.r)))[: model.order]
    projected = (model.coefficients * factors[:, None]) @ span.r.T
    target = fitter.target
    if against_noise:
        variance = noise_in_misfit(target, model, _leverage(fitter, model.poles))
        noisy = span.q[:, : 2 * len(variance)] * np.sqrt(variance.repeat(2) / 2)
        noise = noisy @ noisy.T * _multiple(target) * (1 + 1 / len(target.f))
    left = np.arange(model.order)
    while len(left):
        starts, sizes = pole_groups(model.poles[left])
        directions /= row_norms(directions)[:, None]
        # The two directions of a pair, made orthogonal.
        second = starts[sizes == 2] + 1
        overlap = np.einsum("ij,ij->i", directions[second], directions[second - 1])
        unit = directions.copy()
        unit[second] -= overlap[:, None] * unit[second - 1]
        unit /= row_norms(unit)[:, None]
        losses = np.add.reduceat(np.square(projected @ unit.T).sum(axis=0), starts)
        chances = np.add.reduceat((unit @ noise * unit).sum(axis=1), starts) if against_noise else sizes
        ratios = losses / chances.clip(min=TINY**0.5)
        ranks = np.argsort(ratios, kind="stable")
        ranks = ranks[~target.is_fixed(model.poles[left[starts[ranks]]])]
        if not len(ranks):
            return
        yield Ranking(
            [range(left[starts[k]], left[starts[k]] + sizes[k]) for k in ranks], losses[ranks], ratios[ranks]
        )
        gone = np.zeros(len(left), bool)
        gone[starts[ranks[0]] :][: sizes[ranks[0]]] = True
        left = left[~gone]
        directions = directions[~gone]
        directions -= (directions @ unit[gone].T) @ unit[gone]
