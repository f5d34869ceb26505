"""A smaller problem with nearly the same relocation.

A relocation only proposes poles; they are judged, and polished, on all the data. So a long sweep is
thinned for it. Each sample is kept with a chance that follows its leverage, and weighted to make up for
the others (Drineas, Mahoney and Muthukrishnan, 2006). A pole's leverage is the phase that it turns there.
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from .target import Target

# Samples kept for each pole, and in all at least: enough that their noise costs a few percent of the error.
_SAMPLES_PER_POLE = 6
_FEWEST_SAMPLES = 150
# Thinning pays from this many times as many samples.
_WORTH_IT = 1.8


class Samples(NamedTuple):
    """What a relocation needs of a target."""

    s: Array
    f: Array
    weight: Array


def sketch(target: Target, poles: Array) -> Samples:
    """Give the samples thinned for these poles, or all of them if they are few."""
    wanted = max(_SAMPLES_PER_POLE * len(poles), _FEWEST_SAMPLES)
    # An element with holes may have few samples to spare.
    if target.samples < _WORTH_IT * wanted or target.samples < len(target.s) / _WORTH_IT:
        return Samples(target.s, target.f, target.weight)
    omega = np.abs(target.s.imag)
    upper = poles[poles.imag >= 0, None]
    turned = np.arctan2(omega - upper.imag, np.abs(upper.real)).sum(axis=0)
    turns = np.zeros(len(omega))
    turns[1:-1] = (turned[2:] - turned[:-2]) / (2 * max(turned[-1] - turned[0], np.finfo(float).tiny))
    # Half of the samples go where the poles are, and half evenly, where the next ones may be needed.
    chances = np.minimum(wanted / 2 * (turns + 1 / len(omega)), 1)
    chances[0] = chances[-1] = 1
    drawn = np.floor(chances.cumsum())
    kept = np.flatnonzero(drawn > np.concatenate([[0], drawn[:-1]]))
    return Samples(target.s[kept], target.f[:, kept], target.weight[:, kept] / np.sqrt(chances[kept]))
