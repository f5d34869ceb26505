"""The path of `fit_magnitude`: magVF at a given order, or a low order with each started from the last."""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..core.basis import power
from ..core.linalg import ROUNDING, TINY, rms
from ..core.windows import running_mean
from ..magnitude import resize
from ..magnitude.bode import bode_response, complex_start
from ..magnitude.bound import bounded, touching_gains
from ..magnitude.magnitudes import Factored
from ..magnitude.method import MagnitudeFit, Settings, fit_magnitudes, live_sweep, with_dead_rows
from ..magnitude.objective import CostedSections, Objective
from ..magnitude.prune import allowed_cost, pruned, root_count
from ..magnitude.spread import PhaseSpread
from .diagnosis import messages
from .diagnosis.diagnose import search_obstacle, shortfall
from .findings import Finding
from .prepare.goal import Goal
from .prepare.noise import DIFFERENCES, is_noise, noise_of_data
from .prepare.target import Approximant, Target
from .search.fitter import LEAST_GAIN, Record, growth
from .search.loop import Stop, have_poles_stopped_paying

# A tol this many times under the noise is out of reach for certain.
_FAR_BELOW = 3.0
# Noise is as large in a higher difference, to this share, and at this share of the samples.
_SAME_SCATTER = 0.7


class Fitted(NamedTuple):
    """A model in both forms. The product form has every element, in the target's units."""

    model: Approximant
    roots: Factored


class MagnitudeSearch:
    """Fits the magnitudes of one target. `side` is 1 for an upper bound, -1 for a lower one, or 0."""

    def __init__(self, target: Target, record: Record, relative_degree: int | None, side: int) -> None:
        self.target = target
        self.record = record
        self.side = side
        self.settings = Settings(
            poly_terms=target.poly_terms, slack=2 * LEAST_GAIN, relative_degree=relative_degree
        )
        self.live, self.sweep = live_sweep(target.s.imag, target.f, target.weight, self.settings)
        self.objective = Objective(self.sweep, None)
        self.least_order = max(relative_degree or 1, 1)

    def _assessed(self, model: Factored) -> Fitted:
        roots, coefficients = with_dead_rows(model, self.live).rescaled(self.sweep.rate, self.sweep.level)
        return self._recorded(roots, coefficients)

    def _recorded(self, roots: Factored, coefficients: Array) -> Fitted:
        model = self.target.assess(roots.poles, coefficients)
        self.record(model)
        return Fitted(model, roots)

    def _of_trial(self, trial: CostedSections) -> Approximant:
        return self._assessed(self.sweep.separated(self.objective.model(trial.point))[0]).model

    def at_order(self, order: int, also_from: Factored | None = None) -> tuple[Fitted, MagnitudeFit]:
        target = self.target
        fit = fit_magnitudes(
            target.s.imag, target.f, target.weight, target.start(order), self.settings, also_from
        )
        if not self.side:
            return self._recorded(fit.model, fit.coefficients), fit
        free = self._assessed(bounded(self.sweep, fit.working_model, self.side))
        fitted = np.abs(target.residual(free.model.poles, free.model.coefficients) + target.f)
        factors = touching_gains(
            fitted, target.f, np.broadcast_to(target.weight > 0, fitted.shape), self.side
        )
        return self._recorded(free.roots, free.model.coefficients * factors[:, None]), fit

    def lowest(self, tol: float, most: int) -> tuple[Fitted, MagnitudeFit]:
        trial, model = self._pruned(*self._grown(tol, most), tol)
        found = self.at_order(model.order, self.objective.model(trial.point))
        if model.error <= tol:
            # A bound, or dropping spare roots, can lose what had been met.
            for order in range(model.order + 1, min(model.order + 2 * growth(0), most) + 1):
                if found[0].model.error <= tol:
                    break
                if not self.side:
                    unpruned = self.sweep.separated(self.objective.model(trial.point))[0]
                    return self._assessed(unpruned), found[1]
                higher = self.at_order(order)
                found = higher if higher[0].model.error <= tol else found
        return found

    def _grown(self, tol: float, most: int) -> tuple[CostedSections, Approximant]:
        """Add poles until `tol` is met. Failing that, give the last model whose roots were significant."""
        objective = self.objective
        response = bode_response(self.sweep)
        order = min(max(self.least_order, 2), most)
        last: CostedSections | None = None
        tried: list[Approximant] = []
        for _ in range(most):
            # The last model with more poles is a good start for detail; a new one, for a change of shape.
            start = self.target.start(order) / self.sweep.rate
            fresh = complex_start(self.sweep, response, start)
            options = [] if last is None else [resize.enlarged(objective, last, order - tried[-1].order)]
            if np.isfinite(fresh.log_gains).all() or not options:
                options.append(resize.settled(objective, fresh))
            last = min(options, key=lambda trial: trial.cost)
            tried.append(self._of_trial(last))
            if len(tried) == 1:
                best = last
                best_model = tried[-1]
            if tried[-1].error <= tol or best.cost > self._allowed(last, order - best_model.order):
                best = last
                best_model = tried[-1]
            if best_model.error <= tol:
                return best, best_model
            if order >= most or self._is_exhausted(best_model, tried):
                break
            order = min(order + growth(order), most)
        assert last is not None
        return self._simpler(best, last)

    def _simpler(self, best: CostedSections, last: CostedSections) -> tuple[CostedSections, Approximant]:
        """Choose again without spare roots: zeros beyond the band can stand in for a missing pole."""
        objective = self.objective
        pruned_trials = [pruned(objective, trial)[0] for trial in ([best] if best is last else [best, last])]
        counts = [root_count(objective, objective.model(trial.point)) for trial in pruned_trials]
        fewer, more = (pruned_trials[k] for k in np.argsort(counts, kind="stable")[[0, -1]])
        chosen = fewer if fewer.cost <= allowed_cost(objective, more, max(counts) - min(counts)) else more
        return chosen, self._of_trial(chosen)

    def _is_exhausted(self, best: Approximant, tried: list[Approximant]) -> bool:
        # Each order here has two starts and a polish, so one that gains nothing on noise is proof enough.
        return (best is not tried[-1] and is_noise(self.target, best)) or have_poles_stopped_paying(
            self.target, Goal(ROUNDING), best, tried
        )

    def _allowed(self, trial: CostedSections, fewer_poles: int) -> float:
        return allowed_cost(self.objective, trial, fewer_poles * (1 + len(trial.residual)))

    def _pruned(
        self, best: CostedSections, model: Approximant, tol: float
    ) -> tuple[CostedSections, Approximant]:
        """Take poles away, for as long as they are not missed."""
        for _ in range(model.order):
            for trial in resize.reduced(self.objective, best):
                new = self._of_trial(trial)
                if new.error <= tol or (
                    model.error > tol and trial.cost <= self._allowed(best, model.order - new.order)
                ):
                    break
            else:
                trial = pruned(self.objective, best)[0]
                new = self._of_trial(trial)
                if new.order == model.order or model.error <= tol < new.error:
                    return best, model
            best = trial
            model = new
        return best, model

    def findings(self, found: Fitted, fit: MagnitudeFit, goal: Goal) -> list[Finding]:
        """Give what is wrong. A bound is not meant to fit closely, unless a tol asks it to."""
        if self.side and not goal.is_tol_given and goal.order is not None:
            return []
        is_at_limit = found.model.order > (1 - 2 * LEAST_GAIN) * goal.most(self.target)
        stop = Stop.NOISE if is_noise(self.target, found.model) else Stop.STALLED
        obstacle = search_obstacle(self.target, found.model, goal, Stop.LIMIT if is_at_limit else stop)
        findings = shortfall(found.model, goal, obstacle)
        fault = messages.magnitude_fault(
            fit, "Try another order, or a weight of smaller range", self.target.hertz
        )
        return findings if fault is None or self.side else [*findings, fault]


def hopeless_tol(target: Target, tol: float) -> Finding | None:
    """Say, with no fit, if the samples scatter by far more than `tol`."""
    if not target.weight.all():
        return None
    levels = np.sqrt(noise_of_data(target.f))
    # A higher difference finds the same noise, but less of a curve.
    is_rough = np.sqrt(noise_of_data(target.f, DIFFERENCES)) > _SAME_SCATTER * levels
    scatter = rms(levels * is_rough) / rms(target.f)
    if scatter < _FAR_BELOW * tol or is_rough.mean() < _SAME_SCATTER:
        return None
    return messages.scatter(scatter, tol)


def phase_spreads(target: Target, found: Fitted) -> list[PhaseSpread]:
    """Give the posterior of each element's phase, from the error that is left."""
    model = found.model
    residual = target.residual(model.poles, model.coefficients)
    samples = len(target.s)
    inflation = samples / max(samples - 2 * model.order, 1)
    if not is_noise(target, model):  # An error with a pattern is worth only a few independent samples.
        inflation *= max(samples / 15, 1)
    spreads = []
    weights = np.broadcast_to(target.weight, target.f.shape)
    for zeros, weight, left, data in zip(found.roots.zeros, weights, residual, target.f, strict=True):
        squares = power((weight * left)[None])
        # The fit took the weighted noise to be even, so a quiet stretch has not made it any surer.
        deviation = np.sqrt(inflation * running_mean(squares, 15).clip(min=squares.mean()))
        size = weight * np.abs(data + left)
        precision = size / np.maximum(deviation, ROUNDING * size).clip(min=TINY)
        spreads.append(PhaseSpread.of(np.append(model.poles, zeros), np.abs(target.s.imag), precision))
    return spreads
