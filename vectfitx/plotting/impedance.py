"""The figure of a network's ports, as a maker's data sheet has it: impedance, resistance and Q."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ..checks import Array
from ..ports import port_impedances
from .curves import finish
from .panels import COLOURS, DATA_PEN, FIT_PEN, ModelCurves, draw_legend

_ROWS: dict[str, Any] = {
    "|Z| (Ω)": np.abs,
    "Resistance (Ω)": np.real,
    "Q": lambda z: np.abs(z.imag) / z.real,
}


def draw_impedance(curves: ModelCurves, kind: str, z0: Array | None, title: str, ax: Any) -> Any:
    """Draw the first few ports, with the others shorted and with them open. Give the 3 x 2 axes."""
    if ax is not None and not isinstance(ax, Figure):
        raise ValueError("the impedance needs several panels, so ax must be a figure")
    figure = plt.figure(layout="constrained") if ax is None else ax
    ports = curves.size[0]
    ends = ("Other ports shorted", "Other ports open") if ports > 1 else ("",)
    figure.set_size_inches(3 + 3.5 * len(ends), 8)
    cells = figure.subplots(len(_ROWS), len(ends), sharex=True, squeeze=False)
    colours = dict(zip(range(ports), COLOURS, strict=False))
    for rows, pen in ((curves.data, DATA_PEN), (curves.fit, FIT_PEN)):
        if rows is None:
            continue
        impedances = port_impedances(rows.reshape(*curves.size, -1), kind, z0)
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
