"""Fewer elements with the same relocation.

Under a common weight, sigma depends on the data F only through F^T F. So any real orthogonal mixing of the
elements, such as the R of F = Q R, leaves it as it is (compare Olivadese and Grivet-Talocia, 2012).
"""

import numpy as np
from scipy.linalg import qr

from ...checks import Array
from ..basis import reals
from ..linalg import EPS, ROUNDING, TINY, triangle

# Pivots within this many roundings of the first are beyond the numerical rank.
_RANK_ROUNDING = 8 * EPS


def to_triangle(wf: Array) -> Array:
    """At most 2 Ns elements; fewer if the triangle shows that the data are mostly dependent."""
    r = np.ascontiguousarray(triangle(reals(wf).T.copy()))
    dependent = np.abs(r.diagonal()) < ROUNDING * np.abs(r).max(axis=0)
    return to_rank(r.view(wf.dtype)) if dependent.mean() > 0.5 else r.view(wf.dtype)


def to_rank(wf: Array) -> Array:
    """As many elements as the numerical rank. Each sample keeps its own relative accuracy."""
    scale = np.abs(wf).max(axis=0).clip(min=TINY)
    r, pivots = qr(reals(wf / scale), mode="r", pivoting=True, overwrite_a=True, check_finite=False)
    sizes = np.abs(r.diagonal())
    kept = np.empty((np.count_nonzero(sizes > _RANK_ROUNDING * sizes[0]), r.shape[1]))
    kept[:, pivots] = r[: len(kept)]
    return kept.view(wf.dtype) * scale
