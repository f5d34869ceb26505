"""Passivity of a whole line: the test, and the nearest residues of Yc and H that pass it.

A line is passive if the Hermitian parts of Ye, Yo and Yc have no negative eigenvalue. By congruence, the
first two are those of (I - H) Yc (I + H)^H and of its mirror, which are linear in Yc and concave in H. So
each violating direction gives a cutting plane (Kelley, 1960), and the nearest point under the cuts is a
problem of non-negative least squares (Lawson and Hanson, 1974, chapter 23).
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from ..checks import Array
from ..core.linalg import ROUNDING, TINY, row_norms
from ..passivity.slack import EXCUSED, hermitian_part, in_batches
from ..passivity.sweep import Sweep, deepened, grid
from .approximation import Series
from .parameters import norms
from .waves import even_and_odd

# Where the groups' phases matter, each turn of the longest delay is sampled this often; with at most so many
# samples while the residues still move, and in a verdict.
_SAMPLES_PER_TURN = 10
_ROUGH_SAMPLES = 1500
_MOST_SAMPLES = 10_000
_MOST_ROUNDS = 30
_CUTS_PER_ROUND = 200
_MOST_CUTS = 600
# A cut asks for this share of its violation more.
_OVERSHOOT = 0.15
# A violation is slight up to this share of the admittance.
_SLIGHT = 0.02


class LineSlack:
    """The least eigenvalue of those Hermitian parts at each frequency, over the size of its matrix."""

    def __init__(self, yc: Series, h: Series) -> None:
        self.yc = yc
        self.h = h
        self.size = round(len(h.coefficients) ** 0.5)

    def waves(self, omega: Array) -> tuple[Array, Array]:
        return self.yc.values(omega), self.h.values(omega)

    def admittances(self, omega: Array) -> Array:
        """Give Ye, Yo and Yc: 3 x Ns x n x n."""
        yc, h = self.waves(omega)
        return np.concatenate([even_and_odd(yc, h), yc[None]])

    def __call__(self, omega: Array, *, excused: bool = True) -> Array:
        def least(part: Array) -> Array:
            both = self.admittances(part)
            return (np.linalg.eigvalsh(hermitian_part(both))[..., 0] / norms(both).clip(min=TINY)).min(axis=0)

        return in_batches(least, omega, 16 * self.size**2) + EXCUSED * excused

    def is_bounded(self, omega: Array) -> Array:
        """Tell where the line is passive whatever the phases of its delays.

        With Yc's Hermitian part scaled to I, and a the sum of the groups' norms, a^2 + 2 a |Im Yc| < 1 proves
        it.
        """
        yc = self.yc.values(omega)
        values, vectors = np.linalg.eigh(hermitian_part(yc))
        roots = np.sqrt(values.clip(min=EXCUSED * np.abs(values).max(axis=1, keepdims=True) + TINY))[:, None]
        into, out_of = (vectors / roots).conj().swapaxes(1, 2), vectors * roots
        ends = np.cumsum([len(poles) for poles in self.h.poles])[:-1]
        groups = zip(self.h.poles, np.split(self.h.coefficients, ends, axis=1), strict=True)
        parts = [
            into @ Series([poles], np.zeros(1), False, own, own).values(omega) @ out_of
            for poles, own in groups
        ]
        total = np.linalg.norm(parts, 2, axis=(2, 3)).sum(axis=0)
        skew = norms(into @ (yc - hermitian_part(yc)) @ into.conj().swapaxes(1, 2))
        # With some to spare for what the grid does not see.
        return (values[:, 0] > 0) & (total**2 + 2 * total * skew < 1 - _OVERSHOOT)

    def frequencies(self, most: int) -> Array:
        """Give a grid that follows the poles, and also the delays wherever no bound makes that needless."""
        omega = grid(np.concatenate([*self.yc.poles, *self.h.poles]))
        is_bounded = self.is_bounded(omega)
        turns = np.diff(omega) * self.h.delays.max() / (2 * np.pi) * ~(is_bounded[1:] & is_bounded[:-1])
        counts = _SAMPLES_PER_TURN * turns
        # Where they are too many, the intervals with the most turns are sampled more thinly.
        limits = np.geomspace(1, most, 100)
        limit = limits[np.minimum(counts, limits[:, None]).sum(axis=1) <= most].max(initial=1)
        counts = np.ceil(counts.clip(max=limit).clip(min=1 + most // (4 * len(omega)))).astype(int)
        places = np.append(0, counts.cumsum())
        return np.interp(np.arange(places[-1] + 1), places, omega)

    def swept(self, most: int = _MOST_SAMPLES) -> Sweep:
        omega = self.frequencies(most)
        return deepened(self, Sweep(omega, self(omega)), rough=most < _MOST_SAMPLES)


def made_passive(
    yc: Series, h: Series, margin: float, report: Callable[[Series, Series], object]
) -> tuple[Series, Series, bool]:
    """Give the nearest passive Yc and H, and whether they are that.

    Each cut asks for the share `margin` of the admittance as loss. `report` gets each round's.
    """
    slack = LineSlack(yc, h)
    counts = [yc.coefficients.size]
    change = np.zeros(yc.coefficients.size + h.coefficients.size)
    cuts, bounds, idle = np.zeros((0, len(change))), np.zeros(0), np.zeros(0)
    for _ in range(_MOST_ROUNDS):
        sweep = slack.swept(_ROUGH_SAMPLES)
        if sweep.slack.min() >= 0 and (sweep := slack.swept()).slack.min() >= 0:
            return slack.yc, slack.h, True
        new, needed = _cuts(slack, _violated(sweep), margin)
        cuts, bounds = np.vstack([cuts, new]), np.append(bounds, needed + new @ change)
        change, binds = _least_distance(cuts, bounds)
        # Cuts that contradict each other leave nothing of the fit.
        if np.abs(change).max() > np.abs(h.coefficients @ h.factor.T).max():
            break
        # A cut that is dropped as soon as it is slack comes back, and the rounds go in circles.
        idle = np.where(binds, 0, np.append(idle, np.zeros(len(new))) + 1)
        kept = np.sort(np.argsort(idle, kind="stable")[:_MOST_CUTS])
        cuts, bounds, idle = cuts[kept], bounds[kept], idle[kept]
        slack = LineSlack(*map(_changed, (yc, h), np.split(change, counts)))
        report(slack.yc, slack.h)
    return slack.yc, slack.h, bool(slack.swept().slack.min() >= 0)


def _violated(sweep: Sweep) -> Array:
    """Give the bottoms of the deepest dips, and some other places of each violation."""
    dips = sweep.dips()
    dips = dips[np.argsort(sweep.slack[dips])[: _CUTS_PER_ROUND // 2]]
    active = np.flatnonzero(sweep.slack < 0)
    return sweep.omega[
        np.union1d(dips[sweep.slack[dips] < 0], active[:: 1 + 2 * len(active) // _CUTS_PER_ROUND])
    ]


def _cuts(slack: LineSlack, omega: Array, margin: float) -> tuple[Array, Array]:
    """Give unit normals in the coordinates in which the error is a sphere, and how far each must move."""
    yc, h = slack.waves(omega)
    both = slack.admittances(omega)
    values, vectors = np.linalg.eigh(hermitian_part(both))
    sizes = np.abs(np.einsum("ekim,ekij,ekjm->ekm", vectors.conj(), both, vectors))
    is_cut = values < margin * sizes
    # Where Yc itself is active, that is mended first.
    is_cut[:2] &= values[2, :, :1] > 0
    half, sample, mode = np.nonzero(is_cut)
    u = vectors[half, sample, :, mode][..., None]
    sign = np.array([1, -1, 0])[half, None, None]
    signed = sign * h[sample]
    # With (I + H)^H v = u and a = (I - H)^H v, the eigenvalue is Re(a^H Yc u). For Yo, H changes its sign;
    # for Yc, it is 0.
    v = np.linalg.solve((np.eye(slack.size) + signed).conj().swapaxes(1, 2), u)
    a = 2 * v - u
    # Where H has gain, a negative Yc would pass too. So a deep violation is for H alone to mend.
    is_slight = (-values < _SLIGHT * sizes)[half, sample, mode, None, None] | (sign == 0)
    by_yc = a.conj() * u.swapaxes(1, 2) * is_slight
    pull = yc[sample].conj().swapaxes(1, 2) @ a - yc[sample] @ u
    by_h = sign * v.conj() * pull.swapaxes(1, 2)
    normals = []
    for series, slopes in ((slack.yc, (by_yc + by_yc.swapaxes(1, 2)) / 2), (slack.h, by_h)):
        whitened = solve_triangular(series.factor, series.rows(omega), trans="T").T[sample]
        normals.append((slopes.reshape(len(u), -1, 1) * whitened[:, None]).real.reshape(len(u), -1))
    cuts = np.hstack(normals)
    depths = -values[half, sample, mode]
    # The margin must not exceed the real part that a resonance can have.
    needed = depths + _OVERSHOOT * np.minimum(depths.clip(min=0), _OVERSHOOT * sizes[half, sample, mode])
    needed += margin * sizes[half, sample, mode]
    # The directions of one matrix make one cut, in which each counts by what it lacks.
    starts = np.flatnonzero(np.diff(half * len(omega) + sample, prepend=-1))
    shares = needed / row_norms(cuts) ** 2
    cuts, needed = np.add.reduceat(cuts * shares[:, None], starts), np.add.reduceat(needed * shares, starts)
    lengths = row_norms(cuts)
    return cuts / lengths[:, None], needed / lengths


def _least_distance(normals: Array, bounds: Array) -> tuple[Array, Array]:
    """Give the shortest y with normals @ y >= bounds, and tell which of those bind."""
    from scipy.optimize import nnls

    scale = max(bounds.max(), TINY)
    # The dual problem needs only the products of the cuts.
    gram = normals @ normals.T + np.outer(bounds, bounds) / scale**2
    factor = np.linalg.cholesky(gram + len(gram) * ROUNDING * np.diag(gram.diagonal())).T
    shares = nnls(factor, solve_triangular(factor, bounds / scale, trans="T"), maxiter=30 * len(gram))[0]
    return scale * (shares @ normals) / max(1 - shares @ bounds / scale, ROUNDING), shares > 0


def _changed(series: Series, change: Array) -> Series:
    steps = solve_triangular(series.factor, change.reshape(series.coefficients.shape).T).T
    return series._replace(coefficients=series.coefficients + steps)
