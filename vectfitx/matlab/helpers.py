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
    """Tell whether a matrix is square, with the Frobenius norm of ``A - A.T`` below 1e-10.

    Parameters
    ----------
    A : array_like

    Returns
    -------
    bool

    Examples
    --------
    >>> issymm([[1, 2], [2, 3]])
    True
    """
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
    """Stack a response column by column; of a symmetric matrix, only the lower triangle.

    These are the rows of `vectfitX`'s `fit`, and of its individual weights: ``1 / abs(stackM(f))``.

    Parameters
    ----------
    f : array_like, shape (Nr, Nc, Ns)
    Nr, Nc, Ns : int, optional
        Checked, if given.

    Returns
    -------
    ndarray, shape (K, Ns)

    Examples
    --------
    >>> stackM([[[1], [2]], [[2], [3]]]).ravel()
    array([1., 2., 3.])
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
    labels[first] = 1
    labels[first + 1] = 2
    return labels


def idComplexPoles(poles: ArrayLike, N: int | None = None) -> Array:
    """Label each pole: 0 if it is real, and 1 and 2 for the members of a pair.

    Parameters
    ----------
    poles : array_like, shape (N,)
        With each conjugate next to its partner.
    N : int, optional
        Checked, if given.

    Returns
    -------
    ndarray of int, shape (N,)

    Examples
    --------
    >>> idComplexPoles([-1, -1 + 2j, -1 - 2j])
    array([0, 1, 2])
    """
    paired = _adjacent_poles(poles, N)
    return _labels(pair_starts(paired), len(paired))


def polesDef(
    s: ArrayLike, poles: ArrayLike, N: int | None = None, Ns: int | None = None, ind: ArrayLike | None = None
) -> Array:
    """Give the partial-fraction basis whose coefficients are real.

    Parameters
    ----------
    s : array_like, shape (Ns,)
        In rad/s.
    poles : array_like, shape (N,)
        With each conjugate next to its partner.
    N, Ns, ind : optional
        The sizes, and the labels of `idComplexPoles`. Checked, if given.

    Returns
    -------
    ndarray, shape (Ns, N)

    Examples
    --------
    >>> polesDef([0], [-2, -4])
    array([[0.5 , 0.25]])
    """
    samples = checks.vector("s", s)
    paired = _adjacent_poles(poles, N)
    checks.same_size("Ns", Ns, len(samples))
    checks.off_samples(paired, samples)
    if ind is not None and not np.array_equal(checks.vector("ind", ind), idComplexPoles(paired)):
        raise ValueError(f"ind is {np.ravel(ind)}, but these poles give {idComplexPoles(paired)}")
    return basis(samples, paired).T


def real2comp(X: ArrayLike, ind: ArrayLike) -> Array:
    """Give complex residues from the coefficients of `polesDef`.

    Parameters
    ----------
    X : array_like, shape (N, K)
    ind : array_like, shape (N,)
        From `idComplexPoles`.

    Returns
    -------
    ndarray, shape (N, K)

    Examples
    --------
    >>> real2comp([3, 4], [1, 2])
    array([3.+4.j, 3.-4.j])
    """
    x = checks.real("X", checks.numbers("X", X))
    labels = checks.vector("ind", ind)
    first = np.flatnonzero(labels[:-1] == 1)
    if not np.array_equal(labels, _labels(first, len(labels))):
        raise ValueError(f"ind is {labels}; allowed: 0 for a real pole, and 1 then 2 for a pair")
    if x.shape[:1] != labels.shape:
        raise ValueError(f"X is {checks.size_text(x.shape)}; it needs {len(labels)} rows, as ind has")
    return to_residues(x.T, first).T


def real2complexSS(
    A: Any, B: ArrayLike, poles: ArrayLike, N: int | None = None, C: ArrayLike | None = None
) -> tuple[Any, Array, Array]:
    """Give, despite the name, the real form of a complex diagonal state space.

    Parameters
    ----------
    A : array_like or sparse, shape (N, N)
    B : array_like, shape (N,)
    poles : array_like, shape (N,)
        With each conjugate next to its partner.
    N : int, optional
        Checked, if given.
    C : array_like, shape (N, K), optional

    Returns
    -------
    A : ndarray or sparse, shape (N, N)
    B : ndarray, shape (N, 1)
    C : ndarray, shape (K, N)
        A 1 x 1 zero, if it was left out.

    Examples
    --------
    >>> poles = [-1 + 2j, -1 - 2j]
    >>> real2complexSS(np.diag(poles), [1, 1], poles)[0]
    array([[-1.,  2.],
           [-2., -1.]])
    """
    paired = _adjacent_poles(poles, N)
    order = len(paired)
    first = pair_starts(paired)
    why = "for these poles"
    a = shaped("A", checks.numbers("A", A), (order, order), why).real.copy()
    a[first, first] = a[first + 1, first + 1] = paired.real[first]
    a[first, first + 1] = paired.imag[first]
    a[first + 1, first] = -paired.imag[first]
    given = shaped("B", checks.vector("B", B), (order, 1), why)
    b = given.real.copy()
    b[first] = 2 * given.real[first]
    b[first + 1] = -2 * given.imag[first]
    c = np.zeros((1, 1))
    if C is not None:
        c = checks.numbers("C", C)
        c = to_coefficients(shaped("C", c, (order, c.shape[1] if c.ndim > 1 else 1), why).T, first)
    return sparse.csc_array(a) if sparse.issparse(A) else a, b, c


def scaling(A: ArrayLike) -> tuple[Array, Array]:
    """Scale the columns of a matrix to unit norm.

    Parameters
    ----------
    A : array_like, shape (m, n)

    Returns
    -------
    scaled : ndarray, shape (m, n)
    factors : ndarray, shape (n,)
        What the columns were multiplied by.

    Examples
    --------
    >>> scaling([[3], [4]])[1]
    array([0.2])
    """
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
    """Undo the stacking of one value for each element, such as D or E.

    Parameters
    ----------
    f : array_like, shape (K,)
    fm : array_like, shape (Nr, Nc, Ns)
        The response, which shows how the elements were stacked.
    Nr, Nc : int, optional
        Checked, if given.

    Returns
    -------
    ndarray, shape (Nr, Nc)

    Examples
    --------
    >>> vec2Mat([1, 2, 3], np.ones((2, 2, 5)))
    array([[1., 2.],
           [2., 3.]])
    """
    return _unstack_like(checks.vector("f", f), fm, Nr, Nc)


def vec2ResMat(
    f: ArrayLike, fm: ArrayLike, Nr: int | None = None, Nc: int | None = None, N: int | None = None
) -> Array:
    """Undo the stacking of residues, giving N matrices side by side.

    Parameters
    ----------
    f : array_like, shape (N, K)
    fm : array_like, shape (Nr, Nc, Ns)
        The response, which shows how the elements were stacked.
    Nr, Nc, N : int, optional
        Checked, if given.

    Returns
    -------
    ndarray, shape (Nr, N Nc)

    Examples
    --------
    >>> vec2ResMat([[1, 2], [3, 4]], np.ones((2, 1, 5)))
    array([[1., 3.],
           [2., 4.]])
    """
    residues = checks.numbers("f", f)
    if residues.ndim != 2:
        raise ValueError(f"f is {checks.size_text(residues.shape)}; it must be N x K")
    checks.same_size("N", N, len(residues))
    return side_by_side(_unstack_like(residues.T, fm, Nr, Nc))
