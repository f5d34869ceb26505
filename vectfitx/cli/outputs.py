"""The files that the command writes."""

import argparse
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from .. import ports
from ..circuit import atp
from ..io import modelfile, touchstone
from ..io.fitulm import FITULM
from ..io.replacing import CARDS, NETLIST, PICTURE, check_replaceable, replacing, write_ascii
from ..io.response import Response
from ..model import RationalModel
from ..passivity.check import warn_unless_passive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The endings that each flag allows. Netlists have too many to list.
_SUFFIXES = {"out": ("mat",), "spice": (), "atp": (), "ulm": (), "plot": ("png", "pdf", "svg", "jpg", "jpeg")}
# What follows the input's name, for a flag that is given none.
DEFAULT_ENDINGS = {
    "out": ".mat",
    "spice": ".cir",
    "atp": ".atp.txt",
    "ulm": "_fitULM.txt",
    "plot": "_fit.png",
}
KINDS = {"out": modelfile.MODEL, "spice": NETLIST, "atp": CARDS, "ulm": FITULM, "plot": PICTURE}
_DOTS_PER_INCH = 150
_ATP_LETTER = "A"


def planned(args: argparse.Namespace) -> dict[str, Path]:
    """Give the file for each flag. They are checked first, so that a slip of the pen wastes no work."""
    source = getattr(args, "file", Path("demo"))
    given = {flag: getattr(args, flag, None) for flag in _SUFFIXES}
    paths = {
        flag: Path(path or source.stem + DEFAULT_ENDINGS[flag])
        for flag, path in given.items()
        if path is not None
    }
    if getattr(args, "impedance", False) and "plot" not in paths:
        raise ValueError("--impedance says what --plot shows; give that too")
    for flag, path in paths.items():
        if path.exists() and source.exists() and path.samefile(source):
            raise ValueError(f"--{flag} would overwrite the input {source}")
        # As in --spice *.s2p, where the flag takes the first file for its own.
        hint = f". If that is an input, put --{flag} after the inputs" if given[flag] else ""
        if _SUFFIXES[flag] and path.suffix[1:].lower() not in _SUFFIXES[flag]:
            raise ValueError(f"--{flag} is {path}; it must end in .{', .'.join(_SUFFIXES[flag])}{hint}")
        if touchstone.SUFFIX.fullmatch(path.suffix.lower()):
            raise ValueError(
                f"--{flag} is {path}, the name of a Touchstone file, which is never written{hint}"
            )
        try:
            check_replaceable(path, KINDS[flag])
        except FileExistsError as error:
            raise ValueError(f"--{flag}: {error}{hint}") from None
    if len({os.path.realpath(path) for path in paths.values()}) < len(paths):
        raise ValueError("two outputs have the same name, and one would overwrite the other")
    return paths


def written(
    paths: dict[str, Path], model: RationalModel, response: Response | None, args: argparse.Namespace
) -> Iterator[Path]:
    """Write each file, and yield its path. The model file comes first, as the others can be made from it."""
    for flag, path in paths.items():
        if flag == "out":
            model.save(path)
        elif flag == "spice":
            source = getattr(args, "file", Path("the demo"))
            model.to_spice(path, args.name, comment=f"From {source.name}")
        elif flag == "atp":
            _write_atp(path, model)
        else:
            save_figure(path, lambda figure: model.plot(response, ax=figure, impedance=args.impedance))
        yield path


def _write_atp(path: Path, model: RationalModel) -> None:
    ports.network_kind(model.parameter, model.shape)
    text = atp.with_units(atp.cards(model, _ATP_LETTER))
    warn_unless_passive(model)
    write_ascii(path, text, CARDS)


def save_figure(path: Path, draw: Callable[["Figure"], object]) -> None:
    from ..plotting import loose_figure

    figure = loose_figure()
    draw(figure)
    with replacing(path, PICTURE) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=_DOTS_PER_INCH)
