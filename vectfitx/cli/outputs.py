"""The files that the command writes."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.replacing import replacing
from ..io.response import Response
from ..model import RationalModel
from ..passivity.check import PassivityReport

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = {"out": ("mat",), "plot": ("png", "pdf", "svg", "jpg", "jpeg")}
_DOTS_PER_INCH = 150


def planned(args: argparse.Namespace) -> dict[str, Path]:
    """Give the file for each flag. They are checked first, so that a slip of the pen wastes no work."""
    source = getattr(args, "file", Path("demo"))
    given = {flag: getattr(args, flag, None) for flag in _SUFFIXES}
    if given["plot"] == "":
        given["plot"] = f"{source.stem}_fit.png"
    paths = {flag: Path(path) for flag, path in given.items() if path is not None}
    for flag, path in paths.items():
        if path.suffix[1:].lower() not in _SUFFIXES[flag]:
            raise ValueError(f"--{flag} is {path}; it must end in .{', .'.join(_SUFFIXES[flag])}")
        if not path.parent.is_dir():
            raise ValueError(f"--{flag} is {path}, but there is no folder {path.parent}")
        if path.exists() and source.exists() and path.samefile(source):
            raise ValueError(f"--{flag} would overwrite the input {source}")
    return paths


def written(paths: dict[str, Path], model: RationalModel, response: Response) -> Iterator[Path]:
    """Write each file, and yield its path."""
    for flag, path in paths.items():
        if flag == "out":
            model.save(path)
        else:
            _plot(path, model, response)
        yield path


def _plot(path: Path, model: RationalModel, response: Response) -> None:
    from ..plotting import loose_axes

    axes = model.plot(*response, ax=loose_axes())
    _save(path, axes[0].figure)


def plot_passivity(path: Path, verdict: PassivityReport) -> None:
    from ..plotting import loose_figure

    _save(path, verdict.plot(ax=loose_figure().subplots()).figure)


def _save(path: Path, figure: "Figure") -> None:
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=_DOTS_PER_INCH)
