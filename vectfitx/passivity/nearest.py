"""The passive model with given poles that is nearest to given samples.

For fixed poles the passive models are a convex set, with one constraint at each frequency. Each round
adds the frequencies at which the model is active, and solves the problem on those found so far (an
exchange method; Hettich and Kortanek, 1993). The constraints ask for a small cushion, priced at a
fraction of a percent of the error, so that the rounds end with no violation between them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..core.basis import basis, reals
from ..core.linalg import row_norms
from ..core.projection import Pin
from .assess import sampled
from .slack import Slack
from .splitting import PassiveSet, Points, Quadratic, split_solve
from .sweep import Samples, deepened, grid

# A ridge of this share of each column settles coefficients that the samples say nothing of.
_RIDGE = 1e-12
_MOST_ROUNDS = 60
_STEPS_PER_ROUND = 30
# The share of the cost that the cushion may add. It grows once the rounds have had their chance.
_BUDGET = 0.004
_PATIENT_ROUNDS = 12
_BUDGET_GROWTH = 1.3
# A round's iteration ends when its step is the first share of the error. The rounds may end at the
# second, or at the third if the cost has stopped changing.
_CONVERGED = 3e-4
_SETTLED = 1e-3
_STALLED = 2e-2
# The cushion is at most this share of a value's own uncertainty, and at least this share of its size.
_MOST_CUSHION = 0.01
_LEAST_CUSHION = 1e-10
_FIRST_CUSHION = 1e-3
# Steps towards the bottom of each dip, while the model still moves.
_ROUGH_DESCENT = 4
# Rounds for which a frequency stays in the set with no force on it.
_IDLE_ROUNDS = 2
# A constraint is held this many times as stiffly as the data hold its value. From 3 to 8 do about as well.
_STIFFNESS = 5.0
# A violation that is left is removed with this much to spare, as its bottom is known only roughly.
_OVERSHOOT = 1.05


class Data(NamedTuple):
    """K stacked elements of an n-port at `s`, scaled to be near 1, with mirrored ones times root 2."""

    s: Array
    f: Array
    weight: Array  # 1 or K rows
    ports: int
    scattering: bool
    constant: bool = True
    dc: Array | None = None  # K values that are kept exactly.
    margin: float = 0.0


class Contacts(NamedTuple):
    """The frequencies at which the model is constrained."""

    omega: Array
    forces: Array  # K x P multipliers
    stiffness: Array  # The weight that suits each.
    idle: Array  # For how many rounds each has had no force.

    def renewed(self, violated: Array) -> "Contacts":
        """Drop the frequencies that have long been idle, and add the violated ones."""
        kept = self.idle <= _IDLE_ROUNDS
        new = np.setdiff1d(violated, self.omega[kept])
        padding = (0, len(new))
        return Contacts(
            np.append(self.omega[kept], new),
            np.pad(self.forces[:, kept], ((0, 0), padding)),
            np.pad(self.stiffness[kept], padding),
            np.pad(self.idle[kept], padding),
        )


class Solution(NamedTuple):
    """The coefficients (K x N, and d if there is one), and what holds them from the best fit."""

    coefficients: Array
    cost: float
    is_passive: bool
    contacts: Contacts


class Enforcer:
    """Holds one problem: `data`, stable `poles`, and any coefficients that fit the data exactly."""

    def __init__(self, data: Data, poles: Array, exact: Array | None = None) -> None:
        self.data = data
        self.poles = poles
        symmetric = len(data.f) < data.ports**2 or data.ports == 1
        self.passive = PassiveSet(data.ports, symmetric, data.scattering)
        # A symmetric admittance is constrained in its real part alone.
        self.real = symmetric and not data.scattering
        rows = basis(data.s, poles, int(data.constant))
        self.pin = None if data.dc is None else Pin(rows, poles, data.weight, data.dc)
        self.quadratic = self._quadratic(exact)
        self.inverses = np.linalg.inv(self.quadratic.factors)
        self.size = 1.0 if data.scattering else float(np.linalg.norm(data.f, axis=0).max())
        self.grid = grid(poles)

    def _rows(self, s: Array) -> tuple[Array, Array]:
        """Give `rows` and `offsets`: the response at `s` is ``x @ rows + offsets``."""
        rows = basis(s, self.poles, int(self.data.constant))
        if self.pin is None:
            return rows, np.zeros((len(self.data.f), len(s)), complex)
        return self.pin.reduced(rows)

    def _quadratic(self, exact: Array | None) -> Quadratic:
        data = self.data
        rows, offsets = self._rows(data.s)
        factors = []
        free = []
        least = 0.0
        for weight, f in zip(data.weight, np.split(data.f - offsets, len(data.weight)), strict=True):
            columns = reals(rows * weight)
            columns = np.hstack([columns, np.diag(_RIDGE * row_norms(columns))])
            right = np.pad(reals(f * weight), ((0, 0), (0, len(rows))))
            q, r = np.linalg.qr(columns.T)
            projected = right @ q
            factors.append(r)
            free.append(np.linalg.solve(r, projected.T).T)
            least += float(np.square(right - projected @ q.T).sum())
        if exact is not None:
            return Quadratic(exact if self.pin is None else exact[:, self.pin.free], np.array(factors), 0.0)
        return Quadratic(np.vstack(free), np.array(factors), least)

    def _coefficients(self, x: Array) -> Array:
        return x if self.pin is None else self.pin.completed(x, slice(None))

    def _fading(self, omega: Array) -> Array:
        """Give the share of a margin that can be asked for: none where the value is fixed."""
        moduli = np.abs(self.poles)
        share = np.ones(len(omega))
        if self.pin is not None:
            share *= omega**2 / (
                omega**2 + max(moduli.min(), np.abs(self.data.s[self.data.s != 0]).min()) ** 2
            )
        if not self.data.constant and not self.data.scattering:
            share /= 1 + (omega / min(moduli.max(), np.abs(self.data.s).max())) ** 2
        return share

    def _slack(self, coefficients: Array) -> Slack:
        def margin(omega: Array) -> Array:
            wanted = self.data.margin * self._fading(omega)
            return wanted - wanted**2 / 2 if self.data.scattering else wanted

        matrices = self.passive.matrices(coefficients)
        return Slack(self.poles, matrices, self.data.scattering, margin if self.data.margin else None)

    def _constraint_rows(self, omega: Array) -> tuple[Array, Array, Array]:
        """Give `_rows` as they are constrained, and in the coordinates in which the cost is a sphere."""
        rows, offsets = self._rows(1j * omega)
        if self.real:
            rows = rows.real.copy()
            offsets = offsets.real.copy()
        # With a weight for each element, it is the diagonal's that a violation is mostly mended with.
        inverses = self.inverses if len(self.inverses) == 1 else self.inverses[self.passive.is_diagonal]
        whitened = (inverses.swapaxes(1, 2) @ rows).reshape(-1, len(omega)) / np.sqrt(len(inverses))
        return rows, offsets, whitened

    def solve(
        self,
        start: Contacts | None = None,
        report: Callable[[float], object] | None = None,
        *,
        proven: bool = True,
    ) -> Solution:
        """Find the coefficients. `start` is from nearby poles, and `report` gets each round's cost.

        Without `proven` only a sweep checks the result, which is enough to compare sets of poles.
        """
        x = self.quadratic.free
        cost = self.quadratic.least
        nothing = np.zeros(0)
        contacts = Contacts(nothing, np.zeros((len(x), 0), float if self.real else complex), nothing, nothing)
        budget = _BUDGET
        is_settled = True
        for number in range(_MOST_ROUNDS):
            slack = self._slack(self._coefficients(x))
            places = np.union1d(self.grid, contacts.omega)
            samples = deepened(slack, Samples(places, slack(places)), _ROUGH_DESCENT)
            mended = self._mended(x, samples, (1 + budget) * cost) if is_settled else None
            if mended is not None and proven:
                samples = sampled(slack, self.grid)
                mended = self._mended(x, samples, (1 + budget) * cost)
            if mended is not None:
                return Solution(self._coefficients(mended), self.quadratic.cost(mended), True, contacts)
            if not number:
                contacts = contacts if start is None else start
                cost += self._least_rise(samples)
            if number > _PATIENT_ROUNDS:
                budget *= _BUDGET_GROWTH
            contacts = contacts.renewed(self._violated(samples))
            x, contacts, is_settled = self._round(x, contacts, cost, budget)
            cost = self.quadratic.cost(x)
            if report is not None:
                report(cost)
        mended = self._mended(x, sampled(self._slack(self._coefficients(x)), self.grid), np.inf)
        x = x if mended is None else mended
        return Solution(self._coefficients(x), self.quadratic.cost(x), mended is not None, contacts)

    def _least_rise(self, samples: Samples) -> float:
        """Estimate the cost of mending the worst violation alone."""
        active = samples.slack < 0
        whitened = self._constraint_rows(samples.omega[active])[2]
        depths = np.minimum(-samples.slack[active], np.sqrt(-2 * samples.slack[active] * self.size))
        return float(np.square(depths / row_norms(reals(whitened.T))).max())

    def _round(
        self, x: Array, contacts: Contacts, cost: float, budget: float
    ) -> tuple[Array, Contacts, bool]:
        """Iterate on fixed frequencies. Give the unknowns, the forces, and whether they have settled."""
        error = np.sqrt(cost)
        rows, offsets, whitened = self._constraint_rows(contacts.omega)
        spread = row_norms(reals(whitened.T))
        directions = whitened / spread
        # How far a value can move for each unit of error; beyond the band, no further than its own size.
        reach = np.minimum(spread, self.size / error)
        # Constraints that pull the same way share their stiffness.
        alike = np.square(np.abs(directions.conj().T @ directions)).sum(axis=1).clip(min=1)
        stiffness = _STIFFNESS / (reach * np.sqrt(alike))

        fading = self._fading(contacts.omega)
        unit = error * reach * fading
        price = self._price(contacts.forces, unit)
        cushion = min(budget * cost / price, _MOST_CUSHION) if price else _FIRST_CUSHION
        margins = cushion * unit + (self.data.margin + _LEAST_CUSHION * self.size) * fading
        points = Points(rows, offsets, stiffness, margins)
        x, forces, step = split_solve(
            self.quadratic, self.passive, points, x, contacts.forces, _STEPS_PER_ROUND, _CONVERGED * error
        )

        new_cost = self.quadratic.cost(x)
        is_stalled = price > 0 and abs(new_cost - cost) < budget * cost and step < _STALLED * error
        is_cheap = cushion * self._price(forces, unit) <= 2 * budget * new_cost
        idle = np.where(forces.any(axis=0), 0, contacts.idle + 1)
        is_settled = is_cheap and (is_stalled or step < _SETTLED * np.sqrt(new_cost))
        return x, Contacts(contacts.omega, forces, stiffness, idle), bool(is_settled)

    def _price(self, forces: Array, margins: Array) -> float:
        """Give the cost of those margins, to first order."""
        loaded = forces.any(axis=0)
        matrices = self.passive.matrices(forces[:, loaded]).transpose(2, 0, 1)
        return 2 * float(np.linalg.svd(matrices, compute_uv=False).sum(axis=1) @ margins[loaded])

    def _violated(self, samples: Samples) -> Array:
        chosen = np.isin(samples.omega, self.grid)
        chosen[samples.dips()] = True
        return samples.omega[chosen & (samples.slack < 0)]

    def _mended(self, x: Array, samples: Samples, most_cost: float) -> Array | None:
        """Remove what violation is left by scaling S, or adding to the diagonal, if that is cheap."""
        depth = -float(samples.slack.min())
        if depth <= 0:
            return x
        data = self.data
        if self.pin is not None or not (data.scattering or data.constant):
            return None
        depth = _OVERSHOOT * depth + _LEAST_CUSHION * self.size
        if data.scattering:
            mended = x / np.sqrt(1 + 2 * depth / (1 - data.margin) ** 2)
        else:
            mended = x.copy()
            mended[:, -1] += depth * self.passive.is_diagonal
        return mended if self.quadratic.cost(mended) <= most_cost else None
