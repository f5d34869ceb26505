"""`fit_line`: from Z and Y to a passive model that is right at the terminals."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..core.linalg import ROUNDING
from ..core.threads import single_blas
from ..core.windows import running_median
from ..fitting.diagnosis import messages
from ..fitting.findings import Finding
from .approximation import ABOVE, Series, fit_admittance, fit_waves
from .dissipation import LineSlack, made_passive
from .parameters import (
    Parameters,
    added_conductance,
    causal,
    down_to_dc,
    filled_in,
    norms,
    read_parameters,
    up_to_a_wavelength,
    without_gain,
)
from .transmission import TransmissionLine, from_series
from .waves import even_and_odd, parameter_sensitivity, sensitivities, terminal_errors, waves_of

# The shares of tol that Yc and H each aim at, in turn, until the passive line meets it.
_AIMS = (0.5, 0.25, 0.12)
# Failing that, the shares of the causal data's own error: the looser a fit, the easier it is to make passive.
_LOOSER_AIMS = (0.2, 0.5, 1.5, 5)
_RELAXATIONS = 6
# Making a model that rings passive raises its error by up to this factor.
_RINGING = 1.5
# Below the band this many times the error is allowed; but the DC resistance is held as firmly as the factor.
_BELOW_BAND = 4.0
_AT_DC = 3.0
# Above the band the allowed error grows, up to this factor.
_ABOVE_BAND = 10.0
# A negative resistance under this share of the impedance is the rounding of a file.
_NEGLIGIBLE_GAIN = 1e-9
# A step is this many times as rough as the samples around it.
_JUMPS_COMPARED = 15
_RAISED_TOGETHER = 15
_STEP = 30.0


class _Attempt(NamedTuple):
    yc: Series
    h: Series
    aim: float  # As a share of tol.
    is_passive: bool
    errors: Array  # At the user's samples.


@single_blas()
def fit_line(
    freq: ArrayLike,
    Z: ArrayLike,
    Y: ArrayLike,
    length: float,
    *,
    tol: float = 0.003,
    passive: bool = True,
    progress: Callable[[int, float], object] | None = None,
    conductance: ArrayLike | None = None,
) -> TransmissionLine:
    """Fit a whole line or cable: its characteristic admittance, its propagation matrix and their delays.

    The orders, delays and delay groups are found. The model holds the DC resistance, which is that of the
    lowest sample. If it misses `tol`, or the data are active or not causal, one `VectfitWarning` says so.

    Parameters
    ----------
    freq : array_like, shape (Ns,)
        In Hz. A coarse sweep is interpolated. A sample at 0 Hz gives the DC resistance.
    Z, Y : array_like, shape (n, n, Ns), or (Ns,) for one conductor
        The series impedance and the shunt admittance, per metre.
    length : float
        In metres.
    tol : float
        The terminal error: the largest relative error of the admittance, with both ends driven alike or
        oppositely.
    passive : bool
        Whether the model must be passive.
    progress : callable, optional
        Called with the number of poles and the terminal error of each model that is tried.
    conductance : float or array_like of shape (n, n), optional
        Siemens per metre that are added to Y, so that trapped charge decays. It counts in the error. The
        default lets the charge decay in 300 periods of the lowest frequency, or in 1 / `tol` if that is more.

    Returns
    -------
    TransmissionLine

    Raises
    ------
    ValueError
        If Z and Y are not symmetric, seem swapped or not to be per metre, or give a wave faster than light.

    See Also
    --------
    read_line : Z and Y from a file.
    fit_propagation : The propagation matrix alone.

    Notes
    -----
    The model is the Universal Line Model [1]_: each end draws ``i = Yc v - H (Yc v' + i')``, where a prime is
    the other end. Each sample is weighted by the terminal error that it causes.

    References
    ----------
    .. [1] A. Morched, B. Gustavsen and M. Tartibi, "A universal model for accurate calculation of
       electromagnetic transients on overhead lines and underground cables", IEEE Transactions on Power
       Delivery 14(3), 1999.

    Examples
    --------
    >>> freq = np.geomspace(1, 1e6, 120)
    >>> s = 2j * np.pi * freq
    >>> line = fit_line(freq, np.sqrt(1e-8 + 1e-11 * s) + 1.3e-6 * s, 9e-12 * s, 50e3)
    >>> line.error < 0.003, check_passivity(line).passive, line.H.delays.round(5)
    (True, True, array([0.00017]))
    """
    given = read_parameters(freq, Z, Y)
    length = checks.positive("length", length)
    if checks.positive("tol", tol) >= 1:
        raise ValueError(f"tol is {tol:g}; it is a ratio. For {tol:g} % give {tol / 100:g}")
    added = added_conductance(given, conductance, tol)
    # At 0 Hz the terminals of a line with no conductance have no relative error.
    samples = Parameters(*(part[given.omega > 0] for part in given))
    exact = waves_of(samples, length, tracked=False)
    wanted = even_and_odd(exact.yc, exact.h)

    def errors(yc: Series, h: Series) -> Array:
        found = terminal_errors(*LineSlack(yc, h).waves(samples.omega), wanted)
        if progress is not None:
            progress(sum(map(len, yc.poles + h.poles)), float(found.max()))
        return found

    def fitted(line: Parameters, aim: float) -> _Attempt:
        yc, h = _series(line, added, length, tol, aim)
        return _Attempt(yc, h, aim, not passive, errors(yc, h))

    def enforced(attempt: _Attempt) -> _Attempt:
        if attempt.is_passive:
            return attempt
        yc, h, is_passive = made_passive(attempt.yc, attempt.h, attempt.aim * tol, errors)
        return _Attempt(yc, h, attempt.aim, is_passive, errors(yc, h))

    line, smooth = without_gain(given), causal(given, parameter_sensitivity(exact))
    nearest = waves_of(Parameters(*(part[given.omega > 0] for part in smooth)), length, tracked=False)
    floor = terminal_errors(nearest.yc, nearest.h, wanted).max()
    attempts: list[_Attempt] = []
    for aim in _AIMS:
        attempt = fitted(line, aim)
        # Far off, it is the data that are in the way. A model that follows their faults rings, and is far
        # from passive; so the nearest causal data are fitted in their place, if those are about as good.
        if max(tol / _AIMS[-1], floor / _RINGING) < attempt.errors.max():
            break
        attempts.append(enforced(attempt))
        is_far = attempt.errors.max() > tol / _AIMS[-1]
        if attempts[-1].is_passive and (attempts[-1].errors.max() <= tol or is_far):
            break
    for aim in _LOOSER_AIMS:
        if not any(attempt.is_passive for attempt in attempts):
            attempts.append(enforced(fitted(smooth, aim * max(floor / tol, 1))))
    best = min(attempts, key=lambda attempt: (not attempt.is_passive, attempt.errors.max()))

    findings = _data_findings(given)
    error = float(best.errors.max())
    if error > tol:
        hertz = float(samples.omega[best.errors.argmax()] / (2 * np.pi))
        is_conductance = bool(norms(added) > error / 2 * norms(samples.y[best.errors.argmax()]))
        findings.insert(
            0,
            messages.line_missed(
                error, hertz, tol, is_explained=bool(findings), is_conductance=is_conductance
            ),
        )
    findings += [] if best.is_passive else [messages.line_not_passive()]
    if findings:
        checks.warn(".\n".join(finding.message for finding in findings))
    fields: dict[str, Any] = {"error": error, "tol": tol, "length": length, "conductance": added}
    return from_series(
        best.yc, best.h, samples.omega / (2 * np.pi), wanted, exact.h, findings=tuple(findings), **fields
    )


def _series(
    given: Parameters, conductance: Array, length: float, tol: float, aim: float
) -> tuple[Series, Series]:
    """Fit Yc and H, each to cause a terminal error of `aim` times `tol`."""
    line = up_to_a_wavelength(down_to_dc(filled_in(given), conductance), length)
    waves = waves_of(line, length)
    band = given.omega[given.omega > 0][[0, -1]]
    importance = np.where(line.omega < band[0] * (1 - ROUNDING), 1 / _BELOW_BAND, 1.0)
    importance /= np.square(line.omega / band[1]).clip(1, _ABOVE_BAND)
    # The least resistance must be right beside the largest.
    importance[0] = _AT_DC * np.sqrt(np.linalg.cond(line.z[0].real))
    of_yc, of_h = (importance * sensitivity / (aim * tol) for sensitivity in sensitivities(waves))
    return (
        _within_reach(partial(fit_admittance, waves), waves.omega, waves.yc, of_yc),
        _within_reach(partial(fit_waves, waves), waves.omega, waves.h, of_h),
    )


def _within_reach(fitted: Callable[[Array], Series], omega: Array, exact: Array, weight: Array) -> Series:
    """Fit; and again, asking for less, where the data cannot be followed. To try gives a wild model."""
    from scipy.ndimage import maximum_filter1d

    for _ in range(_RELAXATIONS):
        series = fitted(weight)
        excess = weight * norms(series.values(omega) - exact)
        # Above the band Yc must stay near its last value, or no H could make the line passive.
        is_wild = (
            series.constant
            and norms(series.values(omega[-1] * ABOVE) - exact[-1]).max() > norms(exact[-1]) / 2
        )
        if excess.max() < 1 / _AIMS[1] and not is_wild:
            break
        weight = weight / maximum_filter1d(excess, _RAISED_TOGETHER).clip(min=1) / (1 + is_wild)
    return series


def _data_findings(line: Parameters) -> list[Finding]:
    """Find what no passive, causal line has: a negative resistance or conductance, or a step."""
    findings = []
    hertz = line.omega[line.omega > 0] / (2 * np.pi)
    for name, values in (("Z", line.z[line.omega > 0]), ("Y", line.y[line.omega > 0])):
        gains = -np.linalg.eigvalsh(values.real)[:, 0] / norms(values)
        if gains.max() > _NEGLIGIBLE_GAIN:
            findings.append(messages.line_gain(name, float(gains.max()), float(hertz[gains.argmax()])))
        # The slope of the logarithm is smooth on any grid.
        for part, values_part in (("real", values.real), ("imaginary", values.imag)):
            sizes = norms(values_part)
            if len(sizes) < 2 * _JUMPS_COMPARED or (sizes < _NEGLIGIBLE_GAIN * norms(values)).any():
                continue
            slopes = np.diff(np.log(sizes)) / np.diff(np.log(hertz))
            # A step raises one slope over those on both sides of it.
            jumps = np.abs(slopes[1:-1] - (slopes[2:] + slopes[:-2]) / 2) * np.diff(np.log(hertz))[1:-1]
            is_step = (jumps > _STEP * running_median(jumps, _JUMPS_COMPARED)) & (jumps > _AIMS[-1] ** 3)
            if is_step.any():
                k = int((jumps * is_step).argmax())
                findings.append(
                    messages.line_step(f"{part} part of {name}", float(jumps[k]), float(hertz[k + 1]))
                )
    return findings
