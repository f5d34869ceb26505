"""magVF at a given order, and a low order by growth and bisection."""

import numpy as np

from ..magnitude.method import MagnitudeFit, Settings, fit_magnitudes
from .search import exhausted
from .task import Candidate, Task


class MagnitudeSearch:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.fits: dict[int, MagnitudeFit] = {}

    def at_order(self, order: int) -> Candidate:
        task, settings = self.task, Settings(terms=self.task.terms, slack=0.1)
        fit = fit_magnitudes(task.s.imag, task.f, task.weight, task.start(order), settings)
        self.fits[order] = fit
        return task.assess(fit.model.poles, fit.coefficients)

    def search(self, tol: float, most: int) -> Candidate:
        tried = [self.at_order(1)]
        while (last := tried[-1]).error > tol and last.order < most and not exhausted(self.task, tried):
            tried.append(self.at_order(min(int(np.ceil(1.5 * last.order)), most)))
        met = last.error <= tol
        best = last if met else min(tried, key=lambda candidate: candidate.score)
        low = max((candidate.order for candidate in tried if candidate.order < best.order), default=0)
        while best.order - low > 1:
            new = self.at_order((low + best.order) // 2)
            if new.error <= tol or (not met and new.score <= best.score):
                best, met = new, new.error <= tol
            else:
                low = new.order
        return best
