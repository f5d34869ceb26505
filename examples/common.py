"""What the examples share: reading the published data files, and saving figures."""

import argparse
import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.io import loadmat

SOURCE = "VFIT3.zip or the Matrix Fitting Toolbox, by Bjørn Gustavsen, at https://www.sintef.no/en/software/vector-fitting"


def arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="where the published data files are")
    parser.add_argument("--out", type=Path, metavar="FOLDER", default="figures", help="where plots go")
    return parser.parse_args()


def _file(folder: Path | None, name: str) -> Path:
    """A published file, or an exit that says where to get it."""
    found = [path for path in Path(folder or ".").glob("*") if path.name.lower() == name.lower()]
    if not found:
        sys.exit(f"This example needs {name}, published in {SOURCE}.\nGive its folder with --data FOLDER.")
    return found[0]


def numbers(folder: Path | None, name: str) -> np.ndarray:
    return np.array(_file(folder, name).read_text().split(), dtype=float)


def variables(folder: Path | None, name: str, *wanted: str) -> list[Any]:
    found = loadmat(_file(folder, name), simplify_cells=True)
    return [found[key] for key in wanted]


def transformer(folder: Path | None) -> tuple[np.ndarray, np.ndarray]:
    """s and the measured admittance of 03PK10.txt, from 25 kHz to 4 MHz."""
    magnitude, degrees = numbers(folder, "03PK10.txt")[2:322].reshape(-1, 2).T
    return 2j * np.pi * np.linspace(0, 10e6, 401)[1:161], magnitude * np.exp(1j * np.radians(degrees))


def network(folder: Path | None) -> tuple[np.ndarray, np.ndarray]:
    """s and the 6 x 6 x Ns admittance matrix of fdne.txt."""
    values = numbers(folder, "fdne.txt")
    ports, samples = values[:2].astype(int)
    table = values[2:].reshape(samples, -1)
    return 1j * table[:, 0], (table[:, 1::2] + 1j * table[:, 2::2]).T.reshape(ports, ports, samples)


def propagation(folder: Path | None) -> tuple[np.ndarray, np.ndarray]:
    """s and five elements of a line's propagation matrix, from w.txt and h.txt."""
    w = numbers(folder, "w.txt")
    return 1j * w, numbers(folder, "h.txt").view(complex).reshape(len(w), -1).T


def save_figures(folder: Path) -> None:
    """Save every open figure under the name of the running script."""
    folder.mkdir(parents=True, exist_ok=True)
    for label in plt.get_figlabels():
        path = folder / f"{Path(sys.argv[0]).stem}_{label.removeprefix('vectfitx: ')}.png"
        plt.figure(label).savefig(path, dpi=150)
        print(f"saved {path}")
