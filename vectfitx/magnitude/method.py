"""magVF from start to end: relocate on |F|^2, fit its residues, factor it, and refine.

The first three steps are those of De Tommasi, Gustavsen and Dhaene (2010), whose equations are in brackets.
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..core.linalg import SQRT_EPS, rms
from ..core.poles import sort_poles
from ..core.threads import single_blas
from .factor import spectral_factor
from .magnitudes import EXACT, Factored, Magnitudes
from .refine import refine
from .square import Square

# An imaginary pole becomes real [20], a pair [21], or real at first and a pair later.
REAL = 0
PAIRS = 1
SCHEDULE = 2

# Spare roots fit a few percent of the noise. That is given up where they turn the phase at an end of
# the band by these degrees, or, on exact data, change the response beyond rounding.
_FOR_PHASE = 1.1
_WRONG_DEGREES = 10.0
# The square is exact below this error. Its root then has only the second's accuracy.
_EXACT_SQUARE = 1e-9
_SQUARE_ROUNDING = 1e-6


Scored = tuple[Factored, float]


class Settings(NamedTuple):
    poly_terms: int = 1
    relax: bool = True
    iterations: int = 10
    imagpoles: int = REAL
    most_poles: int = 0
    constrained: int = 2
    refine: bool = True
    move_poles: bool = True
    slack: float = 0.0  # How much worse than the unrefined model a simpler one may be.
    relative_degree: int | None = None


class MagnitudeFit(NamedTuple):
    model: Factored
    coefficients: Array  # K x (N + 2)
    sigma: Array | None
    error: float  # Weighted and relative, like the next.
    square_error: float  # Of the fitted square's root, before factorisation.
    spike: float | None  # In rad/s.
    working_model: Factored  # Of the elements that are not zero, in the units of their sweep.

    @property
    def has_lost_accuracy(self) -> bool:
        """Whether the factor fits much worse than the square did."""
        return self.error > max(2 * self.square_error, _SQUARE_ROUNDING)


@single_blas()
def relocate(square: Square, poles: Array, settings: Settings) -> tuple[Array, Array | None]:
    """The poles after all relocations, in the sweep's units, and the last sigma."""
    sigma = None
    for iteration in range(settings.iterations if settings.move_poles else 0):
        grow = settings.imagpoles == PAIRS
        if settings.imagpoles == SCHEDULE and 2 * iteration >= settings.iterations:
            # Once the fit is exact, imaginary poles are rounding noise, and more poles cannot help.
            grow = square.error(poles, square.coefficients(poles, 0)) > _EXACT_SQUARE
        room = max(settings.most_poles - len(poles), 0) if grow else 0
        poles, sigma = square.relocate(poles, settings.relax, room)
    return poles, sigma


def live_sweep(omega: Array, mag: Array, weight: Array, settings: Settings) -> tuple[Array, Magnitudes]:
    """Tell which elements are not zero throughout, and give their sweep."""
    live = np.count_nonzero(mag * (weight > 0), axis=1) > 0
    weight = weight[live] if len(weight) > 1 else weight
    return live, Magnitudes(omega, mag[live], weight, settings.poly_terms, settings.relative_degree)


def with_dead_rows(model: Factored, live: Array) -> Factored:
    """Put the elements that are zero back among those of `model`."""
    zeros = iter(model.zeros)
    log_gains = np.full(len(live), -np.inf)
    log_gains[live] = model.log_gains
    return Factored(model.poles, [next(zeros) if k else np.zeros(0, complex) for k in live], log_gains)


@single_blas()
def fit_magnitudes(
    omega: Array,
    mag: Array,
    weight: Array,
    start: Array,
    settings: Settings,
    also_from: Factored | None = None,
) -> MagnitudeFit:
    """Fit K x Ns magnitudes from strictly stable, paired starting poles, and any working model."""
    live, sweep = live_sweep(omega, mag, weight, settings)
    square = Square(sweep)
    start = start / sweep.rate
    poles, sigma = relocate(square, start, settings)
    coefficients = square.coefficients(poles, settings.constrained)
    square_error = square.error(poles, coefficients)

    def scored(model: Factored) -> Scored:
        if not settings.move_poles:
            return model, sweep.model_error(model)
        return sweep.separated(model._replace(poles=sort_poles(model.poles)))

    model, error = scored(spectral_factor(poles, coefficients))
    if settings.refine:
        candidates = [scored(found) for found in refine(sweep, model, start, settings.move_poles, also_from)]
        # The printed method knows nothing of a relative degree, so its model is no choice then.
        fallback = (
            (model, error) if settings.relative_degree is None else min(candidates, key=lambda item: item[1])
        )
        model, error = _chosen(sweep, fallback, candidates, settings.slack)
    if settings.relative_degree is not None:
        square_error = max(square_error, error)
    whole, coefficients = with_dead_rows(model, live).rescaled(sweep.rate, sweep.level)
    return MagnitudeFit(whole, coefficients, sigma, error, square_error, sweep.spike(model), model)


def _chosen(sweep: Magnitudes, unrefined: Scored, candidates: list[Scored], slack: float) -> Scored:
    """Give the first candidate that survives the pole-residue form, and is no worse than no refinement.

    A mended phase is the one reason to prefer a larger error, if that is within rounding or `_FOR_PHASE`.
    """
    least = min(error for _, error in candidates)
    for model, error in candidates:
        # Poles and residues may lose half of the digits of a product form.
        if error <= min(max(2 * least, SQRT_EPS), (1 + slack) * unrefined[1]):
            return model, error
        if error <= max(EXACT, _FOR_PHASE * min(least, unrefined[1])):
            new = sweep.response(model)
            old = sweep.response(unrefined[0])
            if error <= EXACT:
                is_mended = rms(sweep.weight * (new - old)) > SQRT_EPS * sweep.size
            else:
                ends = [sweep.omega.argmin(), sweep.omega.argmax()]
                is_mended = np.abs(np.angle(new * old.conj(), deg=True)[:, ends]).max() > _WRONG_DEGREES
            if is_mended:
                return model, error
    return unrefined
