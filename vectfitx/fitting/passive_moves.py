"""Passive models of a target, and poles that suit them.

The best poles of a free fit can be very poor ones once the model must be passive. Two moves help.
Poles polished under a guard (see `taming`) need little correction beyond the band. Then the poles
descend on the Lagrangian: the multipliers of the constraints act as extra samples, so that its
gradient is that of the passive model's own error.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..core.basis import evaluate
from ..core.polish import Effort
from ..core.projection import Guard
from ..passivity.assess import sampled
from ..passivity.nearest import Contacts, Data, Enforcer
from ..passivity.slack import Slack, hermitian_part
from .gain import ABOVE, BELOW, BETWEEN, Survey
from .guards import best_guarded, guarded
from .moves import Mover
from .target import Approximant, Target

# A passive error within this factor of the free one leaves nothing to gain from other poles.
_NO_LOSS = 1.02
# Guards are tried from this strength, over the free error, rising by this factor up to the passive error.
_FIRST_STRENGTH = 0.5
_STRENGTH_FACTOR = 5.0
# Descent: the constraints' first stiffness, as a share of the solver's, and how it changes.
_FIRST_SOFTNESS = 0.1
_SOFTNESS_FACTOR = 3.0
_MOST_REFUSALS = 2
_LEAST_GAIN = 0.005
_EFFORT = Effort(steps=5, least_gain=1e-3)


class Passive(NamedTuple):
    """A model, whether it could be made passive, and the constraints that bind."""

    model: Approximant
    is_passive: bool
    contacts: Contacts

    @property
    def rank(self) -> tuple[bool, float]:
        return not self.is_passive, self.model.weighted_error


def passive_term_in_s(target: Target, e: Array) -> Array:
    """Give the symmetric, positive semidefinite matrix nearest to a stacked `e`, stacked."""
    matrix = target.unstacked(e[:, None])[..., 0]
    values, vectors = np.linalg.eigh(hermitian_part(matrix))
    if values[0] >= 0 and np.array_equal(matrix, matrix.T):
        return e
    nearest = hermitian_part(vectors * values.clip(min=0) @ vectors.T)
    return target.stacked(nearest[..., None])[:, 0]


class PassiveMover:
    """Makes models of one target passive. `level` is the value of one unit of the target's `f`."""

    def __init__(
        self,
        target: Target,
        scattering: bool,
        level: float,
        margin: float = 0.0,
        record: Callable[[Approximant], object] | None = None,
    ) -> None:
        self.target = target
        self.scattering = scattering
        # The limit of S is 1 in the user's units; that of Y and Z is 0 in any.
        self.unit = level if scattering else 1.0
        self.margin = margin if scattering else margin / level
        self.mover = Mover(target, record)

    def enforced(
        self,
        poles: Array,
        start: Contacts | None = None,
        *,
        old: Array | None = None,
        is_exact: bool = False,
        proven: bool = False,
        report: Callable[[float], object] | None = None,
    ) -> Passive:
        """Fit passive residues. `old` coefficients give the term in s, and with `is_exact` are the data's."""
        target = self.target
        unknowns = len(poles) + min(target.poly_terms, 1)
        f = target.f
        e = np.zeros((len(f), 0))
        if target.poly_terms == 2:
            old = Mover(target).fixed(poles).coefficients if old is None else old
            e = passive_term_in_s(target, old[:, -1])[:, None]
            is_exact = is_exact and np.array_equal(e[:, 0], old[:, -1])
            f = f - e * target.s
        dc = None if target.dc is None else target.dc * self.unit
        data = Data(
            target.s,
            f * self.unit,
            target.weight,
            target.size[0],
            self.scattering,
            target.poly_terms > 0,
            dc,
            self.margin,
        )
        exact = old[:, :unknowns] * self.unit if is_exact and old is not None else None

        def report_error(cost: float) -> None:
            if report is not None:
                report(np.sqrt(cost) / (self.unit * target.weighted_norm))

        solution = Enforcer(data, poles, exact).solve(start, report_error, proven=proven)
        model = self.mover.assessed(poles, np.hstack([solution.coefficients / self.unit, e]))
        return Passive(model, solution.is_passive, solution.contacts)

    def proven(self, passive: Passive) -> Passive:
        """Put a model that only a sweep has checked to the full test, and mend it if it fails."""
        model = passive.model
        matrices = self.target.unstacked(model.coefficients[:, : model.order + 1] * self.unit)
        if sampled(Slack(model.poles, matrices, self.scattering)).slack.min() >= 0:
            return passive._replace(is_passive=True)
        return self.enforced(model.poles, passive.contacts, proven=True)

    def tamed(self, free: Approximant, pole_target: Target, tol: float) -> Passive:
        """Give the best passive model from the poles of `free`, tamed more and more for `pole_target`."""
        survey = Survey(pole_target)
        mover = Mover(pole_target)
        floor = _NO_LOSS * self.mover.target.assess(free.poles, free.coefficients).weighted_error
        # Enforcing on wild poles takes long, and gives nothing.
        best = None if survey.wild_peaks(free) else self.enforced(free.poles)
        poles = free.poles
        strength = _FIRST_STRENGTH * max(free.weighted_error, np.finfo(float).eps)
        while best is None or (
            best.model.error > tol and best.model.weighted_error > max(floor, strength) or not best.is_passive
        ):
            poles = best_guarded(guarded(mover, survey, strength, [BELOW, BETWEEN, ABOVE]), poles).poles
            new = self.enforced(poles)
            is_worse = best is not None and new.model.weighted_error > 2 * best.model.weighted_error
            best = new if best is None else min(best, new, key=lambda passive: passive.rank)
            if strength > 1 or (is_worse and best.is_passive):
                break
            strength *= _STRENGTH_FACTOR
        return best

    def descended(self, best: Passive, steps: int, tol: float = 0.0) -> Passive:
        """Move the poles with the constraints in place, for at most `steps`, or until `tol` is met."""
        softness = _FIRST_SOFTNESS
        refusals = 0
        for _ in range(steps):
            if best.model.error <= tol or not best.contacts.forces.any() or refusals == _MOST_REFUSALS:
                break
            if (
                best.model.weighted_error
                < _NO_LOSS * Mover(self.target).fixed(best.model.poles).weighted_error
            ):
                break
            poles = self._lagrangian(best, softness).polished(best.model.poles, _EFFORT).poles
            new = self.enforced(poles, best.contacts)
            gain = 1 - new.model.weighted_error / best.model.weighted_error
            best = min(best, new, key=lambda passive: passive.rank)
            if gain < 0:
                softness *= _SOFTNESS_FACTOR
            refusals = refusals + 1 if gain < _LEAST_GAIN else 0
        return best

    def _lagrangian(self, passive: Passive, softness: float) -> Mover:
        """Give a mover whose samples pull on the model as the constraints do, and hold it nearby."""
        model = passive.model
        omega, forces, stiffness, _ = passive.contacts
        weight = softness * stiffness
        values = evaluate(1j * omega, model.poles, model.coefficients[:, : model.order + 1])
        guard = Guard(omega, weight, values - forces / (self.unit * weight**2))
        return Mover(self.target, guard=lambda _: guard)
