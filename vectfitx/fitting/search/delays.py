"""The delay whose removal leaves a rational function of the lowest order.

A first guess compares the phase with the minimum phase of the magnitude (De Tommasi, Gustavsen and
Dhaene, 2010). It is wrong by whatever else is not minimum phase. A fit with poles in either half-plane
absorbs that in extra poles, which are then traded, one by one, for a change of the delay.
"""

from dataclasses import replace

import numpy as np

from ...checks import Array
from ...core.alignment import best_delay
from ...core.basis import basis, reals
from ...core.linalg import SQRT_EPS, TINY, orthonormalise
from ...core.poles import pole_groups
from ...magnitude.bode import minimum_phase
from ...passivity.check import is_decidable
from ..prepare.goal import Goal
from ..prepare.noise import is_noise
from ..prepare.target import Approximant, Target
from .carrier import delay_at_carrier, delay_step, is_narrow
from .fitter import LEAST_GAIN, RELOCATIONS, TRIAL, Fitter, better
from .free import search_free
from .peaks import Survey
from .pruning import smaller_sets

# The size of a trial fit. A response that needs more, once its delay is out, gains little from a better one.
TRIAL_SAMPLES = 400
TRIAL_POLES = 50
# Delays are scanned in steps of this many radians at the top of the band.
_SCAN_STEP = 0.25


def without_delays(target: Target, goal: Goal) -> Target:
    """Give the target with each element's delay taken out, unless it is fitted better as it is."""
    delays = find_delays(target, goal)
    if not delays.any() or (
        target.is_passive
        and not is_decidable(target.unstacked(delays[:, None] * target.multiplicity)[..., 0], target.kind)
    ):
        return target
    advanced = target.advanced(delays)
    trial = Goal(goal.tol, goal.most(target))
    model = search_free(advanced, trial).model
    # A delay for each element suits a single path. Echoes that arrive before it cannot be fitted at all.
    if trial.is_met(model) or is_noise(advanced, model):
        return advanced
    return advanced if model.error < search_free(target, trial).model.error else target


def find_delays(target: Target, goal: Goal, *, signed: bool = False) -> Array:
    """Give a delay for each element. Only with `signed` may one be negative."""
    delays = np.zeros(len(target.f))
    for k in np.flatnonzero(target.counted(target.f).any(axis=1)):
        element = replace(target.only_elements(np.array([k])), dc=None, markov=0)
        if element.most_poles <= 3 or not element.omega[-1]:
            continue
        if is_narrow(element):
            delays[k] = delay_at_carrier(element, goal, signed=signed)
        else:
            delays[k] = _element_delay(element, goal.tol, signed)
    return delays


def _element_delay(element: Target, tol: float, signed: bool) -> float:
    free = replace(element, stable=False)
    starts = [(delay, _rough_fit(free, delay, tol)) for delay in _guesses(element, signed)]
    delay, model = min(starts, key=lambda start: _rank(start[1], tol))
    if signed and model.error > tol and not is_noise(_rest(free, delay), model):
        # Even poles in both half-planes cannot fit it, so a diagnosis has no use for a better one.
        return delay
    delay, model = _reduced(free, delay, model, max(tol, (1 + 2 * LEAST_GAIN) * model.error))
    top = element.omega[-1]
    options = [0.0, delay]
    if (element.stable and (model.poles.real > 0).any()) or Survey(free).suspect_peaks(model):
        # Too long a delay leaves a rest that is not causal, so ever shorter ones are tried too.
        options += [delay - _SCAN_STEP / 2 * 4**retreat / top for retreat in range(4)]

    def merit(delay: float) -> tuple[float, ...]:
        rest = _rest(element, delay)
        fit = _rough_fit(element, delay, tol)
        error, order = _rank(fit, max(tol, (1 + 2 * LEAST_GAIN) * model.error))
        return bool(Survey(rest).suspect_peaks(fit)), error, order, abs(delay) * top > tol and fit.error

    return min((delay for delay in options if signed or delay >= 0), key=merit)


def _rank(model: Approximant, tol: float) -> tuple[float, int]:
    return max(model.error, tol), model.order


def _rest(element: Target, delay: float) -> Target:
    """Give a small copy with the delay out. Only then is the phase slow enough to thin."""
    return element.advanced(delay).thinned(TRIAL_SAMPLES)


def _rough_fit(element: Target, delay: float, tol: float) -> Approximant:
    return search_free(_rest(element, delay), Goal(tol, TRIAL_POLES)).model


def _guesses(element: Target, signed: bool) -> list[float]:
    omega = np.abs(element.s.imag)
    h = np.where(element.s.imag < 0, element.f[0].conj(), element.f[0])
    size = np.abs(h).clip(min=SQRT_EPS * np.abs(h).max())
    rational = size * np.exp(1j * minimum_phase(omega, size))
    excess = h * rational.conj()
    # The weighted median of the excess group delay ignores the steps that single zeros make.
    gaps = np.diff(omega)
    turns = excess[1:] * excess[:-1].conj()
    slopes = -np.angle(turns[gaps > 0]) / gaps[gaps > 0]
    shares = (gaps * np.abs(turns) ** 0.25)[gaps > 0][np.argsort(slopes)].cumsum()
    median = float(np.sort(slopes)[np.searchsorted(shares, shares[-1] / 2)])
    # The global search also finds a delay that turns the phase too fast for the highest samples.
    typical = float(np.median(slopes))
    longest = 2 * max(abs(median), abs(typical)) + 2 * np.pi / omega[-1]
    rational *= np.copysign(1, (excess[0] * np.exp(1j * omega[0] * typical)).real)
    # Samples that are unevenly picked cannot alias, and few are enough.
    some = np.unique((np.linspace(0, 1, TRIAL_SAMPLES) ** np.sqrt(2) * (len(omega) - 1)).astype(int))
    if signed and typical < 0:
        searched = -best_delay(omega[some], h[some].conj(), rational[some].conj(), longest)
    else:
        searched = best_delay(omega[some], h[some], rational[some], longest)
    guesses = [0.0, median, searched]
    distinct = {round(guess * omega[-1]): guess for guess in guesses}
    return list(distinct.values())


def _reduced(element: Target, delay: float, model: Approximant, goal: float) -> tuple[float, Approximant]:
    """Trade poles for delay, for as long as the error stays within `goal`."""
    delay, model = _settled(element, delay, model.poles)
    for _ in range(model.order):
        for poles in _smaller_sets(_rest(element, delay), model):
            reach = np.pi * (model.order - len(poles) + 1) / element.omega[-1]
            new_delay, new = _settled(element, _scanned(element, delay, poles, reach), poles)
            if new.error <= goal:
                delay = new_delay
                model = new
                break
        else:
            break
    return delay, model


def _smaller_sets(rest: Target, model: Approximant) -> list[Array]:
    """Give the poles without those that stand in for a delay: broad and far, or unstable."""
    poles = model.poles
    starts, sizes = pole_groups(poles)
    k = int(np.abs(poles.real[starts]).argmax())
    sets = [
        poles[(poles.real < 0) & (np.abs(poles) < rest.omega[-1])],
        poles[poles.real < 0],
        np.delete(poles, range(starts[k], starts[k] + sizes[k])),
        *smaller_sets(Fitter(rest), model),
    ]
    # Once the delay is right, the poles that stay are stable.
    sets.append(-np.abs(sets[-1].real) + 1j * sets[-1].imag)
    distinct = {np.sort_complex(kept).tobytes(): kept for kept in sets if 0 < len(kept) < len(poles)}
    return list(distinct.values())


def _scanned(element: Target, delay: float, poles: Array, reach: float) -> float:
    """Give the delay within `reach` at which fixed poles fit best."""
    rest = _rest(element, delay)
    steps = int(reach * rest.omega[-1] / _SCAN_STEP)
    changes = np.linspace(-reach, reach, 2 * steps + 1)
    q = orthonormalise(reals(basis(rest.s, poles, rest.poly_terms) * rest.weight))[0]
    data = reals(rest.weight * rest.f * np.exp(changes[:, None] * rest.s))
    return delay + float(changes[np.linalg.norm(data - (data @ q.T) @ q, axis=1).argmin()])


def _settled(element: Target, delay: float, poles: Array) -> tuple[float, Approximant]:
    """Find the nearest minimum over the delay and the poles together, by Gauss-Newton."""

    def fitted(delay: float, poles: Array) -> Approximant:
        fitter = Fitter(_rest(element, delay))
        start = better(fitter.fit(poles), fitter.fit(fitter.relocate(poles)))
        return fitter.refined(start.poles, TRIAL._replace(steps=RELOCATIONS))

    model = fitted(delay, poles)
    for _ in range(2 * RELOCATIONS):
        rest = _rest(element, delay)
        step = delay_step(rest, model.poles)
        step = float(np.clip(step * rest.omega[-1], -1, 1)) / rest.omega[-1]
        new = fitted(delay + step, model.poles)
        gain = 1 - new.weighted_error / max(model.weighted_error, TINY)
        if gain > 0:
            delay += step
            model = new
        if gain < LEAST_GAIN / 4:
            break
    return delay, model
