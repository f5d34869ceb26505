"""Figures. This is the only module that imports matplotlib, and it is imported on first use."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .checks import Array

# More curves than this cannot be told apart, and take gigabytes to hold.
_MOST_ELEMENTS = 100

_PENS: dict[str, dict[str, Any]] = {
    "Data": {"color": "#56B4E9", "linestyle": "-"},
    "Fit": {"color": "#A50F15", "linestyle": "--"},
    "Deviation": {"color": "#009E73", "linestyle": "-"},
    "|σ|": {"color": "#0072B2", "linestyle": "-"},
}


class Style(NamedTuple):
    logx: bool = True
    logy: bool = True
    legend: bool = True


_LOG_LOG = Style()


class Curves(NamedTuple):
    """Responses as K x Ns rows, by rising frequency in Hz."""

    freq: Array
    data: Array | None
    fit: Array
    has_phase: bool
    title: str

    @classmethod
    def of(cls, s: Array, data: Array | None, fit: Array, has_phase: bool = True) -> "Curves":
        freq = (s.imag if s.imag.any() else s.real) / (2 * np.pi)
        order, rows, title = np.argsort(freq, kind="stable"), np.arange(len(fit)), ""
        if len(fit) > _MOST_ELEMENTS:
            title = (
                f"The {_MOST_ELEMENTS} {'largest' if data is None else 'worst fitted'} of {len(fit)} elements"
            )
            size = np.abs(fit if data is None else (fit if has_phase else np.abs(fit)) - data)
            rows = np.argsort(size.max(axis=1))[-_MOST_ELEMENTS:]
        shown = None if data is None else data[rows][:, order]
        return cls(freq[order], shown, fit[rows][:, order], has_phase and data is not None, title)

    def deviation(self) -> Array:
        return np.abs((self.fit if self.has_phase else np.abs(self.fit)) - self.data)

    def phase_deviation(self) -> Array:
        wrapped = np.degrees(np.angle(self.fit) - np.angle(np.asarray(self.data)))
        return (wrapped + 180) % 360 - 180


@contextmanager
def _own_figure(name: str, panels: int) -> Iterator[tuple[Figure, Array]]:
    """Redraw our figure of that name, and leave the user's current figure current."""
    current = plt.gcf() if plt.get_fignums() else None
    label = f"vectfitx: {name}"
    if label in plt.get_figlabels():
        figure = plt.figure(label)
        for axes in list(figure.axes):
            axes.remove()
    else:
        figure = plt.figure(label, figsize=(6.4, 4.8), layout="constrained")
    try:
        ratios = [2, 1][:panels]
        yield figure, figure.subplots(panels, sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
        if plt.isinteractive():
            figure.canvas.draw_idle()
            figure.canvas.flush_events()
    finally:
        if current is not None:
            plt.figure(current)


def _lines(axes: Axes, freq: Array, rows: Array, kind: str) -> None:
    width = 1.2 if len(rows) <= 3 else 0.8 if len(rows) <= 12 else 0.5
    width *= 1.8 if kind == "Data" else 1  # A good fit would hide it otherwise.
    axes.plot(freq, rows.T, linewidth=width, **_PENS[kind])[0].set_label(kind)


def _finish(axes: Axes, freq: Array, ylabel: str, style: Style, logy: bool) -> None:
    if style.logx and freq[0] > 0:
        axes.set_xscale("log")
    elif style.logx and freq.any():
        # A log axis would drop 0 Hz and negative frequencies; this one is linear up to the first sample.
        decade = 10 ** np.ceil(np.log10(np.abs(freq[freq != 0]).min()))
        axes.set_xscale("symlog", linthresh=decade, linscale=0.5)
    if freq[-1] > freq[0]:
        axes.set_xlim(freq[0], freq[-1])
    if logy and any(np.any(np.asarray(line.get_ydata()) > 0) for line in axes.lines):
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel="Frequency (Hz)", ylabel=ylabel)
    axes.grid(True, alpha=0.3)
    if style.legend:
        # Above the axes, where it hides no curve.
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)


def draw_magnitude(axes: Axes, curves: Curves, style: Style, deviation: bool) -> None:
    if curves.data is not None:
        _lines(axes, curves.freq, np.abs(curves.data), "Data")
    _lines(axes, curves.freq, np.abs(curves.fit), "Fit")
    if deviation and curves.data is not None:
        _lines(axes, curves.freq, curves.deviation(), "Deviation")
    axes.set_title(curves.title, loc="left", fontsize="small")
    _finish(axes, curves.freq, "Magnitude", style, style.logy)


def draw_phase(axes: Axes, curves: Curves, style: Style) -> None:
    if curves.data is not None and curves.has_phase:
        phase = np.degrees(np.unwrap(np.angle(curves.data)))
        _lines(axes, curves.freq, phase, "Data")
        # On the data's branch: unwrapped apart, the two can end a meaningless 360 degrees apart.
        _lines(axes, curves.freq, phase + curves.phase_deviation(), "Fit")
    else:
        _lines(axes, curves.freq, np.degrees(np.unwrap(np.angle(curves.fit))), "Fit")
    axes.set_title(curves.title, loc="left", fontsize="small")
    _finish(axes, curves.freq, "Phase (deg)", style, False)


def _deviation_panel(axes: Array, freq: Array, rows: Array, ylabel: str, style: Style) -> None:
    _lines(axes[1], freq, rows, "Deviation")
    _finish(axes[1], freq, ylabel, style, style.logy)
    axes[0].set_xlabel("")


def magnitude_figure(curves: Curves, deviation: bool, style: Style = _LOG_LOG, panel: bool = True) -> Figure:
    """The deviation goes in a panel of its own, or with `panel=False` into the same axes."""
    with _own_figure("magnitude", 2 if deviation and panel else 1) as (figure, axes):
        draw_magnitude(axes[0], curves, style, deviation and not panel)
        if len(axes) == 2:
            _deviation_panel(axes, curves.freq, curves.deviation(), "Deviation", style)
    return figure


def phase_figure(curves: Curves, deviation: bool, style: Style = _LOG_LOG) -> Figure:
    with _own_figure("phase", 2 if deviation and curves.has_phase else 1) as (figure, axes):
        draw_phase(axes[0], curves, style)
        if len(axes) == 2:
            _deviation_panel(axes, curves.freq, np.abs(curves.phase_deviation()), "Deviation (deg)", style)
    return figure


def sigma_figure(s: Array, sigma: Array, style: Style = _LOG_LOG) -> Figure:
    curves = Curves.of(s, None, sigma[None])
    with _own_figure("sigma", 1) as (figure, axes):
        _lines(axes[0], curves.freq, np.abs(curves.fit), "|σ|")
        _finish(axes[0], curves.freq, "Magnitude of σ", style, style.logy)
    return figure


def draw_passivity(freq: Array, values: Array, parameter: str, bands: Any, ax: Axes | None) -> Axes:
    """Draw Ns x n singular values or eigenvalues, their limit, and the bands in which they pass it."""
    axes = plt.figure(layout="constrained").subplots() if ax is None else ax
    axes.plot(freq, values, color="#0072B2", linewidth=1)
    axes.axhline(1 if parameter == "S" else 0, color="black", linewidth=0.8, linestyle="--", label="Limit")
    for number, (low, high) in enumerate(bands):
        label = None if number else "Active"
        # The edge keeps a band visible that is narrower than a pixel.
        axes.axvspan(max(low, freq[0]), min(high, freq[-1]), color="#D55E00", alpha=0.25, lw=1, label=label)
    name = "Singular values of S" if parameter == "S" else f"Eigenvalues of Re {parameter}"
    _finish(axes, freq, name, _LOG_LOG, logy=False)
    if parameter != "S" and values.any():
        # Violations are small beside the resonances.
        axes.set_yscale("symlog", linthresh=max(-values.min(), 1e-6 * np.abs(values).max()))
    return axes


def _model_axes(new_figure: Callable[..., Figure]) -> Any:
    return new_figure(figsize=(6.4, 6), layout="constrained").subplots(2, sharex=True)


def loose_figure() -> Figure:
    """Give a figure that no window system knows of."""
    return Figure(layout="constrained")


def loose_axes() -> Any:
    """Magnitude and phase axes that no window system knows of."""
    return _model_axes(Figure)


def draw_model(curves: Curves, ax: Any) -> Any:
    """Magnitude in the first axes, and phase in the second if there is one."""
    if ax is None:
        ax = _model_axes(plt.figure)
    axes = np.ravel(ax)
    if len(axes) not in (1, 2) or not all(isinstance(item, Axes) for item in axes):
        raise ValueError("ax must be one matplotlib axes (magnitude), or two (magnitude and phase)")
    above = curves.freq[curves.freq > 0]
    # An evenly spaced sweep would crowd into the last decade of a log axis.
    style = Style(logx=len(above) > 0 and bool(np.median(above) < 0.25 * above[-1]))
    draw_magnitude(axes[0], curves, style, deviation=True)
    if len(axes) == 2:
        draw_phase(axes[1], curves, style._replace(legend=False))
        if axes[0].get_shared_x_axes().joined(*axes):
            axes[0].set_xlabel("")
    return ax
