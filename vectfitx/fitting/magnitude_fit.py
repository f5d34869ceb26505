"""magVF at a given order, and a low order by growth and bisection."""

from collections.abc import Callable

import numpy as np

from ..magnitude.method import MagnitudeFit, Settings, fit_magnitudes
from .evidence import exhausted
from .noise import ROUNDING
from .target import Approximant, Target


class MagnitudeSearch:
    def __init__(self, target: Target, record: Callable[[Approximant], object]) -> None:
        self.target = target
        self.record = record
        self.fits: dict[int, MagnitudeFit] = {}

    def at_order(self, order: int) -> Approximant:
        target, settings = self.target, Settings(terms=self.target.terms, slack=0.1)
        fit = fit_magnitudes(target.s.imag, target.f, target.weight, target.start(order), settings)
        self.fits[order] = fit
        model = target.assess(fit.model.poles, fit.coefficients)
        self.record(model)
        return model

    def _score(self, model: Approximant) -> float:
        """Give the criterion of Schwarz (1978): lower is better, and fitting noise does not pay."""
        target = self.target
        equations = target.equations * len(target.f)
        unknowns = model.order + (model.order + target.terms) * len(target.f)
        variance = max(model.weighted_error, ROUNDING) ** 2 / max(equations - unknowns, 0.1)
        return equations * np.log(variance) + unknowns * np.log(equations)

    def lowest(self, tol: float, most: int) -> Approximant:
        tried = [self.at_order(1)]
        while (last := tried[-1]).error > tol and last.order < most:
            if exhausted(self.target, min(tried, key=self._score), tried):
                break
            tried.append(self.at_order(min(int(np.ceil(1.5 * last.order)), most)))
        met = last.error <= tol
        best = last if met else min(tried, key=self._score)
        low = max((model.order for model in tried if model.order < best.order), default=0)
        while best.order - low > 1:
            new = self.at_order((low + best.order) // 2)
            if new.error <= tol or (not met and self._score(new) <= self._score(best)):
                best, met = new, new.error <= tol
            else:
                low = new.order
        return best
