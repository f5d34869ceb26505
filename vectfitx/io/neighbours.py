"""A model in the forms of other libraries."""

from typing import Any

import numpy as np

from .. import ports
from ..checks import Array
from ..core.basis import evaluate
from ..core.constraints import markov_rows
from ..core.linalg import ROUNDING
from ..core.zeros import find_zeros


def zeros_and_gain(poles: Array, coefficients: Array) -> tuple[Array, float]:
    """Give the zeros and the gain of one element's real-basis coefficients, d and e."""
    zeros, log_gain = find_zeros(poles, coefficients)
    if log_gain == -np.inf:
        return zeros, 0.0
    # Rounding leaves a false zero, far out, for each Markov parameter that vanishes.
    if not coefficients[len(poles) :].any() and poles.any():
        terms = markov_rows(poles, len(poles))[0] * coefficients[: len(poles)]
        vanishing = int(
            np.argmax(np.abs(terms.sum(axis=1)) > ROUNDING * len(poles) * np.abs(terms).sum(axis=1))
        )
        if vanishing:
            zeros = zeros[np.sort(np.argsort(np.abs(zeros), kind="stable")[: len(poles) - 1 - vanishing])]
            return zeros, float(terms[vanishing].sum() * np.abs(poles).max() ** vanishing)
    if abs(log_gain) > np.log(np.finfo(float).max):
        raise ValueError("the gain of this model's zeros and poles is out of range; use to_state_space")
    # The sign is read off the axis, where no root is near, at the probe with the largest value.
    probes = (np.abs(poles) + np.abs(poles).max(initial=1.0) * 1e-3) * np.exp(1.2j)
    values = evaluate(probes, poles, coefficients)
    k = np.abs(values).argmax()
    angle = np.angle(values[k]) - np.angle(probes[k] - zeros).sum() + np.angle(probes[k] - poles).sum()
    return zeros, float(np.copysign(np.exp(log_gain), np.cos(angle)))


def network(freq: Array, values: Array, kind: str, z0: Array | None, modes: tuple[str, ...] | None) -> Any:
    """Give the scikit-rf Network of n x n x Ns values of S, Y or Z."""
    import skrf

    matrices = values.transpose(2, 0, 1)
    if kind == "S":
        z0 = ports.reference_or_usual(z0, len(values))
    ohms = np.full(matrices.shape[:2], ports.USUAL_OHMS if z0 is None else z0)
    if kind != "S":
        matrices = (skrf.network.y2s if kind == "Y" else skrf.network.z2s)(matrices, ohms)
    result = skrf.Network(frequency=skrf.Frequency.from_f(freq, unit="Hz"), s=matrices, z0=ohms)
    if modes is not None:
        result.port_modes = np.array([mode[0] for mode in modes])
        result.comments = ports.modes_note(modes)
    return result
