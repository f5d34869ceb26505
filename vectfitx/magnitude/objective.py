"""What refinement minimises: cost = |residual|^2 (1 + sum(penalties^2) / samples).

The residual is the weighted error of the magnitude. A penalty is the price, in mean squared errors, of a
feature that no sample supports; as a factor it is a prior, as in the criterion of Schwarz (1978).
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..core.linalg import TINY
from ..core.poles import with_conjugates
from . import sections
from .magnitudes import EXACT, REACH, Factored, Magnitudes

# A resonance e times narrower than the gap between its samples must remove this many mean squared errors.
_NARROW_PRICE = 16.0
# Beyond the band, by this factor and more, nothing with less than this damping is supported.
_BEYOND = 3
_BROAD = 0.3
# A pole pays for lying more than this factor outside the band.
_FAR_POLE = 30


class Sections(NamedTuple):
    """Section parameters. Each row of `elements` is that element's zeros, then its log gain."""

    poles: Array
    elements: Array

    def moved(self, step: "Sections", length: float = 1.0) -> "Sections":
        return Sections(self.poles + length * step.poles, self.elements + length * step.elements)


class CostedSections(NamedTuple):
    point: Sections
    fitted: Array  # weighted magnitudes
    residual: Array
    cost: float
    emphasis: Array | float = 1.0  # An extra weight, which is in `fitted` and `residual`.


class Objective:
    """The cost of a sweep.

    A `penalty` weights errors below the data, or if it is negative, above them. With `may_notch`, a pair of
    zeros pays nothing for being narrow, as those of a filter lie on the axis.
    """

    def __init__(
        self, sweep: Magnitudes, fixed_poles: Array | None, penalty: float = 0.0, *, may_notch: bool = False
    ) -> None:
        self.may_notch = may_notch
        self.penalty = penalty
        self.sweep = sweep
        self.fixed_poles = fixed_poles
        self.omega2 = sweep.omega**2
        self.target = sweep.weight * sweep.mag
        self.total = float(np.square(self.target).sum())  # The cost of a model that is zero.
        self.exact = EXACT**2 * self.total
        self.band = np.log([sweep.low, sweep.high])
        omega = np.unique(sweep.omega[sweep.weight.any(axis=0)])
        middle = (omega[1:] + omega[:-1]) / 2 if len(omega) > 1 else np.ones(1)
        damping = (np.diff(omega) if len(omega) > 1 else middle) / (2 * middle)
        # The damping at which a resonance is as wide as the gap; beyond the band, nothing sharp is supported.
        self.knots = np.log(np.concatenate([[middle[0] / _BEYOND], middle, [middle[-1] * _BEYOND]]))
        self.widths = np.log(np.concatenate([[_BROAD], damping.clip(max=_BROAD), [_BROAD]]))
        self.gradients = np.pad(np.diff(self.widths) / np.diff(self.knots).clip(min=EXACT), 1)

    def width(self, u: Array) -> Array:
        return np.interp(u, self.knots, self.widths)

    def point(self, model: Factored) -> Sections:
        """Missing zeros start far away, where they do nothing yet."""
        poles = sections.to_sections(self._within_reach(model.poles))
        rows = []
        for zeros, log_gain in zip(model.zeros, model.log_gains, strict=True):
            most = self.sweep.most_zeros(len(model.poles))
            all_zeros = self._within_reach(_nearest(zeros, most))
            # A known relative degree needs its zeros where they can be found again.
            far = REACH if self.sweep.relative_degree is None else _BEYOND
            all_zeros = np.append(all_zeros, np.full(most - len(all_zeros), -far * self.sweep.high))
            theta = sections.to_sections(all_zeros)
            # Moving a far root must not change the level in the band.
            shift = _level(zeros) - _level(all_zeros) - _level(model.poles) + _level(sections.to_roots(poles))
            rows.append([*theta, log_gain + shift + sections.log_scale(theta) - sections.log_scale(poles)])
        return Sections(poles, np.array(rows))

    def _within_reach(self, roots: Array) -> Array:
        real = np.abs(roots.real[roots.imag == 0])
        upper = roots[roots.imag > 0]
        bounds = self.sweep.low / REACH, self.sweep.high * REACH
        upper = upper * (np.abs(upper).clip(*bounds) / np.abs(upper))
        upper = np.minimum(upper.real, -EXACT * upper.imag) + 1j * upper.imag
        return np.append(-real.clip(*bounds), with_conjugates(upper))

    def model(self, point: Sections) -> Factored:
        zeros = point.elements[:, :-1]
        log_gains = point.elements[:, -1] - sections.log_scale(zeros) + sections.log_scale(point.poles)
        poles = sections.to_roots(point.poles) if self.fixed_poles is None else self.fixed_poles
        rows = [sections.to_roots(theta) for theta in zeros]
        infinite = REACH * self.sweep.high / 2 if self.sweep.relative_degree is None else np.inf
        far = [np.abs(row) > infinite for row in rows]
        log_gains += [_level(row[marked]) for row, marked in zip(rows, far, strict=True)]
        return Factored(poles, [row[~marked] for row, marked in zip(rows, far, strict=True)], log_gains)

    def bounded(self, point: Sections) -> Sections:
        point = Sections(point.poles.copy(), point.elements.copy())
        low, high = self.band + np.log(REACH) * np.array([-1, 1])
        for theta in (point.poles, point.elements[:, :-1]):
            u, v, odd = sections.parts(theta)
            u.clip(low, high, out=u)
            v.clip(np.log(EXACT), high - low, out=v)
            odd.clip(low, high, out=odd)
        return point

    def fitted(self, point: Sections) -> Array:
        logs = sections.log_magnitude(point.elements[:, :-1], self.omega2)
        logs -= sections.log_magnitude(point.poles, self.omega2)
        # A wild trial's magnitude must stay in range, also when it is squared.
        return self.sweep.weight * np.exp((logs + point.elements[:, -1:]).clip(max=-np.log(TINY) / 8))

    def trial(self, point: Sections) -> CostedSections:
        fitted = self.fitted(point)
        residual = fitted - self.target
        emphasis: Array | float = 1.0
        if self.penalty:
            # The last step to a bound scales the model, so it is relative violations that must be small.
            shares = (self.target / self.target.max(axis=1, keepdims=True)).clip(min=EXACT)
            emphasis = np.where(self.penalty * residual < 0, abs(self.penalty) / shares, 1)
            fitted *= emphasis
            residual *= emphasis
        price = np.square(self.penalties(point.elements[:, :-1], False)[0]).sum()
        if self.fixed_poles is None:
            price += np.square(self.penalties(point.poles, True)[0]).sum()
        # As a factor, the price vanishes with the error, so exact data are still fitted exactly.
        return CostedSections(
            point, fitted, residual, float(np.square(residual).sum() * (1 + price / residual.size)), emphasis
        )

    def levelled(self, point: Sections) -> CostedSections:
        """With each element at its best gain."""
        fitted = self.fitted(point)
        elements = point.elements.copy()
        overlap = (fitted * self.target).sum(axis=1)
        size = np.square(fitted).sum(axis=1)
        usable = (overlap > 0) & (size > 0)
        elements[usable, -1] += np.log(overlap[usable]) - np.log(size[usable])
        return self.trial(Sections(point.poles, elements))

    def penalties(self, theta: Array, poles: bool) -> tuple[Array, Array, Array]:
        """For each quadratic: its penalties (first axis), and their derivatives by log w and log z."""
        u, v, _ = sections.parts(theta)
        narrow = self.width(u) - v
        on = np.where((narrow > 0) & (poles or not self.may_notch), np.sqrt(_NARROW_PRICE), 0.0)
        rows = [(on * narrow, on * self.gradients[np.searchsorted(self.knots, u)], -on)]
        if poles:  # Poles far outside the band would give residues that cancel.
            real = np.where(v > 0, 1.0, 0.0)  # Of two real poles, the further counts.
            for side, edge in zip((-1, 1), self.band, strict=True):
                far = side * (u - edge) + real * v - np.log(_FAR_POLE)
                on = np.where(far > 0, 1.0, 0.0)
                rows.append((on * far, on * side, on * real))
        values, by_u, by_v = np.array(rows).swapaxes(0, 1)
        return values, by_u, by_v


def _nearest(roots: Array, most: int) -> Array:
    """Keep at most that many roots, the smallest. A pair that must lose one root leaves a real one."""
    if len(roots) <= most:
        return roots
    kept = roots[np.argsort(np.abs(roots), kind="stable")[:most]]
    if np.count_nonzero(kept.imag) % 2:
        kept[-1] = -abs(kept[-1])
    return kept


def _level(roots: Array) -> float:
    return float(np.log(np.hypot(np.abs(roots), 1)).sum())
