"""`stackM` and the small helpers that come with vectfitX. Size arguments are optional, and checked."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import checks
from ..checks import Array
from ..core import stacking
from ..core.basis import basis, to_coefficients, to_residues
from ..core.poles import pair_starts, pair_up
from ..io.ser import shaped, side_by_side


def issymm(A: ArrayLike) -> bool:
    """Whether `A` is square and the Frobenius norm of ``A - A.T`` is below 1e-10."""
    a = np.atleast_2d(checks.numbers("A", A))
    if a.ndim > 2:
        raise ValueError(f"A is {checks.size_text(a.shape)}; it must be a matrix")
    # Clipping keeps the norm of huge entries from overflowing.
    return a.shape[0] == a.shape[1] and bool(np.linalg.norm(np.minimum(np.abs(a - a.T), 1)) < 1e-10)


def is_symmetric(f: Array, name: str = "f") -> bool:
    """Whether only the lower triangle of an Nr x Nc x Ns response is stacked."""
    if f.shape[:2] == (1, 1) or not (issymm(f[:, :, 0]) and issymm(f[:, :, -1])):
        return False
    sample = stacking.asymmetric_sample(f)
    if sample is not None:
        checks.warn(
            f"{name} passes issymm at its first and last samples but is not symmetric at sample {sample}: "
            "all its elements are kept, where the MATLAB original would drop the upper triangle"
        )
    return sample is None


def _sized(name: str, f: ArrayLike, Nr: int | None, Nc: int | None) -> Array:
    matrix = checks.response(name, f)
    checks.same_size("Nr", Nr, matrix.shape[0])
    checks.same_size("Nc", Nc, matrix.shape[1])
    return matrix


def stackM(f: ArrayLike, Nr: int | None = None, Nc: int | None = None, Ns: int | None = None) -> Array:
    """Stack an Nr x Nc x Ns response as K x Ns, column by column.

    Of a symmetric matrix only the lower triangle is kept. These are the rows of `vectfitX`'s
    `fit`, and of its individual weights: ``weight = 1 / abs(stackM(f))``.
    """
    matrix = _sized("f", f, Nr, Nc)
    checks.same_size("Ns", Ns, matrix.shape[2])
    return stacking.stack(matrix, is_symmetric(matrix))


def _adjacent_poles(poles: ArrayLike, N: int | None) -> Array:
    """These helpers answer position by position, so they cannot reorder the poles."""
    paired, order = pair_up(checks.vector("poles", poles))
    checks.same_size("N", N, len(paired))
    moved = np.flatnonzero(order != np.arange(len(order)))
    if len(moved):
        k = moved[0] - 1
        raise ValueError(f"poles[{k}] = {paired[k]} must be followed by its conjugate, poles[{order[k + 1]}]")
    return paired


def _labels(first: Array, order: int) -> Array:
    labels = np.zeros(order, int)
    labels[first], labels[first + 1] = 1, 2
    return labels


def idComplexPoles(poles: ArrayLike, N: int | None = None) -> Array:
    """0 for a real pole; 1 and 2 for the members of a conjugate pair."""
    paired = _adjacent_poles(poles, N)
    return _labels(pair_starts(paired), len(paired))


def polesDef(
    s: ArrayLike, poles: ArrayLike, N: int | None = None, Ns: int | None = None, ind: ArrayLike | None = None
) -> Array:
    """The Ns x N partial-fraction basis whose coefficients are real."""
    samples, paired = checks.vector("s", s), _adjacent_poles(poles, N)
    checks.same_size("Ns", Ns, len(samples))
    checks.off_samples(paired, samples)
    if ind is not None and not np.array_equal(checks.vector("ind", ind), idComplexPoles(paired)):
        raise ValueError(f"ind is {np.ravel(ind)}, but these poles give {idComplexPoles(paired)}")
    return basis(samples, paired).T


def real2comp(X: ArrayLike, ind: ArrayLike) -> Array:
    """Complex residues from real-basis coefficients `X`, which has one row for each pole."""
    x, labels = checks.real("X", checks.numbers("X", X)), checks.vector("ind", ind)
    first = np.flatnonzero(labels[:-1] == 1)
    if not np.array_equal(labels, _labels(first, len(labels))):
        raise ValueError(f"ind is {labels}; allowed: 0 for a real pole, and 1 then 2 for a pair")
    if x.shape[:1] != labels.shape:
        raise ValueError(f"X is {checks.size_text(x.shape)}; it needs {len(labels)} rows, as ind has")
    return to_residues(x.T, first).T


def real2complexSS(
    A: Any, B: ArrayLike, poles: ArrayLike, N: int | None = None, C: ArrayLike | None = None
) -> tuple[Any, Array, Array]:
    """Despite its name, a complex diagonal state space as a real one.

    `C` goes in as N x K and comes out as K x N, or as a 1 x 1 zero if it is left out.
    """
    paired = _adjacent_poles(poles, N)
    order, first, why = len(paired), pair_starts(paired), "for these poles"
    a = shaped("A", checks.numbers("A", A), (order, order), why).real.copy()
    a[first, first] = a[first + 1, first + 1] = paired.real[first]
    a[first, first + 1], a[first + 1, first] = paired.imag[first], -paired.imag[first]
    given = shaped("B", checks.vector("B", B), (order, 1), why)
    b = given.real.copy()
    b[first], b[first + 1] = 2 * given.real[first], -2 * given.imag[first]
    c = np.zeros((1, 1))
    if C is not None:
        c = checks.numbers("C", C)
        c = to_coefficients(shaped("C", c, (order, c.shape[1] if c.ndim > 1 else 1), why).T, first)
    return sparse.csc_array(a) if sparse.issparse(A) else a, b, c


def scaling(A: ArrayLike) -> tuple[Array, Array]:
    """`A` with columns of unit norm, and the factors that its columns were multiplied by."""
    a = checks.numbers("A", A)
    if a.ndim != 2 or a.size == 0:
        raise ValueError(f"A is {checks.size_text(a.shape)}; it must be a matrix")
    peaks = np.abs(a).max(axis=0)
    if not peaks.all():
        raise ValueError(f"column {peaks.argmin()} of A is all zero, and cannot be given unit norm")
    factors = 1 / (peaks * np.linalg.norm(a / peaks, axis=0))
    return a * factors, factors


def _unstack_like(values: Array, fm: ArrayLike, Nr: int | None, Nc: int | None) -> Array:
    matrix = _sized("fm", fm, Nr, Nc)
    rows, columns = matrix.shape[:2]
    elements = len(stacking.element_indices(rows, columns, is_symmetric(matrix, "fm"))[0])
    if len(values) != elements:
        raise ValueError(f"f has {len(values)} elements, but fm stacks to {elements}")
    return stacking.unstack(values, rows, columns)


def vec2Mat(f: ArrayLike, fm: ArrayLike, Nr: int | None = None, Nc: int | None = None) -> Array:
    """The Nr x Nc matrix of K values that are stacked as the response `fm` is."""
    return _unstack_like(checks.vector("f", f), fm, Nr, Nc)


def vec2ResMat(
    f: ArrayLike, fm: ArrayLike, Nr: int | None = None, Nc: int | None = None, N: int | None = None
) -> Array:
    """N x K residues, stacked as the response `fm` is, as N matrices side by side: Nr x (N Nc)."""
    residues = checks.numbers("f", f)
    if residues.ndim != 2:
        raise ValueError(f"f is {checks.size_text(residues.shape)}; it must be N x K")
    checks.same_size("N", N, len(residues))
    return side_by_side(_unstack_like(residues.T, fm, Nr, Nc))
