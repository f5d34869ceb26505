"""A whole line as a SPICE subcircuit.

Each end draws i = Yc v - q, where q is the wave that arrives, and sends the wave w = Yc v + i. The far end
gets q = sum over the groups of H_g w, each through a matched lossless line for every conductor. Currents are
carried as voltages, times a resistance of the line's own size. Yc and each H_g are the blocks of `spice`.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..checks import Array
from ..core.fractions import Fractions
from . import spice
from .cards import comments, delay_line, feed, fold_card, quiet_load

# ngspice puts a breakpoint one delay after each kink at a line's end, and between the ends those multiply.
# A kink is a change of slope by REL times the slope, plus ABS. No slope can change by more than twice itself.
_NO_BREAKPOINTS = " REL=10 ABS=10"
_NOTE = "If your simulator refuses REL and ABS, delete them from the T cards, or write with portable=True."


def netlist(
    yc: Fractions, groups: Sequence[Fractions], delays: Array, name: str, comment: str, *, is_portable: bool
) -> str:
    """Give the text of the subcircuit, and of the blocks that it uses."""
    # Yc and each group of H are written once, as a subcircuit that both ends use.
    size = len(yc.d)
    ohms = 10 ** -np.rint(np.log10(spice.typical_size(yc)))
    blocks = [*_block_cards(f"{name}_yc", yc, ohms)]
    for number, group in enumerate(groups, 1):
        blocks += _block_cards(f"{name}_h{number}", group, 1.0)

    # The two ends mirror each other.
    pins = [f"{end}{k + 1}" for end in ("near", "far") for k in range(size)]
    options = "" if is_portable else _NO_BREAKPOINTS
    body = [*_end_cards(name, size, delays, ohms, options, "near", "far")]
    body += _end_cards(name, size, delays, ohms, options, "far", "near")
    title = f"A line of {size} conductor(s), each from its near pin to its far one. Written by vectfitx."
    title += "" if is_portable else f"\n{_NOTE}"
    lines = [*comments(title), *comments(comment), *fold_card(".subckt", name, *pins, "ref")]
    return "\n".join([*lines, *body, f".ends {name}", *blocks, ""])


def _block_cards(name: str, model: Fractions, factor: float) -> Iterator[str]:
    """Give a subcircuit that drives the currents `factor` H u into its pins w. Its pins u draw none."""
    size = len(model.d)
    yield from fold_card(".subckt", name, *(f"{side}{k + 1}" for side in "uw" for k in range(size)), "ref")
    yield from spice.body(model, np.full(size, factor), np.ones(size))
    yield f".ends {name}"


def _end_cards(
    name: str, size: int, delays: Array, ohms: float, options: str, here: str, there: str
) -> Iterator[str]:
    """Give the cards of the end `here`. Its nodes y, q and w hold Yc v and the two waves."""

    def nodes(prefix: str) -> list[str]:
        return [f"{prefix}{k + 1}" for k in range(size)]

    yield from fold_card(f"Xy{here}", *nodes(here), *nodes(f"y{here}"), "ref", f"{name}_yc")
    for pin in nodes(here):
        # The pin draws Yc v - q.
        yield from quiet_load(pin, 0, ohms)
        for control, sign in ((f"y{pin}", -1), (f"q{pin}", 1)):
            yield from feed(f"i{control}", pin, control, sign / ohms)

        # Each of those nodes sums its currents on one ohm. The wave that is sent is Yc v + i = 2 Yc v - q.
        for node in "yqw":
            yield from quiet_load(f"{node}{pin}")
        yield from feed(f"wy{pin}", f"w{pin}", f"y{pin}", 2)
        yield from feed(f"wq{pin}", f"w{pin}", f"q{pin}", -1)

    # That wave goes through each group, and then through its delay, to the other end.
    for number, delay in enumerate(delays, 1):
        yield from fold_card(
            f"Xh{number}{here}", *nodes(f"w{here}"), *nodes(f"a{number}{here}"), "ref", f"{name}_h{number}"
        )
        for label, arrival in zip(nodes(f"{number}{here}"), nodes(f"q{there}"), strict=True):
            yield from delay_line(label, arrival, delay, options)
