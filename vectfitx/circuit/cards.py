"""The lines of a SPICE netlist, in a form that every simulator reads."""

import re
import textwrap
from collections.abc import Iterator

import numpy as np

# A node that would have no path to the reference gets one, at this share of its other conductances.
LEAK = 1e-12
# The oldest simulators read 80 columns.
_WIDTH = 78
_LONGEST_NAME = 60
# ngspice reads these as the ground node and as the temperature, wherever they stand.
_RESERVED = ("gnd", "temper")


def subcircuit_name(text: str) -> str:
    """Give the nearest name that every SPICE reads."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:_LONGEST_NAME]
    return name if name[:1].isalpha() and name.lower() not in _RESERVED else f"model_{name}".rstrip("_")


def fold_card(*words: str) -> list[str]:
    """Give one card, on as many lines as it needs."""
    return textwrap.wrap(" ".join(words), _WIDTH, subsequent_indent="+ ", break_long_words=False)


def comments(text: str) -> Iterator[str]:
    """Give comment lines that no simulator can take for anything else."""
    for line in text.splitlines():
        # A backslash continues a line, and some simulators expand what is in braces or quotes.
        plain = re.sub(r"[^ -~]|[\\{}'\"`$;]", "?", line.replace("\t", " "))
        yield from textwrap.wrap(plain, _WIDTH, initial_indent="* ", subsequent_indent="* ")


def card(name: str, nodes: str, value: float) -> str:
    """Give one element, with all the digits of its value."""
    if not np.isfinite(value):
        raise ValueError(
            f"the model's values are too far out of range for a circuit: {name} would be {value}"
        )
    return f"{name} {nodes} {float(value)!r}"


def feed(name: str, into: str, control: str, gain: float) -> list[str]:
    """Give the source that drives `gain` times the voltage at `control` into a node, unless it is zero."""
    return [card(f"G{name}", f"ref {into} {control} ref", gain)] if gain else []


def quiet_load(node: str, siemens: float = 1.0, usual_ohms: float = 1.0) -> list[str]:
    """Give a conductance from a node to ref that has no thermal noise.

    It is a source that its own voltage controls. Some simulators refuse a node with no resistor to ground,
    so one of 1 / LEAK times the usual resistance there carries a share, whose noise is as small.
    """
    leak = LEAK / usual_ohms
    return [card(f"R{node}", f"{node} ref", 1 / leak), *feed(f"r{node}", node, node, leak - siemens)]


def delay_line(label: str, output: str, delay: float, options: str = "") -> Iterator[str]:
    """Give a matched lossless line. A current into its node a comes out into `output`, that much later."""
    # Two ohms in parallel with a line of two ohms are the one ohm that a sum is taken on.
    yield from quiet_load(f"a{label}", 1 / 2)
    yield f"T{label} a{label} ref b{label} ref Z0=2 TD={float(delay)!r}{options}"
    yield from quiet_load(f"b{label}", 1 / 2)
    yield from feed(f"b{label}", output, f"b{label}", 1)
