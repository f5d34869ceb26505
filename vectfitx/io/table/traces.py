"""Pairing named columns into responses, by their traces."""

import re
from typing import NamedTuple

import numpy as np

from ... import checks
from ...checks import Array
from ..units import from_decibels
from .columns import Column
from .headings import ELEMENT, PARTS

# Two printed forms of one magnitude agree to this share of the largest.
_SAME = 1e-3
# What an impedance is measured from, or is turned into, in a potentiostat's file.
_BESIDE_IMPEDANCE = {
    "e",
    "i",
    "v",
    "u",
    "ewe",
    "c",
    "m",
    "permittivity",
    "conductivity",
    "resistivity",
    "permeability",
}
# These only count the screens of an instrument, which may show two parts of one response.
_SCREEN = re.compile(r"(display|trace|tr) \w")


class Trace(NamedTuple):
    """One complex column; a real and an imaginary part; or a magnitude, with its phase if there is one."""

    first: Column
    second: Column | None = None

    @property
    def name(self) -> str:
        names = [column.heading.name or f"column {column.number}" for column in self if column is not None]
        return " & ".join(names)

    @property
    def has_phase(self) -> bool:
        return self.second is not None or np.iscomplexobj(self.first.values)


def as_part(column: Column, part: str) -> Column:
    return column._replace(heading=column.heading._replace(part=part))


def magnitude(column: Column) -> Array:
    values = column.values * column.heading.factor
    return from_decibels(values) if column.heading.part == "db" else values


def by_headings(columns: list[Column], *, chosen: bool) -> list[Trace] | None:
    """Give the responses, or None if the headings do not settle them. None of the `chosen` is left out."""
    sure = [column for column in columns if column.heading.doubt is None]
    complete = [Trace(column) for column in sure if np.iscomplexobj(column.values)]
    spare: list[Column] = []
    groups: dict[str, list[Column]] = {}
    for column in sure:
        if np.isrealobj(column.values):
            groups.setdefault(column.heading.trace, []).append(column)
    for group in groups.values():
        traces, rest = _paired(group)
        complete += traces
        spare += rest
    traces, spare = _paired_across(spare, chosen)
    complete = sorted(complete + traces, key=lambda trace: trace.first.number)
    # A bare "Phase" beside real and imaginary parts is theirs.
    cartesian = [trace.first for trace in complete if trace.first.heading.part == "re"]
    spare = [
        column
        for column in spare
        if column.heading.part != "phase" or all(_conflict(real, column) for real in cartesian)
    ]
    # Half of a response is never left out, as it shows that something was not understood.
    if any(column.heading.part in ("re", "im", "phase") for column in spare):
        return None
    if complete:
        spare = [column for column in spare if not any(_repeats(column, trace) for trace in complete)]
        if chosen and (spare or len(sure) < len(columns)):
            return None
        for column in spare:
            if ELEMENT.fullmatch(column.heading.trace) or not column.heading.name:
                checks.warn(
                    f"{Trace(column).name!r} has no phase, where other traces have one, and is left out"
                )
        return complete if chosen else _without_derived(complete)
    if len(columns) == 1 and spare and spare[0].heading.part == "quantity":
        return [Trace(as_part(spare[0], "mag"))]
    if len(sure) < len(columns) or any(column.heading.part not in ("mag", "db") for column in spare):
        return None
    kept: list[Trace] = []
    for column in spare:
        if not any(
            column.heading.trace == other.first.heading.trace and _repeats(column, other) for other in kept
        ):
            kept.append(Trace(column))
    return kept


def _of_part(columns: list[Column], *parts: str) -> list[Column]:
    return [column for column in columns if column.heading.part in parts]


def _paired(group: list[Column]) -> tuple[list[Trace], list[Column]]:
    """Pair the columns of one trace, in its most exact complete form. Give those that are left too."""
    real, imaginary, phases = (_of_part(group, part) for part in ("re", "im", "phase"))
    sizes = _of_part(group, "mag", "db") or _of_part(group, "quantity")
    if real and len(real) == len(imaginary):
        traces = [Trace(*pair) for pair in zip(real, imaginary, strict=True)]
        others = [column for column in sizes if not any(_repeats(column, trace) for trace in traces)]
        # With the same name, a magnitude of other values is another response.
        if (
            others
            and len(others) == len(phases)
            and all(column.heading.part != "quantity" for column in others)
        ):
            traces += [Trace(*pair) for pair in zip(others, phases, strict=True)]
        return traces, []
    if not sizes or not phases:
        return [], group
    if len(sizes) == len(phases):
        pairs = list(zip(sizes, phases, strict=True))
    else:
        # Of several magnitudes, a phase belongs to the one that it follows.
        pairs = [
            (min(sizes, key=lambda size: abs(phase.number - 0.5 - size.number)), phase) for phase in phases
        ]
        pairs = list({size.number: (size, phase) for size, phase in reversed(pairs)}.values())
    return [
        Trace(size if size.heading.part in PARTS else as_part(size, "mag"), phase) for size, phase in pairs
    ], []


def _paired_across(spare: list[Column], chosen: bool) -> tuple[list[Trace], list[Column]]:
    """Pair neighbours whose names differ but do not conflict, such as "|Z|" and "Phase"."""
    traces = []
    rest = list(spare)
    for second in sorted(_of_part(spare, "phase", "im"), key=lambda column: column.number):
        firsts = _of_part(rest, *(("re",) if second.heading.part == "im" else ("mag", "db", "quantity")))
        firsts = [first for first in firsts if chosen or not _conflict(first, second)]
        before = [first for first in firsts if first.number == second.number - 1]
        named = [first for first in firsts if first.heading.part in PARTS]
        choices = before or named or firsts
        if len(choices) == 1:
            first = choices[0]
            rest = [column for column in rest if column.number not in (first.number, second.number)]
            traces.append(Trace(first if first.heading.part in PARTS else as_part(first, "mag"), second))
    return traces, rest


def _conflict(first: Column, second: Column) -> bool:
    one, other = (set(_SCREEN.sub("", column.heading.trace).split()) for column in (first, second))
    # Two halves of a complex number must be in the same unit, so neither may say more than its letter.
    if second.heading.part == "im" and (len(one ^ other) > 1 or (one and other)):
        return one != other
    return not (one <= other or other <= one)


def _repeats(column: Column, trace: Trace) -> bool:
    """Tell whether a column is the magnitude of a trace once more."""
    if column.heading.part not in ("mag", "db") or len(column.values) != len(trace.first.values):
        return False
    sizes = np.abs(magnitude(trace.first))
    if trace.second is not None and trace.second.heading.part == "im":
        sizes = np.hypot(sizes, magnitude(trace.second))
    return bool(np.abs(magnitude(column) - sizes).max() <= _SAME * sizes.max())


def _without_derived(traces: list[Trace]) -> list[Trace]:
    names = [trace.first.heading.trace for trace in traces]
    if "z" not in names:
        return traces
    impedance = traces[names.index("z")]
    kept = []
    for name, trace in zip(names, traces, strict=True):
        if name == "y" and trace.second is not None and impedance.second is not None:
            sizes = [
                np.hypot(*(magnitude(part) for part in pair if part is not None))
                for pair in (trace, impedance)
            ]
            if np.allclose(sizes[0] * sizes[1], 1, rtol=10 * _SAME):
                continue
        if name.rstrip(" 0123456789") in _BESIDE_IMPEDANCE:
            continue
        if trace is impedance or any(column.values.any() for column in trace if column is not None):
            kept.append(trace)
        else:
            checks.warn(f"{trace.name!r} is all zero, like a channel that was not connected, and is left out")
    return kept
