"""What the examples share: the command line, the published data, starting poles and reports."""

import argparse
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

SOURCE = "VFIT3.zip, by Bjørn Gustavsen, at https://www.sintef.no/en/software/vector-fitting"

# The order-18 test function of Gustavsen and Semlyen (1999): a real pole, or one of a pair, and its residue.
_TEST_FUNCTION = [
    (-4500, -3000),
    (-41000, -83000),
    (-100 + 5000j, -5 + 7000j),
    (-120 + 15000j, -20 + 18000j),
    (-3000 + 35000j, 6000 + 45000j),
    (-200 + 45000j, 40 + 60000j),
    (-1500 + 45000j, 90 + 10000j),
    (-500 + 70000j, 50000 + 80000j),
    (-1000 + 73000j, 1000 + 45000j),
    (-2000 + 90000j, -5000 + 92000j),
]


def arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="where the published data files are")
    parser.add_argument("--out", type=Path, metavar="FOLDER", default="figures", help="where plots go")
    return parser.parse_args()


def numbers(folder: Path | None, name: str) -> np.ndarray:
    """All the numbers of a published file, or an exit that says where to get it."""
    found = [path for path in Path(folder or ".").glob("*") if path.name.lower() == name.lower()]
    if not found:
        sys.exit(f"This example needs {name}, published in {SOURCE}.\nGive its folder with --data FOLDER.")
    return np.array(found[0].read_text().split(), dtype=float)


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


def order_18() -> tuple[np.ndarray, np.ndarray]:
    """All poles and residues of the test function."""
    terms = []
    for pole, residue in _TEST_FUNCTION:
        terms += [(pole, residue)] + [(pole.conjugate(), residue.conjugate())] * (pole.imag != 0)
    poles, residues = np.array(terms).T
    return poles, residues


def two_responses() -> tuple[np.ndarray, np.ndarray]:
    """s and two overlapping halves of the test function, taken in Hz, without their constants."""
    s = 2j * np.pi * np.linspace(1, 1e5, 100)
    poles, residues = (2 * np.pi * values[:, None] for values in order_18())
    terms = residues / (s - poles)
    return s, np.array([terms[:10].sum(axis=0) + 2e-5 * s, terms[8:].sum(axis=0) + 6e-5 * s])


def starting_poles(s: np.ndarray, N: int) -> np.ndarray:
    """N/2 lightly damped pairs, evenly spaced over the sweep."""
    beta = np.linspace(s[0].imag, s[-1].imag, N // 2)
    return np.column_stack([-0.01 * beta - 1j * beta, -0.01 * beta + 1j * beta]).ravel()


def weighted_sum(rows: np.ndarray) -> np.ndarray:
    """One response with the resonances of all rows: a cheap way to better starting poles."""
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).sum(axis=0)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def report(label: str, error: float, published: float) -> None:
    note = " (both are rounding error)" if published < 1e-10 else ""
    print(f"{label}: {error:.10e}   published: {published:.10e}{note}")


def save_figures(folder: Path) -> None:
    """Save every open figure under the name of the running script."""
    folder.mkdir(parents=True, exist_ok=True)
    for label in plt.get_figlabels():
        path = folder / f"{Path(sys.argv[0]).stem}_{label.removeprefix('vectfitx: ')}.png"
        plt.figure(label).savefig(path, dpi=150)
        print(f"saved {path}")
