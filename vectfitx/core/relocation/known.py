"""Relocation where some poles are known.

They join the numerator of sigma f, but not sigma. So they are poles of the model, and only the others move.
"""

import numpy as np

from ...checks import Array
from ..basis import basis
from . import direct


def sigma_beside(known: Array, poles: Array, s: Array, f: Array, weight: Array, poly_terms: int) -> Array:
    """Give the N + 1 coefficients of the relaxed sigma, whose zeros are the next `poles`."""
    numerator = basis(s, np.append(known, poles), poly_terms)
    denominator = basis(s, poles, 1)
    weighted = weight * f
    triangle = direct.eliminate(numerator, denominator, weight, weighted)
    return direct.sigma(triangle, denominator, float(np.linalg.norm(weighted)) / len(s))
