"""The least worst error in dB of `fit_magnitude`, against that of dkpy at the same order."""

import argparse
import time
import warnings

import numpy as np
from dkpy.utilities import _fit_magnitude_log_chebyshev_siso as dkpy_fit

from vectfitx import fit_magnitude

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, default=40)
args = parser.parse_args()
warnings.simplefilter("ignore")


def envelope(seed: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The largest relative deviation of some plants from the nominal one, and an order for its weight."""
    rng = np.random.default_rng(seed)
    omega = np.geomspace(0.01, 100, 200)
    s = 1j * omega
    spread, mode = rng.uniform(0.05, 0.4), 10 ** rng.uniform(0, 1.3)

    def plant(gain: float, lag: float, shift: float) -> np.ndarray:
        flexible = 1 / (1 + 0.2 * s / (mode * shift) + (s / (mode * shift)) ** 2) if seed % 2 else 1
        return gain * flexible * np.exp(-0.05 * (seed % 3) * lag * s) / (1 + lag * s)

    plants = [plant(*(1 + spread * rng.uniform(-1, 1, 3))) for _ in range(12)]
    return omega, np.abs(np.array(plants) / plant(1, 1, 1) - 1).max(axis=0), int(rng.integers(1, 7))


print("| seed | order | vectfitx: dB | seconds | dkpy: dB | seconds |\n| --- | --- | --- | --- | --- | --- |")
wins = 0
for seed in range(args.seeds):
    omega, magnitude, order = envelope(seed)
    fits = {
        "ours": lambda w=omega, m=magnitude, n=order: fit_magnitude(w / (2 * np.pi), m, order=n, norm="max"),
        "theirs": lambda w=omega, m=magnitude, n=order: dkpy_fit(w, m, n),
    }
    worst, cells = [], []
    for make in fits.values():
        start = time.perf_counter()
        try:
            worst.append(abs(20 * np.log10(abs(make()(1j * omega)) / magnitude)).max())
        except Exception:  # Its solver gives up now and then.
            if make is fits["ours"]:
                raise
            worst.append(np.inf)
        cells.append(f"{worst[-1]:.4f} | {time.perf_counter() - start:.2f}")
    wins += worst[0] <= worst[1]
    print(f"| {seed} | {order} | {' | '.join(cells)} |", flush=True)
print(f"\nvectfitx is at least as good in {wins} of {args.seeds}")
