"""The elimination of `direct` by matrix products, for problems that are too ill-conditioned for `structured`.

Sigma minimises |M x|, where M stacks what each numerator cannot fit of the data times sigma's basis.
Forming M^T M would square its condition number. But a random mixture of the elements has nearly the same
small singular values, so with its triangle R the columns of M R^-1 are nearly orthogonal, and their Gram
matrix G loses nothing (randomised Cholesky QR; Balabanov, 2022). Then chol(G) R is the triangle of M. It is
used only if G does turn out to be well conditioned.

The numerators are p(s) / q(s) for real polynomials p. On the imaginary axis, once each sample is turned
by the phase of q, the even part of p is real and the odd part imaginary. So each numerator is two problems
of half the size.

The arguments are those of `direct`.
"""

import numpy as np
from scipy.linalg import blas, lapack

from ..checks import Array
from .basis import combine, reals
from .linalg import EPS, inverse_cholesky, row_norms, scaled_condition, triangle
from .poles import pair_starts
from .threads import batches, map_batches

# One response alone hides some of the poles, and so has small singular values that M has not.
_MIXTURES = 3
# G then keeps nine digits: as many as QR keeps of a problem that `structured` declines.
_WORST_CONDITION = 1e7
# Cholesky QR is repeated until the rows that it starts from have this mean condition number, squared.
_NEARLY_ORTHOGONAL = 30.0
_MOST_PASSES = 3
# Products of this size stay in the cache.
_BATCH_BYTES = 1 << 20


def eliminate(rows: Array, poles: Array, unknowns: int, w: Array, wf: Array) -> Array | None:
    """Give a square matrix r with |r x| = |M x|, or None if it would be less accurate than by QR."""
    try:
        return _eliminate(rows * _phase_of_denominator(rows, poles), len(poles), unknowns, w, wf)
    except np.linalg.LinAlgError:
        return None


def _eliminate(turned: Array, order: int, unknowns: int, w: Array, wf: Array) -> Array | None:
    shapes = w / row_norms(w)[:, None]
    mean = np.sqrt(np.square(shapes).mean(axis=0))
    ratios = np.divide(shapes, mean, out=np.zeros(w.shape), where=mean > 0)
    halves = _even_and_odd(turned[:unknowns] * mean)
    denominator = turned[: order + 1]

    pilot, pivots = _pilot(halves, denominator, _mixtures(w, wf) * mean)
    # With the pivoting, this substitution changes the basis by no more than rounding does.
    evened = blas.dtrsm(1.0, pilot, reals(denominator[pivots]).T, side=1).T.view(complex)

    def work(part: slice) -> Array:
        own = halves if len(w) == 1 else [_orthonormal(half * ratios[part, None]) for half in halves]
        left = _leftovers(own, evened, wf[part]).reshape(order + 1, -1)
        return left @ left.T

    gram = np.sum(list(map_batches(work, batches(len(wf), evened.nbytes, _BATCH_BYTES))), axis=0)
    if not scaled_condition(inverse_cholesky(gram[None]), gram.diagonal()) < _WORST_CONDITION:
        return None
    return (np.linalg.cholesky(gram).T @ pilot)[:, np.argsort(pivots)]


def _phase_of_denominator(rows: Array, poles: Array) -> Array:
    """Give q / |q|, up to its sign. These rows are real multiples of 1 over the factors of q."""
    factors = rows[np.append(np.flatnonzero(poles.imag == 0), pair_starts(poles) + 1)]
    phase = (factors / np.abs(factors)).prod(axis=0)
    return phase.conj() / np.abs(phase)


def _even_and_odd(turned: Array) -> list[Array]:
    """Give orthonormal rows for the real parts, and for the imaginary parts. Each has half the rank."""
    turned = turned / row_norms(reals(turned))[:, None]
    ranks = (len(turned) + 1) // 2, len(turned) // 2
    halves = []
    for part, rank in zip((turned.real, turned.imag), ranks, strict=True):
        packed, _, reflectors, *_ = lapack.dgeqp3(part.T)
        halves.append(lapack.dorgqr(packed[:, :rank], reflectors[:rank])[0].T)
    return halves


def _pilot(halves: list[Array], denominator: Array, mixtures: Array) -> tuple[Array, Array]:
    """Give the pivoted triangle of M for these responses, and its pivots."""
    left = _leftovers(halves, denominator, mixtures)
    # Added with random signs, their rows keep about the same singular values.
    signs = np.random.default_rng(0).choice([-1.0, 1.0], left.shape[1:])
    r = triangle(np.einsum("mpks,pks->mps", left, signs).reshape(len(denominator), -1))
    norms = row_norms(r.T)
    packed, pivots, *_ = lapack.dgeqp3(r / norms)
    r = np.triu(packed)
    np.fill_diagonal(r, np.copysign(np.abs(r.diagonal()).clip(min=EPS**2), r.diagonal()))
    return r * norms[pivots - 1], pivots - 1


def _mixtures(w: Array, wf: Array) -> Array:
    """Give a few responses, without weights, that have the poles of all. They are the same on every run."""
    shares = np.random.default_rng(0).normal(size=(_MIXTURES, len(wf))) * row_norms(w)
    return combine(shares, np.divide(wf, w, out=np.zeros_like(wf), where=w > 0))


def _leftovers(halves: list[Array], denominator: Array, wf: Array) -> Array:
    """Give the rows of M for these elements, transposed: (N + 1) x (real, imaginary) x K x Ns."""
    # In one block, which the allocator keeps from one batch to the next.
    scratch, left = np.empty((2, len(denominator), 2, *wf.shape))
    products = scratch.reshape(len(denominator), len(wf), -1).view(complex)
    np.multiply(denominator[:, None], wf, out=products)
    left[:, 0] = products.real
    left[:, 1] = products.imag
    for side, q in enumerate(halves):
        shares = left[:, side].swapaxes(0, 1) @ q.swapaxes(-1, -2)
        np.matmul(shares, q, out=scratch[:, side].swapaxes(0, 1))
    left -= scratch
    return left


def _orthonormal(stack: Array) -> Array:
    """Give orthonormal rows with the span of each matrix of a stack."""
    for _ in range(_MOST_PASSES):
        gram = stack @ stack.swapaxes(1, 2)
        factors = inverse_cholesky(gram)
        stack = factors @ stack
        if scaled_condition(factors, gram.diagonal(axis1=1, axis2=2)) < _NEARLY_ORTHOGONAL * gram.shape[1]:
            return stack
    raise np.linalg.LinAlgError
