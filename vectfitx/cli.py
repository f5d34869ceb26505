"""The command `vectfitx`."""

import argparse
import re
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import numpy as np

from . import __version__
from .checks import Array, VectfitWarning
from .fitting.api import FitResult, fit, fit_magnitude
from .io.replacing import replacing
from .io.response import Response, read_response
from .model import RationalModel

MOST_BYTES = 100_000_000
# For each command: the most poles, and the most elements x samples x poles.
LIMITS = {"fit": (500, 500_000_000), "magfit": (200, 20_000_000)}
MOST_SAMPLES = 100_001
_PLOT_TYPES = ("png", "pdf", "svg", "jpg", "jpeg")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"vectfitx: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="vectfitx", description="Rational models from frequency responses.")
    parser.add_argument("--version", action="version", version=f"vectfitx {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{fit,magfit,demo}")
    for name, purpose in (
        ("fit", "fit a complex response"),
        ("magfit", "fit a minimum-phase model to the magnitude alone"),
        ("demo", "fit a built-in noisy response; needs no file"),
    ):
        add = commands.add_parser(name, help=purpose, description=purpose).add_argument
        add("--order", type=int, help="number of poles (default: a low one that meets --tol)")
        add("--tol", type=float, help="rms error relative to the data's rms (default: 0.001)")
        add("--weight", default="uniform", help="uniform (default), inverse or inverse_sqrt")
        add("--out", type=Path, metavar="FILE.mat", help="save the model")
        add("--plot", nargs="?", const="", metavar="FILE.png", help="save a plot: png, pdf, svg or jpg")
        if name != "demo":
            add("file", type=Path, help="Touchstone, .mat or a text table")
            add("--element", metavar="ROW,COL", help="fit one element, counted from 1: 2,1 or S21")
            add("--format", help="a table's columns, if its header does not say: ri, ma, db or mag")
            add("--unit", help="of the frequencies, if the file does not say: Hz, kHz, MHz, GHz or rad/s")
            add("--phase-unit", help="deg or rad")
            add("--freq-name", help="the frequency variable of a .mat file")
            add("--data-name", help="the response variable of a .mat file")
    return parser


def _demo() -> Response:
    upper = 2 * np.pi * np.array([-60 + 1.2e3j, -300 + 9e3j, -2e3 + 4e4j, -9e3 + 2.5e5j])
    residues = -upper.real * np.array([8 + 1j, 3 - 1j, 5 + 2j, 2 + 1j])
    model = RationalModel([-2e3, *upper, *upper.conj()], [4e3, *residues, *residues.conj()], 0.1)
    freq = np.geomspace(10, 1e6, 500)
    noise = 5e-4 * np.random.default_rng(0).normal(size=2 * len(freq)).view(complex)
    return Response(freq, (model(2j * np.pi * freq) + noise)[None, None])


def _read(args: argparse.Namespace) -> Response:
    if args.command == "demo":
        return _demo()
    if args.file.is_file() and args.file.stat().st_size > MOST_BYTES:
        raise ValueError(
            f"{args.file} is over the limit of {MOST_BYTES // 10**6} MB; use the Python functions"
        )
    names = {key: getattr(args, key) for key in ("unit", "phase_unit", "freq_name", "data_name")}
    freq, data = read_response(args.file, args.format, **names)
    if args.command == "fit" and not np.iscomplexobj(data):
        raise ValueError(f"{args.file} gives magnitudes only; use vectfitx magfit")
    return Response(freq, data if args.element is None else _element(data, args.element))


def _element(data: Array, choice: str) -> Array:
    match = re.fullmatch(r"[A-Za-z](\d)(\d)|[A-Za-z]?(\d+)(?:\s*,\s*(\d+))?", choice.strip())
    index = [int(group) for group in match.groups() if group] if match else [0]
    row, column = (*index, 1 if data.shape[1] == 1 else 0)[:2]
    if not (1 <= row <= data.shape[0] and 1 <= column <= data.shape[1]):
        raise ValueError(f"--element is {choice!r}; give ROW,COL from 1,1 to {data.shape[0]},{data.shape[1]}")
    return data[row - 1 : row, column - 1 : column]


def _outputs(args: argparse.Namespace) -> tuple[Path | None, Path | None]:
    """Checked before the work, so that a slip of the pen does not waste it."""
    source = getattr(args, "file", Path("demo"))
    plot = None if args.plot is None else Path(args.plot or f"{source.stem}_fit.png")
    for flag, path, types in (("--out", args.out, ("mat",)), ("--plot", plot, _PLOT_TYPES)):
        if path is None:
            continue
        if path.suffix[1:].lower() not in types:
            raise ValueError(f"{flag} is {path}; it must end in .{', .'.join(types)}")
        if not path.parent.is_dir():
            raise ValueError(f"{flag} is {path}, but there is no folder {path.parent}")
        if path.exists() and source.exists() and path.samefile(source):
            raise ValueError(f"{flag} would overwrite the input {source}")
    return args.out, plot


def _most_poles(command: str, data: Array, order: int | None) -> int:
    poles, work = LIMITS[command]
    if data.shape[-1] > MOST_SAMPLES:
        raise ValueError(f"{data.shape[-1]} samples are over the limit of {MOST_SAMPLES}; thin the sweep")
    if (order or 20) * data.size > work:
        raise ValueError(
            f"elements x samples x order is {(order or 20) * data.size:.3g}, over the limit of {work:.0e}; "
            "choose an --element or a lower --order"
        )
    return min(poles // 2, work // data.size)


class _Progress:
    """One line on a terminal, once the work has taken a second."""

    def __init__(self) -> None:
        self.due, self.shown = time.monotonic() + 1, False

    def __call__(self, order: int, error: float) -> None:
        if sys.stderr.isatty() and time.monotonic() >= self.due:
            print(
                f"\rfitting: order {order}, error {error:.3g}".ljust(50), end="", file=sys.stderr, flush=True
            )
            self.due, self.shown = time.monotonic() + 0.1, True

    def clear(self) -> None:
        if self.shown:
            print("\r".ljust(50), end="\r", file=sys.stderr, flush=True)


def _report(model: FitResult, response: Response, args: argparse.Namespace) -> None:
    freq, (rows, columns, samples) = response.freq, response.data.shape
    verdict = (
        f"; tol {model.tol:g} {'met' if model.tol_met else 'not met'}" if args.tol or not args.order else ""
    )
    print(f"data:   {rows}x{columns}, {samples} samples, {freq[0]:.6g} to {freq[-1]:.6g} Hz")
    print(f"order:  {model.order}")
    print(
        f"error:  {model.error:.3g} (relative rms{' of the magnitude' * (args.command == 'magfit')}{verdict})"
    )
    if args.weight != "uniform":
        print(f"        {model.weighted_error:.3g} weighted")
    print(f"stable: {'yes' if model.is_stable else 'no'}")


def _run(args: argparse.Namespace) -> None:
    command = "magfit" if args.command == "magfit" else "fit"
    if args.order is not None and args.order > LIMITS[command][0]:
        raise ValueError(f"--order {args.order} is over the limit of {LIMITS[command][0]}")
    (out, plot), response, progress = _outputs(args), _read(args), _Progress()
    freq, data = response
    most = _most_poles(command, data, args.order)
    try:
        model = (fit if command == "fit" else fit_magnitude)(
            freq, data, order=args.order, tol=args.tol, weight=args.weight, max_order=most, progress=progress
        )
    finally:
        progress.clear()
    _report(model, response, args)
    if out is not None:
        model.save(out)
        print(f"saved {out}")
    if plot is not None:
        from .plotting import loose_axes

        axes = model.plot(freq, data if command == "fit" else np.abs(data), ax=loose_axes())
        with replacing(plot) as file:
            axes[0].figure.savefig(file, format=plot.suffix[1:].lower(), dpi=150)
        print(f"saved {plot}")


def _one_line(kind: str, message: object) -> None:
    text = re.sub(r"(?<=give |with )(format|unit|phase_unit|freq_name|data_name)\b", r"--\1", str(message))
    text = re.sub(r"--\w+", lambda flag: flag.group().replace("_", "-"), text)
    print(f"vectfitx: {kind}: {' '.join(text.split())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VectfitWarning)
        try:
            _run(args)
        except (ValueError, OSError, ImportError, MemoryError) as error:
            _one_line("error", str(error) or "out of memory")
            return 1
        except KeyboardInterrupt:
            _one_line("error", "interrupted")
            return 130
    for warning in caught:
        _one_line("warning", warning.message)
    return 0
