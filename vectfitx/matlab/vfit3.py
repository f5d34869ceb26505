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
    """One step of vector fitting on K x Ns data, with the conventions of Gustavsen's VFIT3.

    The arguments and results are those of `vectfitX`, except that `f` is already stacked and the
    merged options come back as a fifth result. The options are ``relax=1, stable=1, asymp=2,
    skip_pole=0, skip_res=0, cmplx_ss=1, spy1=0, spy2=1, logx=1, logy=1, errplot=1, phaseplot=0,
    legend=1``; see docs/migration.md.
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
        model.D, model.E = np.zeros((elements, elements)), np.zeros((elements, elements))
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
    """The model of a stacked lower triangle as the state space of the full symmetric matrix.

    A and B are repeated along the diagonal, once for each of the Nc columns.
    """
    a, b, c, d, e = ser.matrices(SER)
    order, elements = b.size, d.size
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
    """The residues (Nc x Nc x N) and the N poles of a real or complex model from `tri2full`."""
    poles, residues = diagonalise(*(checks.numbers(*item) for item in (("A", A), ("B", B), ("C", C))))
    return residues, poles
