"""`vectfit3` and its companions `tri2full` and `ss2pr`."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import checks
from ..checks import Array
from ..core.stacking import unstack
from ..core.statespace import diagonalise
from ..io import ser
from ..io.struct import Struct
from .options import VECTFIT3, read_options
from .step import Step, step


def vectfit3(
    f: ArrayLike, s: ArrayLike, poles: ArrayLike, weight: ArrayLike | None = None, opts: Any = None
) -> tuple[Struct, Array, float, Array, Struct]:
    """Relocate the poles once, then fit the residues, with the conventions of Gustavsen's VFIT3.

    The model is ``f(s) = sum(c_n / (s - a_n)) + d + s e``. Call it again with the poles that it returns.

    Parameters
    ----------
    f : array_like, shape (K, Ns) or (Ns,)
        The responses, already stacked.
    s : array_like, shape (Ns,)
        Complex frequencies in rad/s, usually ``1j * w``.
    poles : array_like, shape (N,)
        Starting poles in rad/s, real or in conjugate pairs.
    weight : array_like, shape (Ns,) or (K, Ns), optional
        Multiplies each sample's error.
    opts : dict, struct or object with attributes
        ``relax=1, stable=1, asymp=2, skip_pole=0, skip_res=0, cmplx_ss=1, spy1=0, spy2=1, logx=1, logy=1,
        errplot=1, phaseplot=0, legend=1``; see the notes.

    Returns
    -------
    SER : Struct
        The state space: A (N x N, sparse), B (N x 1), C (K x N), D and E (K x 1).
    poles : ndarray, shape (N,)
    rmserr : float
        Unweighted.
    fit : ndarray, shape (K, Ns)
    opts : Struct
        With the defaults filled in.

    Raises
    ------
    ValueError
        If an option is illegal, the sizes do not match, or the samples allow fewer poles.

    See Also
    --------
    stackM, tri2full, ss2pr : From a matrix to its stack, and back to poles and residues.
    fit : Finds the order and the starting poles itself.

    Notes
    -----
    This is vector fitting [1]_, relaxed [2]_, with the elements eliminated one by one [3]_. The fields of
    `opts` are as in `vectfitX`, but for the default of `asymp`, and these. A plot flag is off unless it is 1.

    cmplx_ss
        0: a real state space. 1: a complex diagonal one.
    skip_res
        Without residues, C is K x N zeros, and D and E are K x K zeros.
    spy2, phaseplot, errplot, spy1
        Draw the magnitude; the phase; the deviation; the magnitude of sigma.
    logx, logy, legend
        Logarithmic axes, and a legend.

    References
    ----------
    .. [1] B. Gustavsen and A. Semlyen, "Rational approximation of frequency domain responses by vector
       fitting", IEEE Transactions on Power Delivery 14(3), 1999.
    .. [2] B. Gustavsen, "Improving the pole relocating properties of vector fitting", IEEE Transactions
       on Power Delivery 21(3), 2006.
    .. [3] D. Deschrijver, M. Mrozowski, T. Dhaene and D. De Zutter, "Macromodeling of multiport systems
       using a fast implementation of the vector fitting method", IEEE Microwave and Wireless Components
       Letters 18(6), 2008.

    Examples
    --------
    >>> s = 1j * np.geomspace(1, 1e3, 50)
    >>> SER, poles, rmserr, fit, _ = vectfit3(2 / (s + 30), s, [-1], None, {"spy2": 0})
    >>> poles.real.round(6)
    array([-30.])
    """
    options = read_options(opts, VECTFIT3, "opts")
    s = checks.vector("s", s)
    matrix = checks.response("f", f, len(s))
    if matrix.shape[1] > 1:
        raise ValueError(f"f is {checks.size_text(matrix.shape)}; vectfit3 takes K x Ns, as stackM gives it")
    stacked = matrix[:, 0]
    result = step(stacked, s, off_origin(checks.vector("poles", poles), s), weight, options)
    if result.coefficients is None:
        elements = len(stacked)
        model = ser.poles_only(result.poles, options.cmplx_ss)
        model.C = np.zeros((elements, len(result.poles)))
        model.D = np.zeros((elements, elements))
        model.E = np.zeros((elements, elements))
    else:
        model = ser.build(result.poles, result.coefficients, options.cmplx_ss, matrix.shape)
    draw(s, stacked, result, options)
    return model, result.poles, result.rmserr, result.fit, options


def off_origin(poles: Array, s: Array) -> Array:
    """VFIT3 lets a sweep from 0 Hz start with its first two poles at the origin."""
    poles = poles.astype(complex)
    if s[0] == 0:
        at_origin = np.flatnonzero(poles[:2] == 0)
        poles[at_origin] = [-1 + 10j, -1 - 10j] if len(at_origin) == 2 else -1
    return poles


def draw(s: Array, data: Array, result: Step, opts: Struct) -> None:
    """Draw what vectfit3's options ask for. A flag is on only if it is 1."""
    sigma = result.sigma if opts.spy1 == 1 else None
    fitted = opts.spy2 == 1 and not opts.skip_res
    if sigma is None and not fitted:
        return
    from .. import plotting

    style = plotting.Style(opts.logx == 1, opts.logy == 1, opts.legend == 1)
    if sigma is not None:
        plotting.sigma_figure(s, sigma, style)
    if fitted:
        curves = plotting.Curves.of(s, data, result.fit)
        plotting.magnitude_figure(curves, opts.errplot == 1, style, panel=False)
        if opts.phaseplot == 1:
            plotting.phase_figure(curves, False, style)


def tri2full(SER: Any) -> Struct:
    """Give the state space of the full symmetric matrix, from that of its stacked lower triangle.

    Parameters
    ----------
    SER : struct, dict or object with attributes
        From `vectfit3`, with Nc (Nc + 1) / 2 elements.

    Returns
    -------
    Struct
        With A and B repeated along the diagonal for each of the Nc columns; C, D and E.

    Examples
    --------
    >>> tri2full({"A": -1, "B": 1, "C": [1, 2, 3], "D": [0, 0, 0], "E": [0, 0, 0]}).C
    array([[1., 2.],
           [2., 3.]])
    """
    a, b, c, d, e = ser.matrices(SER)
    order = b.size
    elements = d.size
    ports = math.isqrt(2 * elements)
    if ports * (ports + 1) != 2 * elements:
        raise ValueError(f"SER has {elements} elements; a lower triangle has 1, 3, 6, 10, ...")
    why = f"for {order} states and {elements} stacked elements"
    a = ser.shaped("SER.A", a, (order, order), why)
    c = ser.shaped("SER.C", c, (elements, order), why)
    d, e = (ser.shaped(f"SER.{name}", part, (elements, 1), why) for name, part in (("D", d), ("E", e)))
    return Struct(
        A=sparse.csc_array(sparse.block_diag([sparse.csc_array(a)] * ports)),
        B=np.kron(np.eye(ports), b.reshape(-1, 1)),
        C=unstack(c, ports, ports).reshape(ports, -1),
        D=unstack(d[:, 0], ports, ports),
        E=unstack(e[:, 0], ports, ports),
    )


def ss2pr(A: Any, B: ArrayLike, C: ArrayLike) -> tuple[Array, Array]:
    """Give the residues and poles of a real or complex state space from `tri2full`.

    Parameters
    ----------
    A : array_like or sparse, shape (Nc N, Nc N)
    B : array_like, shape (Nc N, Nc)
    C : array_like, shape (Nc, Nc N)

    Returns
    -------
    R : ndarray, shape (Nc, Nc, N)
    poles : ndarray, shape (N,)

    Examples
    --------
    >>> ss2pr([[-3]], [[1]], [[2]])
    (array([[[2.+0.j]]]), array([-3.+0.j]))
    """
    poles, residues = diagonalise(*(checks.numbers(*item) for item in (("A", A), ("B", B), ("C", C))))
    return residues, poles
