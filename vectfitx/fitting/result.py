"""What `fit` and `fit_magnitude` return."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..core.basis import reals
from ..core.stacking import matrix_shape, unstack
from ..magnitude.spread import PhaseSpread
from ..model import RationalModel
from .findings import Finding
from .gain import BETWEEN, Survey
from .request import Request
from .target import Approximant


class FitResult(RationalModel):
    """A `RationalModel` that knows how well it fits. It comes from `fit` or `fit_magnitude`.

    Samples of zero weight count in none of these. A gain is the largest singular value of the
    response, which for one element is its modulus; the term ``s e`` is left out of a model's.

    Attributes
    ----------
    error : float
        The rms error over the data's rms, unweighted.
    weighted_error : float
        The same with the weights applied, which is what the fit minimises.
    element_errors : ndarray of the model's shape
        Each element's rms error over its own rms.
    worst_error : float
        The largest error of any sample of any element, over that sample's own size.
    band : (float, float)
        The lowest and highest frequency, in Hz.
    data_gain, gain_between, gain_beyond : float
        The largest gain of the data, of the model between the samples, and of the model outside the band.
    findings : tuple of Finding
        What the warning said; empty if there was none.
    tol : float
        The error that was asked for.
    history : tuple of (order, error)
        Every model that was tried, in turn. Errors found on a condensed copy of the data are estimates.

    Examples
    --------
    >>> freq = np.linspace(1, 100, 50)
    >>> model = fit(freq, 1 / (1 + 1j * freq / 20))
    >>> model.order, model.tol_met, model.band, model.findings
    (1, True, (1.0, 100.0), ())
    """

    error: float
    weighted_error: float
    element_errors: Array
    worst_error: float
    band: tuple[float, float]
    data_gain: float
    gain_between: float
    gain_beyond: float
    findings: tuple[Finding, ...] = ()
    tol: float
    history: tuple[tuple[int, float], ...]
    _spreads: tuple[PhaseSpread, ...] = ()
    _spread_hertz: float

    def __init__(
        self,
        request: Request,
        model: Approximant,
        tol: float,
        history: Sequence[tuple[int, float]],
        findings: Sequence[Finding],
        spreads: Sequence[PhaseSpread] = (),
        **labels: Any,
    ) -> None:
        target = request.target
        delay = request.shaped(request.delays / request.rate)
        super().__init__(*request.model_arrays(model), delay=delay, exact_dc=target.dc is not None, **labels)
        residual = target.counted(target.residual(model.poles, model.coefficients))
        data = target.counted(target.f)
        each = _ratios(np.linalg.norm(reals(residual), axis=1), np.linalg.norm(reals(data), axis=1))
        survey = Survey(target)
        beyond = max(peak.gain for peak in survey.peaks(model) if peak.region != BETWEEN)
        self._set(
            error=model.error,
            weighted_error=model.weighted_error,
            element_errors=request.shaped(each),
            worst_error=float(_ratios(np.abs(residual), np.abs(data)).max()),
            band=request.band,
            data_gain=survey.data_gain * request.level,
            gain_between=survey.gain_between(model) * request.level,
            gain_beyond=beyond * request.level,
            findings=tuple(findings),
            tol=tol,
            history=tuple(history),
            _spreads=tuple(spreads),
            _spread_hertz=target.hertz,
        )

    @property
    def tol_met(self) -> bool:
        """Whether `error` is at most `tol`."""
        return self.error <= self.tol

    def phase_spread(self, freq: ArrayLike) -> Array:
        """Give how many degrees the phase of a magnitude fit may be off, either way.

        It assumes a minimum-phase response with a positive gain, noise like the error that is left, and
        only a few roots beyond each end of the band. It is 2.5 standard deviations, to first order.

        Parameters
        ----------
        freq : array_like
            In Hz.

        Returns
        -------
        ndarray, shape ``shape + freq.shape``

        Examples
        --------
        >>> freq = np.geomspace(1, 1e4, 200)
        >>> noise = 1 + 0.01 * np.random.default_rng(0).normal(size=200)
        >>> model = fit_magnitude(freq, noise / abs(1 + 1j * freq / 100), order=1, weight="inverse")
        >>> model.phase_spread([100, 1e4]) < 3
        array([ True, False])
        """
        if not self._spreads:
            raise ValueError("phase_spread is for fits to the magnitude alone; this one was given its phase")
        freq = checks.real("freq", checks.numbers("freq", freq))
        omega = np.abs(freq.ravel()) / self._spread_hertz
        stacked = np.array([spread.degrees(omega) for spread in self._spreads])
        return unstack(stacked, *matrix_shape(self.shape)).reshape(self.shape + freq.shape)[()]

    def _phase_spread(self, freq: Array) -> Array | None:
        return self.phase_spread(freq).reshape(-1, len(freq)) if self._spreads else None

    def _summary(self) -> str:
        verdict = "met" if self.tol_met else "not met"
        kinds = ", ".join(dict.fromkeys(finding.kind for finding in self.findings))
        findings = f", findings: {kinds}" if kinds else ""
        return f"{super()._summary()}, error {self.error:.3g} (tol {self.tol:g} {verdict}){findings}"


def with_findings(result: FitResult, first: Sequence[Finding]) -> FitResult:
    """Give a copy with those findings before its own."""
    copy = FitResult.__new__(FitResult)
    copy.__setstate__(vars(result) | {"findings": (*first, *result.findings)})
    return copy


def _ratios(errors: Array, sizes: Array) -> Array:
    """Divide, leaving out what has no size to be compared with."""
    return np.divide(errors, sizes, out=np.zeros(errors.shape), where=sizes > 0)
