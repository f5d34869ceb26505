"""The delay of a response on a narrow band, such as a resonator's behind a cable.

There a delay tau shows in two ways that have almost nothing to do with each other: as the slope of the phase,
and as its value at the carrier w0. The data are

    exp(j phi) exp(-j (w - w0) tau) (rational with a real constant).

So the slope is found first, with the phase left free: on a narrow band d + s e is any complex constant. Then
tau is changed by under a quarter of the carrier's period, which sets phi and hardly changes the slope. The
model stays real, with an ordinary delay. Compare Probst, Song, Bushev, Ustinov and Weides (2015).
"""

from dataclasses import replace

import numpy as np

from ...checks import Array
from ...core.basis import basis, pole_derivatives, reals
from ...core.linalg import solve_shared
from ..prepare.goal import Goal
from ..prepare.target import Approximant, Target
from .fitter import Fitter, better
from .free import FreeFitter

# A band is narrow if its width is under this share of its highest frequency.
_NARROW = 0.2
# Slopes are tried in steps of this many radians across the band, so many to each side of the guess.
_SCAN_STEP = 0.5
_SCAN_STEPS = 7
# Broad poles can imitate a slope. So a further pair is a resonance only if it lowers the error by this factor.
_ANOTHER_RESONANCE = 2.0
# Above this error, a resonance may still be missing though the last pair gained little.
_NEARLY_ALL = 0.02
_MOST_PAIRS = 12
_MOST_SAMPLES = 2000
# Gauss-Newton on the delay ends after so many steps, or once one gains less than this share.
_MOST_STEPS = 20
_LEAST_GAIN = 1e-3


def is_narrow(target: Target) -> bool:
    """Tell whether the band lies far above 0 Hz, for its width."""
    return bool(target.s.imag.min() > (1 - _NARROW) * target.omega[-1])


def delay_at_carrier(element: Target, tol: float, *, signed: bool) -> float:
    """Give the delay that leaves one element with the fewest poles. Only with `signed` may it be negative."""
    # Take out the usual slope, which is the cable's unless a resonance fills the band. Then thinning is safe.
    guess = _median_group_delay(element)
    rest = replace(element.advanced(guess).thinned(_MOST_SAMPLES), poly_terms=2)
    slope, model = _fewest_resonances(rest, tol)

    # Turn the constant onto the real axis. Either sign will do.
    carrier = element.omega[[0, -1]].mean()
    d, e = model.coefficients[0, -2:]
    phase = (np.angle(d + 1j * carrier * e) + np.pi / 2) % np.pi - np.pi / 2
    delay = guess + slope - phase / carrier
    if delay < 0 and not signed:
        delay %= np.pi / carrier

    # That constant was only nearly the same over the band, so settle the delay on the user's own terms.
    rest = replace(rest, poly_terms=element.poly_terms)
    settled = guess + _settle(rest, delay - guess, model.poles, 1 / carrier)[0]
    return float(settled if signed or settled >= 0 else delay)


def _median_group_delay(element: Target) -> float:
    gaps = np.diff(element.s.imag)
    turns = np.angle(element.f[0, 1:] * element.f[0, :-1].conj())
    return float(np.median(-turns[gaps > 0] / gaps[gaps > 0]))


def _fewest_resonances(rest: Target, tol: float) -> tuple[float, Approximant]:
    """Add pairs for as long as they are resonances. Give the delay and the model of the last such."""
    best = _scan(rest, rest.start(2))
    last = best
    for _ in range(min(_MOST_PAIRS, rest.most_poles // 2 - 1) - 1):
        if best[1].error <= tol / _ANOTHER_RESONANCE or (last is not best and last[1].error < _NEARLY_ALL):
            break
        fitter = FreeFitter(Fitter(rest.advanced(last[0])))
        last = _scan(rest, fitter.enlarge(last[1], 2, Goal(tol).unreachable()).poles, last[0])
        if _ANOTHER_RESONANCE * last[1].error < best[1].error:
            best = last
    return best


def _scan(rest: Target, poles: Array, middle: float = 0.0) -> tuple[float, Approximant]:
    """Try delays around `middle`, and settle the best."""
    width = rest.omega[-1] - rest.omega[0]
    delays = middle + np.arange(-_SCAN_STEPS, _SCAN_STEPS + 1) * _SCAN_STEP / width
    models = [Fitter(rest.advanced(delay)).relocated(poles) for delay in delays]
    best = int(np.argmin([model.cost for model in models]))
    return _settle(rest, delays[best], models[best].poles, _SCAN_STEP / width)


def _settle(rest: Target, delay: float, poles: Array, longest_step: float) -> tuple[float, Approximant]:
    """Find the nearest minimum over the delay and the poles together, by Gauss-Newton."""

    def fit_at(delay: float, poles: Array) -> Approximant:
        fitter = Fitter(rest.advanced(delay))
        return fitter.refined(better(fitter.fit(poles), fitter.fit(fitter.relocate(poles))).poles)

    model = fit_at(delay, poles)
    for _ in range(_MOST_STEPS):
        step = np.clip(delay_step(rest.advanced(delay), model.poles), -longest_step, longest_step)
        new = fit_at(delay + step, model.poles)
        if new.cost >= model.cost:
            break
        has_gained = new.cost < (1 - _LEAST_GAIN) * model.cost
        delay += step
        model = new
        if not has_gained:
            break
    return float(delay), model


def delay_step(rest: Target, poles: Array) -> float:
    """Give the change of one element's delay that fits best to first order, if the poles move with it."""
    rows = basis(rest.s, poles, rest.poly_terms)
    columns = np.vstack([rows, pole_derivatives(rows, poles), -rest.s * rest.f]) * rest.weight
    if len(columns) > rest.equations:
        return 0.0
    return float(solve_shared(reals(columns), reals(rest.weight * rest.f))[0, -1])
