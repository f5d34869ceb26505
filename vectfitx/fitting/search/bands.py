"""High orders: the band is split, its parts are fitted apart, and their poles are joined.

A step costs Ns N^2, and a pole interacts mostly with its neighbours. So B parts take about 1 / B^2 of the
work. Each pole turns the phase by pi, so the group delay gives the density of the poles before any fit.
"""

import math
from dataclasses import replace

import numpy as np

from ...checks import Array
from ...core.basis import power
from ...core.windows import running_mean
from ..prepare.goal import Goal
from ..prepare.target import Approximant, Target
from .fitter import HIGH_ORDER, Fitter, Record
from .free import FreeFitter
from .loop import Found, Stop, search
from .pruning import prune
from .significance import is_significant

# By the estimate, which echoes multiply several times. Fewer would spend more poles on the seams.
_POLES_PER_PART = 11
# Each part reaches this share of its width into its neighbours, where its poles are not kept.
_OVERLAP = 0.2
# The phase is followed where so many of its steps agree this well; in noise they do not.
_STEPS_COMPARED = 15
_COHERENT = 0.9


def search_in_bands(fitter: FreeFitter, goal: Goal) -> Found:
    """Search for a free model. Where the order is high, start from the poles of the parts of the band."""
    steps = fitter.steps
    target = steps.target
    if target.has_known_poles:
        return search(fitter, goal)
    most = goal.most(target)
    expected = pole_density(target).sum() if target.samples > 2 * HIGH_ORDER else 0

    # Echoes need more poles than the phase shows, so a low estimate has to be tried.
    low = None
    if expected < HIGH_ORDER:
        low = search(fitter, replace(goal, max_order=min(most, HIGH_ORDER)))
        if low.stop is not Stop.LIMIT or most <= HIGH_ORDER:
            return low
        expected = HIGH_ORDER

    # So many poles are dear, and not worth fitting closer than any passive model can be.
    goal = replace(goal, tol=max(goal.tol, goal.floor))
    poles = poles_from_bands(steps, goal, expected) if 2 * expected < most else None
    if low is not None and (poles is None or not is_significant(steps, steps.fit(poles), low.model)):
        poles = low.model.poles
    return search(fitter, goal, poles)


def pole_density(target: Target) -> Array:
    """Give the least number of poles for each gap between the samples."""
    steps = (target.f[:, 1:] * target.f[:, :-1].conj()).sum(axis=0)
    sizes = np.sqrt(power(target.f))
    mean = running_mean(steps, _STEPS_COMPARED)
    is_coherent = np.abs(mean) > _COHERENT * running_mean(sizes[1:] * sizes[:-1], _STEPS_COMPARED)
    return np.abs(np.angle(mean)) / np.pi * is_coherent


def poles_from_bands(steps: Fitter, goal: Goal, order: float) -> Array | None:
    """Give the poles of the parts, joined; or None if the goal does not allow so many.

    About `order` poles are expected.
    """
    target = steps.target
    poles = _poles(target, goal.tol * target.norm / math.sqrt(len(target.s)), order, steps.record)
    if not 0 < len(poles) <= goal.most(target):
        return None
    # At the seams, two parts have each placed a pole for themselves.
    return poles if goal.is_met(steps.fit(poles)) else steps.refined(poles).poles


def _poles(target: Target, allowed: float, order: float, record: Record | None = None) -> Array:
    """Give the poles of all parts, each fitted to the rms error `allowed`."""
    density = pole_density(target)
    # Weak echoes need poles too, so half of the parts are spread evenly.
    shares = np.append(0, density + max(density.mean(), 1 / len(density))).cumsum()
    count = math.ceil(order / _POLES_PER_PART)
    edges = np.unique(shares.searchsorted(np.linspace(0, shares[-1], count, endpoint=False)))
    omega = np.append(np.abs(target.s.imag), np.inf)
    found = []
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
        poles = _part_poles(part, allowed)
        frequency = np.abs(poles.imag)
        found.append(poles[(frequency >= (omega[first] if first else 0)) & (frequency < omega[end])])
        if record is not None:  # An estimate: the parts so far are fitted, and the rest not at all.
            error = math.hypot(allowed * math.sqrt(end), np.linalg.norm(target.f[:, end:])) / target.norm
            record(Approximant(np.concatenate(found), np.zeros(0), error, error, error, np.zeros(0)))
    return np.concatenate(found or [np.zeros(0, complex)])


def _part_poles(part: Target, allowed: float) -> Array:
    steps = Fitter(part)
    goal = Goal(allowed * math.sqrt(len(part.s)) / part.norm, int(1.5 * HIGH_ORDER))
    best, stop = search(FreeFitter(steps), goal)
    # Each split has fewer samples, so this ends.
    if stop is Stop.LIMIT and best.order == goal.max_order and 4 * best.order < part.most_poles * 3:
        return _poles(part, allowed, best.order)
    return prune(steps, goal, best).poles
