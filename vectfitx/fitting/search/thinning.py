"""A thinned sweep: a smaller problem with nearly the same relocation.

A relocation only proposes poles; they are judged, and refined, on all the data. So a long sweep is
thinned for it. Each sample is kept with a chance that follows its leverage, and weighted to make up for
the others (Drineas, Mahoney and Muthukrishnan, 2006). A pole's leverage is the phase that it turns there.
"""

import numpy as np

from ...checks import Array
from ...core.linalg import TINY
from ..prepare.target import Target

# Samples kept for each pole, and in all at least: enough that their noise costs a few percent of the error.
_SAMPLES_PER_POLE = 6
_FEWEST_SAMPLES = 150


def thin_samples(target: Target, poles: Array) -> tuple[Array, Array, Array]:
    """Give `s`, `f` and `weight`, thinned for these poles if that halves them."""
    wanted = max(_SAMPLES_PER_POLE * len(poles), _FEWEST_SAMPLES)
    has_many_holes = target.samples < len(target.s) / 2
    if target.samples < 2 * wanted or has_many_holes:
        return target.s, target.f, target.weight

    # The share of the poles' phase that turns at each sample shows where they act.
    omega = np.abs(target.s.imag)
    upper = poles[poles.imag >= 0, None]
    phase = np.arctan2(omega - upper.imag, np.abs(upper.real)).sum(axis=0)
    turns = np.zeros(len(omega))
    turns[1:-1] = (phase[2:] - phase[:-2]) / (2 * max(phase[-1] - phase[0], TINY))

    # Half of the samples go where the poles are, and half evenly, where the next ones may be needed.
    chances = np.minimum(wanted / 2 * (turns + 1 / len(omega)), 1)
    chances[0] = chances[-1] = 1

    # Keep a sample whenever the sum of the chances passes a whole number. So no draw is random.
    drawn = np.floor(chances.cumsum())
    kept = np.flatnonzero(drawn > np.concatenate([[0], drawn[:-1]]))
    return target.s[kept], target.f[:, kept], target.weight[:, kept] / np.sqrt(chances[kept])
