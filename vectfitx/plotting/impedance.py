"""The figure of a network's ports, as a maker's data sheet has it: impedance, resistance and Q."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ..checks import Array
from ..ports import USUAL_OHMS, port_impedances
from .curves import finish
from .panels import COLOURS, DATA_PEN, FIT_PEN, ModelCurves, draw_legend

_ROWS: dict[str, Any] = {
    "|Z| (Ω)": np.abs,
    "Resistance (Ω)": np.real,
    "Q": lambda z: np.abs(z.imag) / z.real,
}
_ENDS = ("Other ports shorted", "Other ports open")
# Files have about seven digits, so of two impedances this far apart, one is rounding.
_SINGULAR = 1e6


def _meaningful(impedances: Array, kind: str) -> list[int]:
    """Tell which ends to draw. A series part has no impedance when open, nor a shunt one when shorted."""
    shorted, opened = np.nanmedian(np.abs(impedances), axis=(1, 2))
    if opened < _SINGULAR * shorted:
        return [0, 1]
    is_series = kind == "Y" or (kind == "S" and shorted * opened > USUAL_OHMS**2)
    return [0 if is_series else 1]


def draw_impedance(curves: ModelCurves, kind: str, z0: Array | None, title: str, ax: Any) -> Any:
    """Draw the first few ports, with the others shorted and with them open. Give the axes."""
    if ax is not None and not isinstance(ax, Figure):
        raise ValueError("the impedance needs several panels, so ax must be a figure")
    figure = plt.figure(layout="constrained") if ax is None else ax
    ports = curves.size[0]
    known = curves.fit if curves.data is None else curves.data
    shown = (
        _meaningful(port_impedances(known.reshape(*curves.size, -1), kind, z0), kind) if ports > 1 else [0]
    )
    ends = [_ENDS[k] if ports > 1 else "" for k in shown]
    figure.set_size_inches(3 + 3.5 * len(ends), 8)
    cells = figure.subplots(len(_ROWS), len(ends), sharex=True, squeeze=False)
    colours = dict(zip(range(ports), COLOURS, strict=False))
    for rows, pen in ((curves.data, DATA_PEN), (curves.fit, FIT_PEN)):
        if rows is None:
            continue
        impedances = port_impedances(rows.reshape(*curves.size, -1), kind, z0)[shown]
        for (row, column), axes in np.ndenumerate(cells):
            with np.errstate(all="ignore"):  # A lossless port has no finite Q.
                values = list(_ROWS.values())[row](impedances[column])
            for port, colour in colours.items():
                axes.plot(curves.freq, values[port], color=colour, **pen)
    for (row, column), axes in np.ndenumerate(cells):
        finish(axes, curves.freq, "" if column else list(_ROWS)[row], curves.style, logy=True)
        axes.set(title="" if row else ends[column], xlabel=axes.get_xlabel() if row == len(_ROWS) - 1 else "")
    named = curves._replace(names=[f"Port {port + 1}" for port in range(ports)])
    draw_legend(
        figure, named, colours, f"the first {len(colours)} of {ports} ports" * (ports > len(colours)), False
    )
    figure.suptitle(title)
    return cells
