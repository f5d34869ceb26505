"""The delay that best turns a rational response into the data [29], by global search."""

import numpy as np

from ..checks import Array
from ..core.linalg import binary_scale
from ..core.threads import batches

_ALIASES = 64  # How many times further than the sampling guarantees a delay is looked for.


def best_delay(omega: Array, h: Array, rational: Array, longest: float | None = None) -> float:
    """Give the tau >= 0 that minimises |h - rational exp(-j omega tau)|, up to `longest` if that is known."""
    overlap = h / binary_scale(h) * (rational / binary_scale(rational)).conj()
    overlap = np.where(omega < 0, overlap.conj(), overlap)[omega != 0]
    omega = np.abs(omega[omega != 0])
    if not overlap.any():
        return 0.0
    size = np.abs(overlap) / np.abs(overlap).sum()
    used = size > 1e-20
    mismatch = _Mismatch(omega[used], size[used], np.angle(overlap[used]))
    if longest is not None:
        return mismatch.search(longest)[0]
    # Evenly spaced samples cannot tell delays this far apart, except by a constant phase.
    gaps = np.diff(np.unique(np.append(omega[used], 0)))
    period = 2 * np.pi / gaps[gaps > 1e-9 * gaps.max()].min()
    if len(gaps) > 2 and np.ptp(gaps[1:]) < 1e-6 * gaps[1]:
        period = 2 * np.pi / gaps[1]
    tau, cost = mismatch.search(period)
    others = [mismatch.settle(tau + period * np.arange(1, _ALIASES))]
    if cost > 0.01:
        others.append(mismatch.search(_ALIASES * period))
    for other, other_cost in others:
        if other_cost < 0.1 * cost and cost > 1e-20:
            tau, cost = other, other_cost
    return tau


class _Mismatch:
    """The part of the squared error that depends on tau: sum(size sin((phase + omega tau) / 2)^2)."""

    def __init__(self, omega: Array, size: Array, phase: Array) -> None:
        self.omega, self.size, self.phase = omega, size, phase

    def bounds(self, taus: Array, radius: float) -> tuple[Array, Array]:
        """The cost at each tau, and a lower bound on it within `radius`."""
        results = []
        for part in batches(len(taus), self.omega.nbytes):
            turns = (self.phase + taus[part, None] * self.omega) / (2 * np.pi)
            angle = np.pi * np.abs(turns - np.rint(turns))
            nearest = (angle - radius / 2 * self.omega).clip(min=0)
            results.append([np.sin(angle) ** 2 @ self.size, np.sin(nearest) ** 2 @ self.size])
        costs, bounds = np.hstack(results)
        return costs, bounds

    def search(self, longest: float) -> tuple[float, float]:
        """Branch and bound on [0, longest], down to intervals that hold one minimum each."""
        fine = 0.1 / np.sqrt(self.size @ self.omega**2)
        taus, radius, best = np.array([longest / 2]), longest / 2, self.settle(np.zeros(1))
        while radius > fine:
            radius /= 2
            taus = np.concatenate([taus - radius, taus + radius])
            costs, bounds = self.bounds(taus, radius)
            best = _better(best, self.settle(taus[np.argsort(costs)[: 2 if radius > fine else 32]]))
            # The limit binds only when no delay fits, and every interval is about as bad as the next.
            keep = np.lexsort((taus, bounds))[: max(2048, 4 * len(self.omega))]
            taus = taus[keep[bounds[keep] < best[1]]]
            if not len(taus):
                break
        return best

    def settle(self, taus: Array) -> tuple[float, float]:
        """The best local minimum near any of `taus`: its place and cost."""
        limit = self.size @ self.omega**2
        for _ in range(12):
            angle = self.phase + taus[:, None] * self.omega
            curvature = (np.cos(angle) @ (self.size * self.omega**2)).clip(min=0.3 * limit)
            step = np.sin(angle) @ (self.size * self.omega) / curvature
            taus = (taus - step).clip(min=0)
            if (np.abs(step) <= 1e-13 * taus).all():
                break
        costs = self.bounds(taus, 0)[0]
        k = np.lexsort((taus, costs > costs.min() * (1 + 1e-6) + 1e-24))[0]
        return float(taus[k]), float(costs[k])


def _better(one: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    """Of two that fit alike, the shorter delay."""
    short, long = sorted([one, other])
    return long if long[1] < short[1] * (1 - 1e-9) - 1e-24 else short
