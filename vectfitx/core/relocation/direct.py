"""The QR path: valid for any s and any conditioning.

For each element, QR of [w basis, w f basis] leaves, in its lower right corner, a triangle R_k that acts on
sigma alone (Deschrijver, Mrozowski, Dhaene and De Zutter, 2008). Sigma minimises sum(|R_k x|^2).

`rows` is the basis, with its rows 1 and s; the first `unknowns` of them form the numerator, and the first
N + 1 form sigma. `w` has one row, or one for each row of `wf`, the weighted data.
"""

import numpy as np

from ...checks import Array
from ..basis import reals
from ..linalg import orthonormalise, solve_appended, solve_shared, triangle
from ..threads import CACHE_BYTES, batches, map_batches

_SIGMA_CONSTANT_BOUNDS = (1e-18, 1e18)  # Those of the original routines.
# QR is bound by arithmetic, so batches this small are still worth a thread.
_BATCH_BYTES = 4 * CACHE_BYTES
# Triangles are merged once there are this many, which bounds the memory.
_MOST_TRIANGLES = 16


def relaxed_equation(denominator: Array, relaxation: float) -> tuple[Array, float]:
    """Give both sides of "the mean of Re sigma is 1", each sample having the weight `relaxation`."""
    return relaxation * denominator.real.sum(axis=1), relaxation * denominator.shape[1]


def sigma(r: Array, denominator: Array, relaxation: float | None) -> Array:
    """Sigma's N + 1 coefficients, from what `eliminate` leaves. With no `relaxation`, its constant is 1."""
    # Try the relaxed problem: the triangle's equations, and one more for the mean of sigma.
    constant = 1.0
    if relaxation is not None:
        system = np.zeros((len(r) + 1, len(r) + 1))
        system[:-1, :-1] = r.T
        system[:-1, -1], system[-1, -1] = relaxed_equation(denominator, relaxation)
        x = solve_appended(system)
        if constant_is_usable(x):
            return x

        # The zeros need a division by sigma's constant. If that is out of bounds, fix it at the bound.
        if x[-1] != 0:
            constant = np.sign(x[-1]) * np.clip(abs(x[-1]), *_SIGMA_CONSTANT_BOUNDS)
    return np.append(-constant * solve_appended(r.T.copy()), constant)


def constant_is_usable(x: Array) -> bool:
    return bool(_SIGMA_CONSTANT_BOUNDS[0] <= abs(x[-1]) <= _SIGMA_CONSTANT_BOUNDS[1])


def eliminate(numerator: Array, denominator: Array, w: Array, wf: Array) -> Array:
    """The triangle that is left for sigma once each element's numerator is eliminated."""
    n = len(numerator)
    m = len(denominator)

    def own_weights(part: slice) -> Array:
        block = np.empty((n + m, wf.shape[1]), wf.dtype)
        triangles = []
        for weight, data in zip(w[part], wf[part], strict=True):
            np.multiply(numerator, weight, out=block[:n])
            np.multiply(denominator, data, out=block[n:])
            triangles.append(triangle(reals(block))[n:, n:].T)
        return _merge_triangles(triangles)

    def common_weight(part: slice) -> Array:
        # All elements have the same numerator basis, so one projection takes it out of them all.
        block = reals(denominator[:, None] * wf[part])
        flat = block.reshape(-1, block.shape[-1])
        flat -= (flat @ q.T) @ q
        return triangle(block.reshape(m, -1)).T

    work = own_weights
    if len(w) < len(wf):
        q = orthonormalise(reals(numerator * w))[0]
        work = common_weight

    # The triangle of stacked triangles is that of all their equations.
    done: list[Array] = []
    for result in map_batches(work, batches(len(wf), denominator.nbytes, _BATCH_BYTES)):
        done = [_merge_triangles([*done, result])] if len(done) == _MOST_TRIANGLES else [*done, result]
    return _merge_triangles(done).T


def _merge_triangles(triangles: list[Array]) -> Array:
    return triangles[0] if len(triangles) == 1 else triangle(np.hstack(triangles)).T


def residues(rows: Array, w: Array, wf: Array) -> Array:
    """One row of coefficients for each element."""
    if len(w) == 1:
        return solve_shared(reals(rows * w), reals(wf))

    def work(part: slice) -> Array:
        pairs = zip(w[part], wf[part], strict=True)
        return np.vstack([solve_shared(reals(rows * weight), reals(data[None])) for weight, data in pairs])

    return np.vstack(list(map_batches(work, batches(len(wf), rows.nbytes, _BATCH_BYTES))))
