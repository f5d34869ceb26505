"""High orders: the band is split, its parts are fitted apart, and their poles are joined.

A step costs Ns N^2, and a pole interacts mostly with its neighbours. So B parts take about 1 / B^2 of the
work. Each pole turns the phase by pi, so the group delay gives the density of the poles before any fit.
"""

import math
from dataclasses import replace

import numpy as np

from ...checks import Array
from ...core.basis import power
from ..prepare.goal import Goal
from ..prepare.noise import running_mean
from ..prepare.target import Approximant, Target
from .fitter import HIGH_ORDER, Fitter, Record
from .order import grown, pruned

# By the estimate, which echoes multiply several times. Fewer would spend more poles on the seams.
_POLES_PER_PART = 11
# Each part reaches this share of its width into its neighbours, where its poles are not kept.
_OVERLAP = 0.2
# The phase is followed where its steps agree this well; in noise they do not.
_COHERENT = 0.9


def pole_density(target: Target) -> Array:
    """Give the least number of poles for each gap between the samples."""
    steps = (target.f[:, 1:] * target.f[:, :-1].conj()).sum(axis=0)
    sizes = np.sqrt(power(target.f))
    mean = running_mean(steps)
    return np.abs(np.angle(mean)) / np.pi * (np.abs(mean) > _COHERENT * running_mean(sizes[1:] * sizes[:-1]))


def in_bands(fitter: Fitter, goal: Goal, order: float) -> tuple[Approximant, bool] | None:
    """Give the joined model, and whether each part met its share of `tol`. About `order` poles are expected.

    Give None if the goal does not allow so many.
    """
    target = fitter.target
    poles, is_met = _poles(target, goal.tol * target.norm / math.sqrt(len(target.s)), order, fitter.record)
    if not 0 < len(poles) <= goal.most(target):
        return None
    joined = fitter.fit(poles)
    # At the seams, two parts have each placed a pole for themselves.
    return joined if goal.is_met(joined) else fitter.refined(poles), is_met


def _poles(target: Target, allowed: float, order: float, record: Record | None = None) -> tuple[Array, bool]:
    """Give the poles of all parts, each fitted to the rms error `allowed`; and whether all got there."""
    density = pole_density(target)
    # Weak echoes need poles too, so half of the parts are spread evenly.
    shares = np.append(0, density + max(density.mean(), 1 / len(density))).cumsum()
    count = math.ceil(order / _POLES_PER_PART)
    edges = np.unique(shares.searchsorted(np.linspace(0, shares[-1], count, endpoint=False)))
    omega = np.append(np.abs(target.s.imag), np.inf)
    found = []
    is_met = True
    for first, end in zip(edges, [*edges[1:], len(target.s)], strict=True):
        overlap = int(_OVERLAP * (end - first))
        part = replace(
            target.only_samples(slice(max(first - overlap, 0), end + overlap)),
            dc=None,
            markov=0,
            poly_terms=max(target.poly_terms, 1),
        )
        if not part.norm or part.most_poles < 2:
            continue
        poles, is_part_met = _part_poles(part, allowed)
        frequency = np.abs(poles.imag)
        found.append(poles[(frequency >= (omega[first] if first else 0)) & (frequency < omega[end])])
        is_met &= is_part_met
        if record is not None:  # An estimate: the parts so far are fitted, and the rest not at all.
            error = math.hypot(allowed * math.sqrt(end), np.linalg.norm(target.f[:, end:])) / target.norm
            record(Approximant(np.concatenate(found), np.zeros(0), error, error, error, np.zeros(0)))
    return np.concatenate(found or [np.zeros(0, complex)]), is_met


def _part_poles(part: Target, allowed: float) -> tuple[Array, bool]:
    fitter = Fitter(part)
    goal = Goal(allowed * math.sqrt(len(part.s)) / part.norm, int(1.5 * HIGH_ORDER))
    best = grown(fitter, goal)[0]
    # Each split has fewer samples, so this ends.
    if not goal.is_met(best) and best.order == goal.max_order and 4 * best.order < part.most_poles * 3:
        return _poles(part, allowed, best.order)
    return pruned(fitter, goal, best).poles, goal.is_met(best)
