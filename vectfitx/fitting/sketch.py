"""A smaller problem with nearly the same relocation.

A relocation only proposes poles; they are judged, and polished, on all the data. So a long sweep is
thinned for it. Each sample is kept with a chance that follows its leverage, and weighted to make up for
the others (Drineas, Mahoney and Muthukrishnan, 2006). A pole's leverage is the phase that it turns there.
"""

from dataclasses import replace

import numpy as np

from ..checks import Array
from .target import Target

# Samples kept for each pole, and in all at least: enough that their noise costs a few percent of the error.
_SAMPLES_PER_POLE = 6
_FEWEST_SAMPLES = 150
# Thinning pays from this many times as many samples.
_WORTH_IT = 1.8


def sketch(target: Target, poles: Array) -> Target:
    """Give the target thinned for these poles, or the target itself if it is short."""
    wanted = max(_SAMPLES_PER_POLE * len(poles), _FEWEST_SAMPLES)
    # An element with holes may have few samples to spare.
    if target.samples < _WORTH_IT * wanted or target.samples < len(target.s) / _WORTH_IT:
        return target
    omega = np.abs(target.s.imag)
    upper = poles[poles.imag >= 0, None]
    turned = np.arctan2(omega - upper.imag, np.abs(upper.real)).sum(axis=0)
    # Half of the samples go where the poles are, and half evenly, where the next ones may be needed.
    shares = np.gradient(turned) / max(turned[-1] - turned[0], np.finfo(float).tiny) + 1 / len(omega)
    chances = (wanted * shares / 2).clip(max=1)
    chances[[0, -1]] = 1
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(chances)), prepend=0))
    thin = target.only_samples(kept)
    return replace(thin, weight=thin.weight / np.sqrt(chances[kept]))
