"""Foster and Cauer networks: a one-port as resistors, inductors and capacitors.

Foster's network has a cell for each term of the partial fractions. Cauer's ladder follows the continued
fraction about infinite frequency (Guillemin, 1957). The formulas here are for an impedance. Those for an
admittance are the dual: series and parallel change places, as do L and C, and R and 1 / R.
"""

import decimal
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from .. import ports
from ..checks import Array
from ..core.basis import to_coefficients
from ..core.fractions import Fractions
from ..core.linalg import SQRT_EPS
from ..core.poles import pair_starts
from .admittance import inverse

# A value that is this share of the terms that made it is the rounding of a fit, and stands for zero.
_NEGLIGIBLE = 1e-10
# A continued fraction loses digits at every step, so it is worked with this many for each pole.
_DIGITS_PER_POLE = 40
# A cell's values are divided by the real part of its residue. Under this share of it, the cell is split.
_LEAST_REAL_PART = 1e-6

PIN = "p1"
REFERENCE = "ref"


class OnePort(NamedTuple):
    """An impedance or an admittance: ``sum(residues / (s - poles)) + d + s e``."""

    poles: Array
    residues: Array
    d: float
    e: float
    is_impedance: bool


class Element(NamedTuple):
    """A resistor, an inductor or a capacitor between two nodes."""

    kind: str
    first: str
    second: str
    value: float


class _Part(NamedTuple):
    """An element of a network for an impedance: "R", "G", "L" or "C"."""

    kind: str
    value: float


class _Joined(NamedTuple):
    """Parts and smaller networks, in series or in parallel."""

    in_series: bool
    members: list["_Part | _Joined"]


def _series(*members: "_Part | _Joined") -> _Joined:
    return _Joined(True, list(members))


def _parallel(*members: "_Part | _Joined") -> _Joined:
    return _Joined(False, list(members))


def foster(port: OnePort) -> list[Element]:
    """Give the Foster network."""
    cells: list[_Part | _Joined] = []
    constants = [port.d]
    is_used = (port.poles.imag >= 0) & (port.residues != 0)
    terms = sorted(
        zip(port.poles[is_used], port.residues[is_used], strict=True), key=lambda term: abs(term[0])
    )

    # The cells go in series, the slowest first. That of a real pole is a resistor beside a capacitor.
    for pole, residue in terms:
        if pole.imag:
            cells += _pair_cells(pole, residue)
        elif pole.real < 0 and residue.real < 0:
            # r / (s - a) = r / -a  +  (r / a) s / (s - a): a resistor beside an inductor, less a constant.
            ohms = residue.real / pole.real
            constants.append(-ohms)
            cells.append(_parallel(_Part("R", ohms), _Part("L", ohms / -pole.real)))
        else:
            cells.append(_parallel(_Part("G", -pole.real / residue.real), _Part("C", 1 / residue.real)))

    ohms = _unless_negligible(sum(constants), max(np.abs(constants).max(), _smallest_term(port)))
    return _wire(_series(_Part("R", ohms), _Part("L", port.e), *cells), port.is_impedance)


def _smallest_term(port: OnePort) -> float:
    """Give the least size of a term on the scale of its own pole."""
    is_used = (port.poles != 0) & (port.residues != 0)
    return float(np.abs(port.residues[is_used] / port.poles[is_used]).min()) if is_used.any() else 0.0


def _unless_negligible(value: float, scale: float) -> float:
    return value if abs(value) > _NEGLIGIBLE * scale else 0.0


def _pair_cells(pole: complex, residue: complex) -> list[_Joined]:
    """Give a capacitor, beside a conductance, beside an inductor with its resistance (Antonini, 2003)."""
    if abs(residue.real) < _LEAST_REAL_PART * abs(residue):
        return _pair_cells(pole, residue + abs(residue)) + _pair_cells(pole, complex(-abs(residue)))

    # The pair is (s + zero) / (C (s^2 + 2 damping s + |pole|^2)).
    farads = 1 / (2 * residue.real)
    damping = -pole.real
    turn = pole.imag * residue.imag / residue.real
    zero = _unless_negligible(damping - turn, abs(pole))
    siemens = farads * _unless_negligible(damping + turn, abs(pole))
    henries = 1 / (farads * (pole.imag**2 + turn**2))
    coil = _series(_Part("R", henries * zero), _Part("L", henries))
    return [_parallel(_Part("G", siemens), _Part("C", farads), coil)]


def cauer(port: OnePort) -> list[Element]:
    """Give the Cauer ladder of a one-port whose poles are real."""
    is_used = port.residues != 0
    port = port._replace(poles=port.poles[is_used].real, residues=port.residues[is_used].real)
    with decimal.localcontext(decimal.Context(prec=_DIGITS_PER_POLE * (len(port.poles) + 1))):
        steps = list(_continued_fraction(*_polynomials(port)))

    # Build from the far end. Even steps are impedances in series, and odd ones admittances in parallel.
    rest: list[_Part | _Joined] = []
    for number, (slope, constant) in reversed(list(enumerate(steps))):
        if number % 2:
            rest = [_parallel(_Part("C", slope), _Part("G", constant), *rest)]
        else:
            rest = [_series(_Part("L", slope), _Part("R", constant), *rest)]
    return _wire(_series(*rest), port.is_impedance)


def _polynomials(port: OnePort) -> tuple[Array, Array]:
    """Give the numerator and the denominator, highest power first, as decimals."""
    d = _unless_negligible(port.d, _smallest_term(port))
    numerator = np.array([Decimal(port.e), Decimal(d)])
    denominator = np.array([Decimal(1)])

    # Add each fraction in turn, over the common denominator.
    for pole, residue in zip(port.poles, port.residues, strict=True):
        factor = np.array([Decimal(1), Decimal(-pole)])
        numerator = np.convolve(numerator, factor)
        numerator[2:] += Decimal(residue) * denominator
        denominator = np.convolve(denominator, factor)

    # An inductor's impedance vanishes at 0 Hz. A fit's does so only to rounding.
    if port.poles.all():
        terms = np.append(-port.residues / port.poles, d)
        if not _unless_negligible(terms.sum(), np.abs(terms).max()):
            numerator[-1] = Decimal(0)
    return np.trim_zeros(numerator, "f"), denominator


def _continued_fraction(numerator: Array, denominator: Array) -> Iterator[tuple[float, float]]:
    """Yield each quotient ``slope s + constant``. What is left is inverted for the next."""
    for _ in range(2 * len(denominator) + 2):  # Every other step, at the least, lowers a degree.
        if len(numerator) > len(denominator) + 1:
            raise ValueError("this model falls faster than 1 / s, which no ladder of R, L and C does")

        # Take out the term in s.
        slope = constant = Decimal(0)
        if len(numerator) > len(denominator):
            slope = numerator[0] / denominator[0]
            numerator = np.trim_zeros((numerator - slope * np.array([*denominator, Decimal(0)]))[1:], "f")

        # Take the value at infinity out only if it is the least, so that what is left stays passive.
        if len(numerator) == len(denominator):
            limit = numerator[0] / denominator[0]
            remainder = np.trim_zeros((numerator - limit * denominator)[1:], "f")
            if not len(remainder) or remainder[0] / denominator[0] > 0 or limit < 0:
                constant = limit
                numerator = remainder

        yield float(slope), float(constant)
        if not len(numerator):
            return
        numerator, denominator = denominator, numerator


def _wire(network: _Joined, is_impedance: bool) -> list[Element]:
    """Give the elements of a network for an impedance, or of its dual, with their nodes."""
    elements: list[Element] = []
    inner_nodes: list[str] = []

    def connect(member: _Part | _Joined, first: str, second: str) -> None:
        if isinstance(member, _Part):
            kind = member.kind if is_impedance else {"R": "G", "G": "R", "L": "C", "C": "L"}[member.kind]
            value = 1 / member.value if kind == "G" else member.value
            elements.append(Element("R" if kind == "G" else kind, first, second, float(value)))
            return

        # A part of value zero is a short in series, and an open in parallel.
        members = [other for other in member.members if isinstance(other, _Joined) or other.value]
        if member.in_series != is_impedance:
            for other in members:
                connect(other, first, second)
            return
        for other in members[:-1]:
            inner_nodes.append(node := f"n{len(inner_nodes) + 1}")
            connect(other, first, node)
            first = node
        connect(members[-1], first, second)

    connect(network, PIN, REFERENCE)
    return elements


def one_ports(model: Fractions, parameter: str | None, *, needs_real_poles: bool) -> list[OnePort]:
    """Give a model as an impedance or an admittance. An S is given as both, where they exist."""
    kind = ports.network_kind(ports.agreed_parameter(parameter, model.parameter), model.d.shape)
    if model.d.size > 1:
        raise ValueError("Foster and Cauer networks are for one port; use to_spice for more")
    if model.delay.any():
        raise ValueError("this model has a delay, which R, L and C cannot hold; use to_spice")
    if not (model.residues.any() or model.d.any() or model.e.any()) and kind != "S":
        raise ValueError(f"this {kind} is zero, so its network has no elements")

    found = [OnePort(model.poles, model.residues.ravel(), model.d.item(), model.e.item(), kind == "Z")]
    if kind == "S":
        found = _of_reflection(found[0], ports.reference_or_usual(model.z0, 1).item())
    usable = [port for port in found if not (needs_real_poles and port.poles.imag.any())]
    if not usable:
        raise ValueError(
            "a Cauer ladder needs real poles in Z or Y; fit one with real_poles=True, or use to_foster"
        )
    return usable


def _of_reflection(reflection: OnePort, ohms: float) -> list[OnePort]:
    """Give Z = z0 (2 / (1 - S) - 1) and Y = (2 / (1 + S) - 1) / z0, each unless it ends as a term in s."""
    coefficients = np.append(
        to_coefficients(reflection.residues, pair_starts(reflection.poles)), reflection.d
    )
    found = []
    for sign, unit in ((-1, ohms), (1, 1 / ohms)):
        if not reflection.e and abs(1 + sign * reflection.d) > SQRT_EPS:
            poles, residues, d = inverse(reflection.poles, sign * coefficients[None, None], np.eye(1))
            found.append(
                OnePort(poles, 2 * unit * residues.ravel(), unit * (2 * d.item() - 1), 0.0, sign < 0)
            )
    if not found:
        raise ValueError("an S with a term in s has no network; fit Z or Y")
    return found
