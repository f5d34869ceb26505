"""The public faces, and their result."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..core.basis import split
from ..core.threads import single_blas
from ..model import RationalModel
from .complex_fit import ComplexFit
from .magnitude_fit import MagnitudeSearch
from .task import Candidate, Progress, Task

DEFAULT_TOL = 1e-3


class FitResult(RationalModel):
    """A `RationalModel` that knows how well it fits.

    Attributes
    ----------
    error : float
        The rms error over the data's rms, unweighted; samples of zero weight are left out.
    weighted_error : float
        The same with the weights applied, which is what the fit minimises.
    tol : float
    history : tuple of (order, error)
        Every model that was tried, in turn.
    """

    error: float
    weighted_error: float
    tol: float
    history: tuple[tuple[int, float], ...]

    def __init__(self, task: Task, candidate: Candidate, tol: float) -> None:
        super().__init__(candidate.poles, *split(task.unstacked(candidate.coefficients), candidate.poles))
        self._set(error=candidate.error, weighted_error=candidate.weighted_error)
        self._set(tol=tol, history=tuple(task.history))

    @property
    def tol_met(self) -> bool:
        return self.error <= self.tol

    def _summary(self) -> str:
        verdict = "met" if self.tol_met else "not met"
        return f"{super()._summary()}, error {self.error:.3g} (tol {self.tol:g} {verdict})"


@single_blas()
def fit(
    freq: ArrayLike,
    data: ArrayLike,
    *,
    order: int | None = None,
    tol: float | None = None,
    weight: ArrayLike | str | None = "uniform",
    max_order: int = 300,
    constant: bool = True,
    proportional: bool = False,
    progress: Progress | None = None,
) -> FitResult:
    """Fit a stable rational model to a complex frequency response.

    Parameters
    ----------
    freq : Ns
        In Hz.
    data : Ns, K x Ns or Nr x Nc x Ns
        The model has the same leading shape.
    order : int, optional
        The number of poles. Without it, a low order that meets `tol` is found; if none does, the
        search stops at the noise floor or at `max_order`, and warns.
    tol : float, default 1e-3
        The rms error relative to the data's rms.
    weight : "uniform", "inverse", "inverse_sqrt", Ns values, or an array like `data`
        Multiplies each sample's error. The presets are powers of ``abs(data)``.
    constant, proportional : bool
        Whether the model has the terms d and s e. The second needs the first.
    progress : callable, optional
        Called with the order and error of each model that is tried.
    """
    values = checks.numbers("data", data)
    task = Task(freq, values, weight, _terms(constant, proportional), progress, phase=True)
    if not values.imag.any() and np.ptp(values.real, axis=-1).any():
        checks.warn("data has no imaginary part; if these are magnitudes, use fit_magnitude")
    return _solve(ComplexFit(task), order, tol, max_order)


@single_blas()
def fit_magnitude(
    freq: ArrayLike,
    data: ArrayLike,
    *,
    order: int | None = None,
    tol: float | None = None,
    weight: ArrayLike | str | None = "uniform",
    max_order: int = 100,
    constant: bool = True,
    proportional: bool = False,
    progress: Progress | None = None,
) -> FitResult:
    """Fit a stable, minimum-phase model to magnitudes, with `magVF`. The arguments are those of `fit`.

    `data` is linear, not dB; complex data are taken by modulus. Errors are those of the magnitude.
    The sign of the response, and any phase that is not minimum, cannot be recovered.
    """
    values = checks.magnitudes("data", checks.numbers("data", data))
    solver = MagnitudeSearch(
        Task(freq, values, weight, _terms(constant, proportional), progress, phase=False)
    )
    result = _solve(solver, order, tol, max_order)
    solver.fits[result.order].warn_of_faults("Try another order, or a weight of smaller range")
    return result


def _terms(constant: Any, proportional: Any) -> int:
    if proportional and not constant:
        raise ValueError("proportional=True needs constant=True")
    return bool(constant) + bool(proportional)


def _solve(
    solver: ComplexFit | MagnitudeSearch, order: int | None, tol: float | None, max_order: int
) -> FitResult:
    task, goal = solver.task, DEFAULT_TOL if tol is None else checks.positive("tol", tol)
    least = 1 if order is None else checks.count("order", order)
    checks.enough_samples(least, task.most_poles, task.samples)
    most = min(checks.count("max_order", max_order), task.most_poles)
    best = solver.search(goal, most) if order is None else solver.at_order(least)
    missed = f"the error is {best.error:.3g} at order {best.order}, above tol = {goal:g}"
    if best.error > goal and order is None:
        checks.warn(f"{missed}: {_obstacle(task, best, most, max_order)}")
    elif best.error > goal and tol is not None:
        checks.warn(f"{missed}; raise the order, or leave it out")
    elif best.error > max(goal, 0.3):
        checks.warn(f"the model does not fit: its relative error is {best.error:.2g}; raise the order")
    return FitResult(task, best, goal)


def _obstacle(task: Task, best: Candidate, most: int, max_order: int) -> str:
    if best.weighted_error <= best.error / 3:
        return "tol is about the unweighted error, and the weights give up the largest values"
    if best.error < 0.3 and task.is_noise(best) and best.order < 0.9 * most:
        return "that is the noise floor, and more poles would only fit noise. Raise tol"
    if max(order for order, _ in task.history) < most:
        reason = "more poles stopped helping"
    else:
        reason = (
            f"the search reached max_order = {most}" if most == max_order else "more poles need more samples"
        )
    if task.phase and best.error > 0.05:
        return f"{reason}. Is the response causal and stable, with the phase sign of exp(+jwt)?"
    return f"{reason}. Raise tol to accept this model"
