"""Pole sets. Throughout the package the two poles of a conjugate pair are adjacent."""

import numpy as np

from ..checks import Array

# Poles typed to ten digits, or computed in complex arithmetic, are conjugate only this well.
_CONJUGATE_TOLERANCE = 1e-10
# Gustavsen and Semlyen (1999) start with this damping: light enough to keep the basis well conditioned.
START_DAMPING = 0.01


def pair_starts(poles: Array) -> Array:
    """The index of the first pole of each pair."""
    return poles.imag.nonzero()[0][::2]


def pole_groups(poles: Array) -> tuple[Array, Array]:
    """Give the first index and the size, 1 or 2, of each real pole and each pair."""
    leads = np.ones(len(poles), bool)
    leads[pair_starts(poles) + 1] = False
    starts = np.flatnonzero(leads)
    return starts, np.where(poles.imag[starts] == 0, 1, 2)


def pair_up(poles: Array, name: str = "poles") -> tuple[Array, Array]:
    """Move each conjugate next to its partner. Returns the poles and the permutation."""
    poles = poles.astype(complex)

    # As a rule they are in pairs already.
    index = poles.imag.nonzero()[0]
    first = index[::2]
    second = index[1::2]
    if len(index) % 2 == 0 and ((first + 1 == second) & (poles[first].conj() == poles[second])).all():
        return poles, np.arange(len(poles))

    # Otherwise give each pole, in turn, the nearest to its conjugate among those that are left.
    order = []
    left = list(range(len(poles)))
    while left:
        i = left.pop(0)
        order.append(i)
        slack = _CONJUGATE_TOLERANCE * abs(poles[i])
        distance = np.abs(poles[left] - poles[i].conjugate())
        if abs(poles[i].imag) <= slack:
            poles[i] = poles[i].real
        elif left and distance.min() <= slack:
            order.append(left.pop(int(distance.argmin())))
            poles[order[-1]] = poles[i].conjugate()
        else:
            raise ValueError(
                f"{name}[{i}] = {poles[i]} has no conjugate; "
                "a model that is real in the time domain needs complex poles in pairs"
            )
    return poles[order], np.array(order)


def with_conjugates(upper: Array) -> Array:
    """Each value followed by its conjugate."""
    both = upper.repeat(2)
    both[1::2] = upper.conj()
    return both


def sort_poles(poles: Array) -> Array:
    """The order of the MATLAB routines: real poles, then pairs by modulus, upper pole first."""
    reals = poles.real[poles.imag == 0]
    upper = poles[poles.imag > 0]
    if len(upper) == 0:
        return np.sort(reals).astype(complex)
    reals = reals[np.argsort(np.abs(reals), kind="stable")]
    return np.concatenate([reals, with_conjugates(upper[np.argsort(np.abs(upper), kind="stable")])])


def mirror(poles: Array) -> Array:
    """Reflect the right half-plane onto the left."""
    return np.where(poles.real > 0, -poles.conj(), poles)


def real_blocks(poles: Array) -> tuple[Array, Array]:
    """Real A and b such that (sI - A)^-1 b is the real basis."""
    first = pair_starts(poles)
    a = np.diag(poles.real)
    b = np.ones(len(poles))
    a[first, first + 1] = poles.imag[first]
    a[first + 1, first] = -poles.imag[first]
    b[first] = 2
    b[first + 1] = 0
    return a, b


def spread_poles(low: float, high: float, order: int, *, log: bool) -> Array:
    """Starting poles over a band in rad/s: pairs damped by 1 %, and a real pole if `order` is odd."""
    space = np.geomspace if log else np.linspace
    middle = space(low, high, 3)[1:2]
    omega = middle if order // 2 == 1 else space(low, high, order // 2)
    return np.concatenate([-middle[: order % 2], with_conjugates(omega * (1j - START_DAMPING))])


def real_in_place_of_pairs(poles: Array) -> Array:
    """Give two real poles for each pair: on either side of its modulus, the further apart the less damped."""
    turns = np.arctan2(poles.imag, np.abs(poles.real))
    return np.copysign(np.abs(poles) * np.exp(turns / 2), poles.real) + 0j
