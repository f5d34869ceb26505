"""Spectral factorisation: |F|^2 = F(s) F(-s), and F takes the roots in the left half-plane.

Source: De Tommasi, Gustavsen and Dhaene (2010), equations 6 and 7, and section 8 for imaginary zeros.
"""

import numpy as np

from ..checks import Array
from ..core.basis import basis
from ..core.linalg import EPS
from ..core.zeros import find_zeros
from .magnitudes import Factored
from .nonnegative import below_zero
from .square import left_roots

# Two crossings this close, over their place, may be one double root.
_NEIGHBOURS = 0.1
# The least distance from the axis, over its place, that a root keeps through a square root.
_OFF_THE_AXIS = 4 * EPS


def spectral_factor(poles: Array, coefficients: Array) -> Factored:
    """The minimum-phase function whose squared magnitude has these coefficients in x = s^2.

    Where the square changes sign, its zeros +-jw become +-w; the magnitude then differs.
    """
    zeros = []
    log_gains = []
    for row in coefficients:
        squares, log_gain = find_zeros(poles**2, row)
        zeros.append(left_roots(_rejoin_double_roots(squares, poles**2, row)))
        log_gains.append(log_gain / 2)
    return Factored(poles, zeros, np.array(log_gains))


def _rejoin_double_roots(zeros: Array, poles: Array, coefficients: Array) -> Array:
    """A square that only touches zero has a double root, which rounding may split into two crossings."""
    crossings = np.flatnonzero((zeros.imag == 0) & (zeros.real < 0))
    crossings = crossings[np.argsort(zeros.real[crossings])]
    zeros = zeros.copy()
    for i, j in zip(crossings[:-1], crossings[1:], strict=True):
        middle = (zeros[i].real + zeros[j].real) / 2
        half = abs(zeros[i].real - zeros[j].real) / 2
        is_taken = zeros[i].imag != 0
        if is_taken or half > _NEIGHBOURS * abs(middle):
            continue

        # If the square is zero to rounding between the two, make them a pair just off the axis.
        rows = basis(np.array([middle]), poles, len(coefficients) - len(poles))
        if not below_zero(coefficients, rows)[0] and not below_zero(-coefficients, rows)[0]:
            zeros[[i, j]] = middle + 1j * max(half, _OFF_THE_AXIS * abs(middle)) * np.array([1, -1])
    return zeros
