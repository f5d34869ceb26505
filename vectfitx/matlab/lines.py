"""`optimizeDelay` and `ulmFit`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..core.alignment import best_delay
from ..core.basis import split
from ..core.linalg import rms
from ..core.poles import pair_up
from ..core.stacking import stack, unstack
from ..core.threads import single_blas
from ..line.ulm import Ulm
from ..model import RationalModel
from .helpers import is_symmetric


@single_blas()
def optimizeDelay(h: ArrayLike, s: ArrayLike, SER: Any) -> tuple[float, float]:
    """Find the delay ``tau >= 0`` for which ``SER(s) exp(-s tau)`` is closest to `h`, by a global search.

    Parameters
    ----------
    h : array_like, shape (Ns,)
        One mode, with its phase.
    s : array_like, shape (Ns,)
        ``1j * w``, in rad/s.
    SER : struct
        A model of one element in any `repre`, usually from `magVF`.

    Returns
    -------
    tau : float
        In seconds.
    rmserr : float

    Notes
    -----
    The phase may turn many times between samples. All delays up to 1 over the least spacing of the samples in
    Hz are searched, by branch and bound; if none fits well, 64 times as far.

    Examples
    --------
    >>> s = 1j * np.geomspace(1, 1e3, 50)
    >>> SER = {"A": -30, "C": 30, "D": 0, "E": 0}
    >>> round(optimizeDelay(30 / (s + 30) * np.exp(-0.02 * s), s, SER)[0], 9)
    0.02
    """
    omega = checks.angular_frequency(s)
    h = checks.vector("h", h)
    if len(h) != len(omega):
        raise ValueError(f"h has {len(h)} samples, but s has {len(omega)}")
    model = RationalModel.from_SER(SER)
    if model.d.size != 1:
        raise ValueError(f"SER has {model.d.size} elements; optimizeDelay takes the model of one mode")
    rational = model(1j * omega).ravel()
    if not np.logical_and(h, rational)[omega != 0].any():
        raise ValueError("h or the model is zero at every sample above 0 Hz, so no delay can be told")
    if not np.iscomplexobj(h):
        checks.warn("h is real; the delay is found from its phase, so pass the complex mode")
    tau = best_delay(omega, h, rational)
    error = rms(rational * np.exp(-1j * omega * tau) - h)
    if error > 0.3 * rms(h):
        checks.warn(
            f"even the best delay leaves an error of {error / rms(h):.0%}. Check that SER fits abs(h), that "
            "h is positive at 0 Hz, and that the lowest samples are close enough to follow its phase"
        )
    return tau, error


def ulmFit(
    H: ArrayLike, s: ArrayLike, poles: Any, delays: ArrayLike, weight: ArrayLike | None = None
) -> tuple[list[Array], float, Array]:
    """Least-squares residues of ``H(s) = sum_m sum_n R[m][:, :, n] / (s - poles[m][n]) exp(-s delays[m])``.

    Parameters
    ----------
    H : Nr x Nc x Ns
    s : Ns
        In rad/s.
    poles : sequence of arrays
        One array of poles for each mode; their lengths may differ.
    delays : one for each mode, in seconds
    weight : Ns, or K x Ns in the order of `stackM`; None for ones

    Returns
    -------
    R : list of Nr x Nc x N arrays
        In the order of the given poles.
    rmserr : float
        Unweighted, over the full matrix.
    fit : Nr x Nc x Ns

    Examples
    --------
    >>> s = 1j * np.geomspace(1, 1e3, 50)
    >>> R, rmserr, fit = ulmFit(5 / (s + 30) * np.exp(-0.02 * s), s, [[-30]], [0.02])
    >>> R[0].real.round(9)
    array([[[5.]]])
    """
    s = checks.vector("s", s).astype(complex)
    matrix = checks.response("H", H, len(s))
    delays = checks.nonnegative("delays", checks.vector("delays", delays), "; a delay cannot be")
    if isinstance(poles, np.ndarray) and poles.dtype == object:  # A cell array from loadmat.
        poles = poles.ravel()
    if not np.iterable(poles) or len(poles := list(poles)) != len(delays):
        raise ValueError(
            f"poles must hold one array for each of the {len(delays)} delays, as in [poles1, ...]"
        )
    paired = []
    for m, given in enumerate(poles):
        values = checks.vector(f"poles[{m}]", given)
        checks.off_samples(values, s, f"poles[{m}]")
        paired.append(pair_up(values, f"poles[{m}]"))
    stacked = stack(matrix, is_symmetric(matrix))
    weight = checks.weights(weight, stacked, "H")
    samples = checks.counted_samples(weight)
    checks.enough_samples(sum(len(a) for a, _ in paired), 2 * samples, samples)

    ulm = Ulm(s, stacked, weight, [a for a, _ in paired], list(delays))
    groups = ulm.solve()
    ulm.warn_of_cancellation(groups)
    residues = [
        unstack(split(group, a)[0][:, np.argsort(order)], *matrix.shape[:2])
        for group, (a, order) in zip(groups, paired, strict=True)
    ]
    fit = unstack(ulm.response(groups), *matrix.shape[:2])
    return residues, rms(fit - matrix), fit
