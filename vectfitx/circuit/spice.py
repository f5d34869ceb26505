"""A model as a SPICE subcircuit of resistors, capacitors and voltage-controlled sources.

Each input u has one node for each state of the real state space: a capacitor, a resistor for the
damping, and for a pair two sources that turn the states into each other. Sources then add the states
into a node w, on one ohm, for each output (compare Grivet-Talocia and Gustavsen, 2016, chapter 11).

A port with voltage v and current i is a resistor R beside a source, so that i = (v - w) / R. Then
    S:  u = 2 v - w,  w = sqrt(R) S u / sqrt(R),  with R = z0: u and w are twice the voltage waves;
    Y:  u = v,        w = u - R Y u;
    Z:  u = v - w,    w = Z u / R - u.
"""

import re
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import ports
from ..checks import Array
from ..core.basis import evaluate
from ..core.fractions import Fractions, coefficients_of
from ..core.poles import pole_groups
from ..core.stacking import matrix_shape
from ..core.transient import check_causal

# A node that would have no path to the reference gets one, at this share of its other conductances.
_LEAK = 1e-12
# A lossless resonance gets this damping, which is rounding.
_LEAST_DAMPING = 1e-15
# The oldest simulators read 80 columns.
_WIDTH = 78
_LONGEST_NAME = 60
# ngspice reads these as the ground node and as the temperature, wherever they stand.
_RESERVED = ("gnd", "temper")


class _Ports(NamedTuple):
    """``u = by_voltage v + by_output w``, and ``w = scale H u + direct u``."""

    ohms: Array
    by_voltage: float
    by_output: float
    scale: Array
    direct: float


def subcircuit_name(text: str) -> str:
    """Give the nearest name that every SPICE reads."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:_LONGEST_NAME]
    return name if name[:1].isalpha() and name.lower() not in _RESERVED else f"model_{name}".rstrip("_")


def netlist(model: Fractions, name: str, comment: str) -> str:
    """Give the text of the subcircuit."""
    check_causal(model.delay)
    rows, columns = matrix_shape(model.d.shape)
    coefficients = coefficients_of(model).reshape(rows, columns, -1)
    if model.parameter in ports.NETWORK_KINDS:
        kind = ports.network_kind(model.parameter, model.d.shape)
        form = _port_form(model, kind)
        pins = [f"p{k + 1}" for k in range(rows)]
        cards = [*_port_cards(form, _floats(model, kind)), *body(model, coefficients * form.scale[..., None])]
        about = f"{kind} parameters of {rows} port(s), each from its pin to ref"
        about += f", for {', '.join(f'{ohms:g}' for ohms in form.ohms)} ohms" if kind == "S" else ""
    else:
        pins = [f"in{k + 1}" for k in range(columns)] + [f"out{k + 1}" for k in range(rows)]
        cards = [*_buffer_cards(rows, columns), *body(model, coefficients)]
        about = "Transfer block: output voltages from input voltages, all against ref"
    title = f"{about}. Order {len(model.poles)}, written by vectfitx."
    if model.modes is not None:
        title += f"\nNote: {ports.modes_note(model.modes)}."
    opening = wrapped(".subckt", name, *pins, "ref")
    return "\n".join([*comments(title), *comments(comment), *opening, *cards, f".ends {name}", ""])


def wrapped(*words: str) -> list[str]:
    return textwrap.wrap(" ".join(words), _WIDTH, subsequent_indent="+ ", break_long_words=False)


def comments(text: str) -> Iterator[str]:
    for line in text.splitlines():
        # A backslash continues a line, and some simulators expand what is in braces or quotes.
        plain = re.sub(r"[^ -~]|[\\{}'\"`$;]", "?", line.replace("\t", " "))
        yield from textwrap.wrap(plain, _WIDTH, initial_indent="* ", subsequent_indent="* ")


def card(name: str, nodes: str, value: float) -> str:
    if not np.isfinite(value):
        raise ValueError(
            f"the model's values are too far out of range for a circuit: {name} would be {value}"
        )
    return f"{name} {nodes} {float(value)!r}"


def feed(name: str, into: str, control: str, gain: float) -> list[str]:
    """Give the source that drives `gain` times the voltage at `control` into a node, unless it is zero."""
    return [card(f"G{name}", f"ref {into} {control} ref", gain)] if gain else []


def typical_size(model: Fractions) -> float:
    """Give the size of the response on the scale of its poles, away from their peaks."""
    moduli = np.abs(model.poles[model.poles != 0]) if model.poles.any() else np.ones(1)
    values = evaluate(moduli * np.exp(0.25j * np.pi), model.poles, coefficients_of(model))
    return float(np.median(np.abs(values).max(axis=0))) or 1.0


def _port_form(model: Fractions, kind: str) -> _Ports:
    count = matrix_shape(model.d.shape)[0]
    if kind == "S":
        ohms = ports.reference_or_usual(model.z0, count)
        return _Ports(ohms, 2.0, -1.0, np.sqrt(ohms[:, None] / ohms), 0.0)
    # Any resistance gives the same circuit; one of the model's own size loses no digits.
    size = 10 ** np.rint(np.log10(typical_size(model)))
    if kind == "Y":
        return _Ports(np.full(count, 1 / size), 1.0, 0.0, np.full((count, count), -1 / size), 1.0)
    return _Ports(np.full(count, size), 1.0, -1.0, np.full((count, count), 1 / size), -1.0)


def _floats(model: Fractions, kind: str) -> bool:
    """Tell whether the network has no operating point with its ports open, as a series element has none."""
    if kind == "Z" or not model.poles.all():
        return False
    at_dc = evaluate(np.zeros(1), model.poles, coefficients_of(model)).reshape(matrix_shape(model.d.shape))
    conductance = np.eye(len(at_dc)) - at_dc if kind == "S" else at_dc / typical_size(model)
    return bool(np.linalg.svd(conductance, compute_uv=False)[-1] < _LEAK)


def _port_cards(form: _Ports, leaks: bool) -> Iterator[str]:
    for k, ohms in enumerate(form.ohms, 1):
        yield card(f"Rp{k}", f"p{k} ref", ohms / (1 + _LEAK) if leaks else ohms)
        yield from feed(f"p{k}", f"p{k}", f"w{k}", 1 / ohms)
        yield card(f"Ru{k}", f"u{k} ref", 1)
        yield from feed(f"uv{k}", f"u{k}", f"p{k}", form.by_voltage)
        yield from feed(f"uw{k}", f"u{k}", f"w{k}", form.by_output)
        yield card(f"Rw{k}", f"w{k} ref", 1)
        yield from feed(f"wu{k}", f"w{k}", f"u{k}", form.direct)


def _buffer_cards(rows: int, columns: int) -> Iterator[str]:
    for k in range(1, columns + 1):
        yield card(f"Rin{k}", f"in{k} ref", 1 / _LEAK)
        yield card(f"Ru{k}", f"u{k} ref", 1)
        yield from feed(f"u{k}", f"u{k}", f"in{k}", 1)
    for k in range(1, rows + 1):
        yield card(f"Rw{k}", f"w{k} ref", 1)
        yield card(f"Eout{k}", f"out{k} ref w{k} ref", 1)


def body(model: Fractions, coefficients: Array) -> Iterator[str]:
    """Give the cards from the nodes u to the nodes w."""
    rows, columns = coefficients.shape[:2]
    delays = model.delay.reshape(rows, columns)
    moduli = np.abs(model.poles)
    slowest = moduli[moduli > 0].min() if moduli.any() else 1.0
    for j in range(columns):
        # A delayed element is summed on a node of its own, at the near end of a matched line.
        sums = [f"a{i + 1}_{j + 1}" if delays[i, j] else f"w{i + 1}" for i in range(rows)]
        for i in np.flatnonzero(delays[:, j]).tolist():
            yield from line_cards(f"{i + 1}_{j + 1}", f"w{i + 1}", delays[i, j])
        sources = {f"u{j + 1}": coefficients[:, j, -2]}
        for first, size in zip(*pole_groups(model.poles), strict=True):
            group = coefficients[:, j, first : first + size]
            if not group.any():
                continue
            pole = model.poles[first]
            rate = abs(pole) or slowest
            # The gain is shared between the way in and the way out, to keep both near 1.
            drive = np.sqrt(np.abs(group).max() / rate)
            nodes = [f"x{j + 1}_{first + k + 1}" for k in range(size)]
            yield from _state_cards(nodes, f"u{j + 1}", pole, rate, drive)
            sources |= {node: group[:, k] / (rate * drive) for k, node in enumerate(nodes)}
        if farads := np.abs(coefficients[:, j, -1]).max():
            yield from _derivative_cards(j + 1, farads)
            sources[f"s{j + 1}"] = -coefficients[:, j, -1] / farads
        for node, gains in sources.items():
            for i, gain in enumerate(gains):
                yield from feed(f"o{i + 1}{node}", sums[i], node, gain)


def _state_cards(nodes: list[str], source: str, pole: complex, rate: float, drive: float) -> Iterator[str]:
    """Give one real state, or the two of a pair, with time in units of 1 / rate."""
    damping = -pole.real / rate
    least = _LEAST_DAMPING if pole.imag else _LEAK
    for node in nodes:
        yield card(f"C{node}", f"{node} ref", 1 / rate)
        yield card(f"R{node}", f"{node} ref", 1 / (damping if abs(damping) > least else least))
    yield from feed(f"i{nodes[0]}", nodes[0], source, drive * len(nodes))
    if pole.imag:
        yield from feed(nodes[0], nodes[0], nodes[1], pole.imag / rate)
        yield from feed(nodes[1], nodes[1], nodes[0], -pole.imag / rate)


def _derivative_cards(k: int, farads: float) -> Iterator[str]:
    """Give a node s at -s C u: a source holds u across a capacitor, whose current flows in one ohm.

    An inductor would be simpler, but LTspice gives each a resistance of its own.
    """
    yield card(f"Es{k}", f"c{k} ref s{k} u{k}", 1)
    yield card(f"Cs{k}", f"c{k} s{k}", farads)
    yield card(f"Rs{k}", f"s{k} ref", 1)


def line_cards(label: str, output: str, delay: float) -> Iterator[str]:
    # Two ohms in parallel with a line of two ohms are the one ohm that a sum is taken on.
    yield card(f"Ra{label}", f"a{label} ref", 2)
    yield f"T{label} a{label} ref b{label} ref Z0=2 TD={float(delay)!r}"
    yield card(f"Rb{label}", f"b{label} ref", 2)
    yield from feed(f"b{label}", output, f"b{label}", 1)
