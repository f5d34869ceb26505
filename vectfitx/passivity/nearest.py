"""The passive model with given poles that is nearest to given samples.

For fixed poles the passive models are a convex set, with one constraint at each frequency. Each round adds
the frequencies at which the model is active to the active set, and solves the problem on that set (an
exchange method; Hettich and Kortanek, 1993). The constraints ask for a small margin, priced at a fraction
of a percent of the error, so that the rounds end with no violation between them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ..checks import Array
from ..core.basis import basis, reals
from ..core.constraints import Constraints, Elimination
from ..core.linalg import ROUNDING, row_norms, triangle
from .assess import sampled
from .slack import EXCUSED, Slack
from .splitting import PassiveSet, Points, Quadratic, split_solve
from .sweep import Sweep, deepened, grid

_MOST_ROUNDS = 40
# The share of the cost that the margin may add. Once the rounds have had their chance, it and the
# stiffness grow by the factor in each, so that they end.
_BUDGET = 0.004
_PATIENT_ROUNDS = 6
_GROWTH = 1.3
# The margin is at most this share of what a value can move by for the model's error.
_MOST_MARGIN = 0.01
# A constraint is held this many times as stiffly as the data hold its value. From 3 to 8 do about as well.
_STIFFNESS = 5.0


class Data(NamedTuple):
    """K stacked elements of an n-port at `s`, scaled to be near 1, with mirrored ones times root 2."""

    s: Array
    f: Array
    weight: Array  # 1 or K rows
    passive: PassiveSet
    constant: bool = True
    constraints: Constraints | None = None
    margin: float = 0.0


class ActiveSet(NamedTuple):
    """The frequencies at which the model is constrained."""

    omega: Array
    multipliers: Array  # K x P
    stiffness: Array  # The weight that suits each.
    idle: Array  # For how many rounds each has had no multiplier.

    def renewed(self, violated: Array) -> "ActiveSet":
        """Drop the frequencies that have been idle twice, and add the violated ones."""
        kept = self.idle <= 2
        new = np.setdiff1d(violated, self.omega[kept])
        padding = (0, len(new))
        return ActiveSet(
            np.append(self.omega[kept], new),
            np.pad(self.multipliers[:, kept], ((0, 0), padding)),
            np.pad(self.stiffness[kept], padding),
            np.pad(self.idle[kept], padding),
        )

    def snapped(self, places: Array) -> "ActiveSet":
        """Move each multiplier to the nearest of those rising frequencies, so that none piles up stale."""
        nearest = ((places[1:] + places[:-1]) / 2).searchsorted(self.omega)
        kept, index = np.unique(nearest, return_inverse=True)
        multipliers = self.multipliers @ (index[:, None] == np.arange(len(kept)))
        return ActiveSet(places[kept], multipliers, np.zeros(len(kept)), np.zeros(len(kept)))


class Solution(NamedTuple):
    """The coefficients (K x N, and d if there is one), and what holds them from the best fit."""

    coefficients: Array
    cost: float
    is_passive: bool
    active: ActiveSet


class Enforcer:
    """Holds one problem: `data`, stable `poles`, and any coefficients that fit the data exactly."""

    def __init__(self, data: Data, poles: Array, exact: Array | None = None) -> None:
        self.data = data
        self.poles = poles
        self.passive = data.passive
        self.scattering = data.passive.scattering
        # A symmetric admittance is constrained in its real part alone.
        self.real = data.passive.symmetric and not self.scattering
        rows = basis(data.s, poles, int(data.constant))
        self.elimination = data.constraints and Elimination(
            rows, poles, data.weight, data.constraints, len(data.f)
        )
        self.quadratic = self._quadratic(rows, exact)
        self.size = 1.0 if self.scattering else float(np.linalg.norm(data.f, axis=0).max())
        self.grid = grid(poles)

    def _reduced(self, rows: Array) -> tuple[Array, Array]:
        """Give `rows` and `offsets` for a basis: the response is ``x @ rows + offsets``."""
        if self.elimination is None:
            return rows, np.zeros((len(self.data.f), rows.shape[1]), complex)
        return self.elimination.reduced(rows)

    def _quadratic(self, rows: Array, exact: Array | None) -> Quadratic:
        data = self.data
        rows, offsets = self._reduced(rows)
        count = len(rows)
        factors = []
        free = []
        least = 0.0
        for weight, f in zip(data.weight, np.split(data.f - offsets, len(data.weight)), strict=True):
            columns = reals(rows * weight)
            # A ridge settles the coefficients that the samples say nothing of.
            ridge = np.diag(ROUNDING * row_norms(columns))
            r = triangle(np.block([[columns, ridge], [reals(f * weight), np.zeros((len(f), count))]]))
            factors.append(r[:count, :count])
            free.append(solve_triangular(r[:count, :count], r[:count, count:]).T)
            least += float(np.square(r[count:, count:]).sum())
        if exact is not None:
            return Quadratic(self._unknowns(exact), np.array(factors), 0.0)
        return Quadratic(np.vstack(free), np.array(factors), least)

    def _unknowns(self, coefficients: Array) -> Array:
        return coefficients if self.elimination is None else coefficients[:, self.elimination.free]

    def _coefficients(self, x: Array) -> Array:
        return x if self.elimination is None else self.elimination.completed(x)

    def _fading(self, omega: Array) -> Array:
        """Give the share of a margin that can be asked for: none where the value is fixed."""
        moduli = np.abs(self.poles)
        band = np.abs(self.data.s[self.data.s != 0])
        share = np.ones(len(omega))
        if self.data.constraints and self.data.constraints.dc is not None:
            share *= omega**2 / (omega**2 + max(moduli.min(), band.min()) ** 2)
        if not self.data.constant and not self.scattering:
            share /= 1 + (omega / min(moduli.max(), band.max())) ** 2
        return share

    def _slack(self, x: Array) -> Slack:
        def margin(omega: Array) -> Array:
            wanted = self.data.margin * self._fading(omega)
            return wanted - wanted**2 / 2 if self.scattering else wanted

        matrices = self.passive.matrices(self._coefficients(x))
        return Slack(self.poles, matrices, self.scattering, margin if self.data.margin else None)

    def _constraint_rows(self, omega: Array) -> tuple[Array, Array, Array]:
        """Give `_reduced` as it is constrained, and in the coordinates in which the cost is a sphere."""
        rows, offsets = self._reduced(basis(1j * omega, self.poles, int(self.data.constant)))
        if self.real:
            rows = rows.real.copy()
            offsets = offsets.real.copy()
        # With a weight for each element, it is the diagonal's that a violation is mostly mended with.
        factors = self.quadratic.factors
        factors = factors if len(factors) == 1 else factors[self.passive.is_diagonal]
        whitened = [solve_triangular(r, reals(rows), trans="T") for r in factors]
        return rows, offsets, reals(np.vstack(whitened)).view(rows.dtype) / np.sqrt(len(factors))

    def solve(
        self,
        start: Solution | None = None,
        *,
        rounds: int | None = None,
        report: Callable[[float], object] | None = None,
    ) -> Solution:
        """Find the coefficients, and prove them passive. `report` gets the cost after each round.

        `start` is from these poles or nearby ones. A number of `rounds` gives only an estimate.
        """
        x = self.quadratic.free
        cost = self.quadratic.least
        nothing = np.zeros(0)
        active = ActiveSet(nothing, np.zeros((len(x), 0), float if self.real else complex), nothing, nothing)
        if start is not None and start.active.multipliers.any():
            x, active = self._unknowns(start.coefficients), start.active
            active = active.snapped(self.grid) if rounds else active
            cost = self.quadratic.cost(x)
        is_settled = not len(active.omega)
        fallback, fallback_cost = x, np.inf
        for number in range(rounds or _MOST_ROUNDS):
            urgency = _GROWTH ** max(number - _PATIENT_ROUNDS, 0)
            most_cost = (1 + _BUDGET * urgency) * cost
            slack = self._slack(x)
            places = np.union1d(self.grid, active.omega)
            sweep = deepened(slack, Sweep(places, slack(places)), rough=True)
            mended = self._mended(x, sweep, most_cost) if is_settled else None
            if mended is not None and rounds is None:
                sweep = sampled(slack, self.grid)
                mended = self._mended(x, sweep, most_cost)
            if mended is not None:
                return Solution(
                    self._coefficients(mended), self.quadratic.cost(mended), rounds is None, active
                )
            # The growing margins end the rounds at any price.
            # Crude mending of an earlier round may be cheaper.
            if rounds is None and number > _PATIENT_ROUNDS:
                crude = self._mended(x, sweep, fallback_cost)
                if crude is not None:
                    fallback, fallback_cost = x, self.quadratic.cost(crude)
                elif cost > fallback_cost:
                    break
            if not len(active.omega):
                cost += self._least_rise(sweep)
            x, active, is_settled = self._round(x, active.renewed(self._violated(sweep)), cost, urgency)
            cost = self.quadratic.cost(x)
            if report is not None:
                report(cost)
        x = fallback if fallback_cost < np.inf else x
        mended = None if rounds else self._mended(x, sampled(self._slack(x), self.grid), np.inf)
        x = x if mended is None else mended
        return Solution(self._coefficients(x), self.quadratic.cost(x), mended is not None, active)

    def _least_rise(self, sweep: Sweep) -> float:
        """Estimate the cost of mending the worst violation alone."""
        depths = -sweep.slack[sweep.slack < 0]
        whitened = self._constraint_rows(sweep.omega[sweep.slack < 0])[2]
        depths = np.minimum(depths, np.sqrt(2 * depths * self.size))
        return float(np.square(depths / row_norms(reals(whitened.T))).max())

    def _round(
        self, x: Array, active: ActiveSet, cost: float, urgency: float
    ) -> tuple[Array, ActiveSet, bool]:
        """Iterate on fixed frequencies. Give the unknowns, the multipliers, and whether they have settled."""
        if not len(active.omega):  # No constraint is left, and so none holds the best fit.
            return self.quadratic.free, active, True
        error = np.sqrt(cost)
        budget = _BUDGET * urgency
        rows, offsets, whitened = self._constraint_rows(active.omega)
        spread = row_norms(reals(whitened.T))
        directions = whitened / spread
        # How far a value can move for each unit of error; beyond the band, no further than its own size.
        reach = np.minimum(spread, self.size / error)
        # Constraints that pull the same way share their stiffness.
        alike = np.square(np.abs(directions.conj().T @ directions)).sum(axis=1).clip(min=1)
        stiffness = _STIFFNESS * urgency / (reach * np.sqrt(alike))

        fading = self._fading(active.omega)
        unit = error * reach * fading
        price = self._price(active.multipliers, unit)
        share = min(budget * cost / price, _MOST_MARGIN * urgency) if price else _MOST_MARGIN / 10
        margins = np.minimum(share * unit, self.size / 2) + (self.data.margin + EXCUSED * self.size) * fading
        points = Points(rows, offsets, stiffness, margins)
        x, multipliers, step = split_solve(
            self.quadratic, self.passive, points, x, active.multipliers, budget * error / 12
        )

        new_cost = self.quadratic.cost(x)
        is_stalled = price > 0 and abs(new_cost - cost) < budget * cost and step < 4 * budget * error
        is_cheap = share * self._price(multipliers, unit) <= 2 * budget * new_cost
        idle = np.where(multipliers.any(axis=0), 0, active.idle + 1)
        is_settled = is_cheap and (is_stalled or step < budget / 4 * np.sqrt(new_cost))
        return x, ActiveSet(active.omega, multipliers, stiffness, idle), bool(is_settled)

    def _price(self, multipliers: Array, margins: Array) -> float:
        """Give the cost of those margins, to first order."""
        loaded = multipliers.any(axis=0)
        matrices = self.passive.matrices(multipliers[:, loaded]).transpose(2, 0, 1)
        return 2 * float(np.linalg.svd(matrices, compute_uv=False).sum(axis=1) @ margins[loaded])

    def _violated(self, sweep: Sweep) -> Array:
        chosen = np.isin(sweep.omega, self.grid)
        chosen[sweep.dips()] = True
        return sweep.omega[chosen & (sweep.slack < 0)]

    def _mended(self, x: Array, sweep: Sweep, most_cost: float) -> Array | None:
        """Remove what violation is left by scaling S, or adding to the diagonal, if that is cheap."""
        depth = -float(sweep.slack.min())
        if depth <= 0:
            return x
        if self.elimination is not None or not (self.scattering or self.data.constant):
            return None
        # With some to spare, as the bottom of a dip is known only roughly.
        depth = (1 + 10 * _BUDGET) * depth + EXCUSED * self.size
        if self.scattering:
            mended = x / np.sqrt(1 + 2 * depth / (1 - self.data.margin) ** 2)
        else:
            mended = x.copy()
            mended[:, -1] += depth * self.passive.is_diagonal
        return mended if self.quadratic.cost(mended) <= most_cost else None
