"""Roots as sections s^2 + 2 z w s + w^2, and s + w for an odd one out.

The parameters, theta, are u = log w of every quadratic, then their v = log z, then the odd log w. Any values
give left half-plane roots, and a pair can pass from complex to real.
"""

import numpy as np

from ..checks import Array
from ..core.poles import sort_poles, with_conjugates


def parts(theta: Array) -> tuple[Array, Array, Array]:
    """Views of log w, log z and the odd log w, along the last axis."""
    half = theta.shape[-1] // 2
    return theta[..., :half], theta[..., half : 2 * half], theta[..., 2 * half :]


def to_sections(roots: Array) -> Array:
    """The closest real roots share a section, since those may want to become a pair."""
    # A pair is a section as it stands.
    upper = roots[roots.imag > 0]
    left = list(np.sort(np.log(-roots.real[roots.imag == 0])))
    u = list(np.log(np.abs(upper)))
    v = list(np.log(-upper.real / np.abs(upper)))

    # Two real roots a and b have w = sqrt(a b) and z = (a + b) / (2 w).
    while len(left) > 1:
        k = int(np.diff(left).argmin())
        low = left.pop(k)
        high = left.pop(k)
        u.append((low + high) / 2)
        v.append(np.log(np.cosh((high - low) / 2)))
    return np.array(u + v + left)


def to_roots(theta: Array) -> Array:
    """Give the sorted roots of one row of parameters."""
    w, z, odd = (np.exp(part) for part in parts(theta))
    real = z >= 1
    root = np.sqrt(np.abs((z - 1) * (z + 1)))

    # The smaller of two real roots is found by division, so that nothing cancels.
    ratio = (z + root)[real]
    pairs = with_conjugates((w * (-z + 1j * root))[~real])
    return sort_poles(np.concatenate([-odd, -w[real] * ratio, -w[real] / ratio, pairs]))


def _terms(theta: Array) -> tuple[Array, Array, Array]:
    """Give t = w^2 and (2 z w)^2 of each quadratic, and the odd w^2, as columns.

    With x the square of the frequency, |quadratic|^2 = (t - x)^2 + (2 z w)^2 x.
    """
    u, v, odd = (part[..., None] for part in parts(theta))
    return np.exp(2 * u), 4 * np.exp(2 * (u + v)), np.exp(2 * odd)


def log_scale(theta: Array) -> Array:
    """The log of what the sections are divided by, so that a root far away does not move the gain."""
    t, damping, odd = _terms(theta)
    return (np.log(1 + damping + t * t).sum(axis=(-2, -1)) + np.log(1 + odd).sum(axis=(-2, -1))) / 2


def squares(theta: Array, omega2: Array) -> Array:
    """|section|^2 after scaling: one row for each section."""
    t, damping, odd = _terms(theta)
    root = 1 / np.sqrt(1 + damping + t * t)

    # These arrays are large, so the arithmetic is done in place.
    rows = t - omega2
    rows *= root
    rows *= rows
    rows += damping * root**2 * omega2
    return np.concatenate([rows, (odd + omega2) / (1 + odd)], axis=-2) if odd.size else rows


def log_magnitude(theta: Array, omega2: Array) -> Array:
    """Of the product of all sections. Logarithms are slow, and a product of four cannot overflow."""
    rows = squares(theta, omega2)
    whole = rows.shape[-2] // 4 * 4
    fours = rows[..., :whole, :].reshape(*rows.shape[:-2], 4, whole // 4, len(omega2)).prod(axis=-3)
    return (np.log(fours).sum(axis=-2) + np.log(rows[..., whole:, :].prod(axis=-2))) / 2


def slopes(theta: Array, omega2: Array) -> Array:
    """Derivatives of the log magnitude: one row for each parameter."""
    t, damping, odd = _terms(theta)
    half = t.shape[-2]
    scale = 1 + damping + t * t
    rows = np.empty((*theta.shape, len(omega2)))

    # With Q = (t - x)^2 + damping x, the log magnitude of a quadratic is (log Q - log scale) / 2.
    # These arrays are large, so the two parts of `rows` are filled in place.
    by_u = rows[..., :half, :]
    by_v = rows[..., half : 2 * half, :]
    np.subtract(t, omega2, out=by_u)
    np.multiply(damping, omega2, out=by_v)
    inverse = 1 / (by_u**2 + by_v)

    # By v, it changes by damping x / Q - damping / scale.
    by_v *= inverse
    by_v -= damping / scale

    # By u, it changes by as much, and by 2 t ((t - x) / Q - t / scale) more.
    by_u *= inverse
    by_u -= t / scale
    by_u *= 2 * t
    by_u += by_v

    rows[..., 2 * half :, :] = odd / (odd + omega2) - odd / (1 + odd)
    return rows
