"""`fit` and `fit_magnitude`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, ports
from ..core.threads import single_blas
from ..io.foreign import labelled
from ..magnitude.bound import SIDES
from .complex_fit import Goal, fit_complex
from .delays import find_delays
from .findings import Finding
from .magnitude_fit import MagnitudeSearch, hopeless_tol, phase_spreads
from .passive_fit import fit_passive
from .request import read_request
from .result import FitResult
from .target import Approximant, Target
from .weights import preset_name

DEFAULT_TOL = 1e-3

Progress = Callable[[int, float], object]


class _History(list[tuple[int, float]]):
    """Records each model that is tried, and passes it on to the user's `progress`."""

    def __init__(self, progress: Progress | None) -> None:
        self.progress = progress

    def __call__(self, model: Approximant) -> None:
        self.append((model.order, model.error))
        if self.progress is not None:
            self.progress(model.order, model.error)


@single_blas()
def fit(
    freq: Any,
    data: ArrayLike | None = None,
    *,
    order: int | None = None,
    tol: float | None = None,
    weight: ArrayLike | str | None = "uniform",
    max_order: int = 300,
    constant: bool = True,
    proportional: bool = False,
    progress: Progress | None = None,
    stable: bool = True,
    delay: ArrayLike | str | None = None,
    dc: ArrayLike | str | None = None,
    parameter: str | None = None,
    z0: ArrayLike | None = None,
    passive: bool = False,
) -> FitResult:
    """Fit a rational model to a complex frequency response.

    If the model misses `tol`, or is wild where there are no samples, one `VectfitWarning` says so,
    with the cause and its remedy where one is found.

    Parameters
    ----------
    freq : array_like of shape (Ns,), Response, scikit-rf Network or python-control FRD
        In Hz; or an object that holds the data too, and their kind.
    data : array_like, shape (Ns,), (K, Ns) or (Nr, Nc, Ns)
        The model has the same leading shape. NaN is allowed where the weight is zero.
    order : int, optional
        The number of poles. Without it, a low order that meets `tol` is found; if none does, the
        search stops at the noise floor or at `max_order`.
    tol : float, default 1e-3
        The rms error relative to the data's rms.
    weight : "uniform", "inverse", "inverse_sqrt", Ns values, or an array like `data`
        Multiplies each sample's error. The presets are powers of ``abs(data)``, down to its noise floor.
    max_order : int
        Where the search gives up.
    constant, proportional : bool
        Whether the model has the terms d and s e. The second needs the first.
    progress : callable, optional
        Called with the order and error of each model that is tried.
    stable : bool
        With False, poles may lie in the right half-plane.
    delay : float, array_like with one value for each element, or "auto"
        In seconds. It is taken out before the fit, and kept as the model's `delay`.
    dc : "data", float or array_like with one value for each element
        The value at 0 Hz, which is met exactly. "data" takes the sample there.
    parameter : str, optional
        What the data are: "S", "Y", "Z" or another kind. The model keeps it.
    z0 : float or array_like with one value for each port, optional
        The reference impedance in ohms. The model keeps it.
    passive : bool
        Whether the model must be passive, which needs a `parameter`. Its poles and order are then
        chosen for the least error of the passive model.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> freq = np.geomspace(1, 1e4, 100)
    >>> s = 2j * np.pi * freq
    >>> model = fit(freq, 1e6 / (s**2 + 100 * s + 1e6))
    >>> model.poles.round(1)
    array([-50.+998.7j, -50.-998.7j])
    """
    automatic = isinstance(delay, str)
    if automatic and delay != "auto":
        raise ValueError(f'delay is {delay!r}; it must be "auto", seconds, or seconds for each element')
    known_delay = 0.0 if automatic or delay is None else delay
    poly_terms = _terms(constant, proportional)
    response = labelled(freq, data, parameter, z0)
    request = read_request(
        *response, weight, poly_terms, phase=True, stable=bool(stable), delay=known_delay, dc=dc
    )
    goal = _goal(request.target, order, tol, max_order, weight)
    kind = ports.network_kind(response.parameter, request.shape) if passive else None
    findings = _lacks_phase(request.target)
    if automatic:
        request = request.advanced(find_delays(request.target, goal.tol))
    history = _History(progress)
    if kind is None:
        model, found = fit_complex(request.target, goal, request.level, history)
    else:
        model, found = fit_passive(request, goal, kind, history)
    labels: dict[str, Any] = {"parameter": response.parameter, "z0": response.z0, "modes": response.modes}
    return _announced(FitResult(request, model, goal.tol, history, findings + found, **labels))


@single_blas()
def fit_magnitude(
    freq: Any,
    data: ArrayLike | None = None,
    *,
    order: int | None = None,
    tol: float | None = None,
    weight: ArrayLike | str | None = "uniform",
    max_order: int = 100,
    constant: bool = True,
    proportional: bool = False,
    progress: Progress | None = None,
    relative_degree: int | None = None,
    bound: str | None = None,
) -> FitResult:
    """Fit a stable, minimum-phase model to magnitudes, with `magVF`.

    The sign of the response, and any phase that is not minimum, cannot be recovered.

    Parameters
    ----------
    freq : array_like of shape (Ns,), Response, scikit-rf Network or python-control FRD
        In Hz; or an object that holds the data too.
    data : array_like, shape (Ns,), (K, Ns) or (Nr, Nc, Ns)
        Linear, not dB. Complex data are taken by modulus.
    order, tol, weight, max_order, constant, proportional, progress
        As in `fit`. Errors are those of the magnitude.
    relative_degree : int, optional
        Poles less zeros, if the final slope is known: 2 for -40 dB a decade.
    bound : {"upper", "lower"}, optional
        Keep the model's magnitude on that side of every sample that has weight.

    Returns
    -------
    FitResult
        Its `phase_spread` says how sure the phase is.

    Examples
    --------
    >>> freq = np.geomspace(1, 1e4, 100)
    >>> model = fit_magnitude(freq, abs(1 / (1 + 1j * freq / 100)))
    >>> print(np.angle(model(2j * np.pi * 100), deg=True).round(3))
    -45.0
    """
    poly_terms = _terms(constant, proportional)
    request = read_request(*labelled(freq, data), weight, poly_terms, phase=False)
    target = request.target
    goal = _goal(target, order, tol, max_order, weight)
    degree = _checked_degree(relative_degree, poly_terms, goal.most(target))
    history = _History(progress)
    search = MagnitudeSearch(target, history, degree, _side(bound, target))
    early = hopeless_tol(target, goal.tol) if order is None else None
    if early is not None:
        checks.warn(early.message)
    found, details = (
        search.lowest(goal.tol, goal.most(target)) if order is None else search.at_order(goal.most(target))
    )
    findings = search.findings(found, details, goal)
    result = FitResult(request, found.model, goal.tol, history, findings, phase_spreads(target, found))
    is_told = early is not None and [finding.kind for finding in findings] == [early.kind]
    return result if is_told else _announced(result)


def _checked_degree(relative_degree: int | None, poly_terms: int, most: int) -> int | None:
    if relative_degree is None:
        return None
    degree = checks.count("relative_degree", relative_degree, least=-1)
    if degree < 1 - poly_terms:
        raise ValueError(f"relative_degree={degree} needs {'proportional' if degree else 'constant'}=True")
    if degree > most:
        raise ValueError(
            f"relative_degree is {degree}, which needs at least as many poles; the order is {most}"
        )
    return degree


def _side(bound: str | None, target: Target) -> int:
    if bound is None:
        return 0
    if bound not in SIDES:
        raise ValueError(f'bound is {bound!r}; allowed: "upper", "lower"')
    vanishes = (target.f == 0) & (target.weight > 0)
    if bound == "lower" and (vanishes.any(axis=1) & target.f.any(axis=1)).any():
        raise ValueError("a sample is zero, so only zero is a lower bound; give that sample a weight of zero")
    return SIDES[bound]


def _terms(constant: Any, proportional: Any) -> int:
    if proportional and not constant:
        raise ValueError("proportional=True needs constant=True")
    if proportional:
        return 2
    return 1 if constant else 0


def _goal(target: Target, order: int | None, tol: float | None, max_order: int, weight: Any) -> Goal:
    if tol is not None and checks.scalar("tol", tol) < 0:
        raise ValueError(f"tol is {tol:g}; it is a ratio, not dB. For {tol:g} dB give {10 ** (tol / 20):.3g}")
    if order is None and tol is not None and checks.scalar("tol", tol) >= 1:
        raise ValueError(
            f"tol is {tol:g}; it is a ratio, and any model meets 1. For {tol:g} % give {tol / 100:g}"
        )
    goal = Goal(
        order=None if order is None else checks.count("order", order),
        tol=DEFAULT_TOL if tol is None else checks.positive("tol", tol),
        tol_given=tol is not None,
        max_order=checks.count("max_order", max_order),
        preset=preset_name(weight),
    )
    checks.enough_samples(goal.order or 1, target.most_poles, target.samples)
    return goal


def _lacks_phase(target: Target) -> list[Finding]:
    if target.f.imag.any() or not np.ptp(target.f.real, axis=1).any():
        return []
    return [Finding("no phase", "data has no imaginary part; if these are magnitudes, use fit_magnitude")]


def _announced(result: FitResult) -> FitResult:
    """Warn once, of all the findings."""
    if result.findings:
        checks.warn(".\n".join(finding.message for finding in result.findings))
    return result
