"""Fewer elements with the same relocation.

Under a common weight, any real orthogonal mixing of the elements leaves sigma as it is.
"""

import numpy as np
from scipy.linalg import qr

from ..checks import Array
from .basis import reals
from .linalg import EPS, triangle


def to_triangle(wf: Array) -> Array:
    """At most 2 Ns elements; fewer if the triangle shows that the data are mostly dependent."""
    r = np.ascontiguousarray(triangle(reals(wf).T.copy()))
    dependent = np.abs(r.diagonal()) < 1e-13 * np.abs(r).max(axis=0)
    return to_rank(r.view(wf.dtype)) if dependent.mean() > 0.5 else r.view(wf.dtype)


def to_rank(wf: Array) -> Array:
    """As many elements as the numerical rank. Each sample keeps its own relative accuracy."""
    scale = np.abs(wf).max(axis=0).clip(min=1e-300)
    r, pivots = qr(reals(wf / scale), mode="r", pivoting=True, overwrite_a=True, check_finite=False)
    sizes = np.abs(r.diagonal())
    kept = np.empty((np.count_nonzero(sizes > 8 * EPS * sizes[0]), r.shape[1]))
    kept[:, pivots] = r[: len(kept)]
    return kept.view(wf.dtype) * scale
