"""magVF on the test function G of the paper's section 6, clean and noisy (figures 1 to 4)."""

import warnings

import common
import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import eigvals

from vectfitx import VectfitWarning, magVF, vectfitX

args = common.arguments(__doc__)
freq = np.linspace(1, 20e3, 200)
s = 2j * np.pi * freq

# The test function of Gustavsen and Semlyen (1999): two real poles and one of each pair, with residues.
real = np.array([[-4500, -3000], [-41000, -83000]])
upper = np.array(
    [
        [-100 + 5000j, -5 + 7000j],
        [-120 + 15000j, -20 + 18000j],
        [-3000 + 35000j, 6000 + 45000j],
        [-200 + 45000j, 40 + 60000j],
        [-1500 + 45000j, 90 + 10000j],
        [-500 + 70000j, 50000 + 80000j],
        [-1000 + 73000j, 1000 + 45000j],
        [-2000 + 90000j, -5000 + 92000j],
    ]
)
pairs = np.stack([upper, upper.conj()], axis=1).reshape(-1, 2)
true_poles, residues = np.vstack([real, pairs]).T
G = (residues / (s[:, None] - true_poles)).sum(axis=1)

beta = np.linspace(s[0].imag, s[-1].imag, 9)
start = np.column_stack([-0.01 * beta - 1j * beta, -0.01 * beta + 1j * beta]).ravel()


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def ordinary(mag: np.ndarray, iterations: int) -> np.ndarray:
    """Vector fitting of the square with 36 free poles; the left half-plane poles and zeros are kept."""
    poles = np.append(start, -start)
    for _ in range(iterations):
        SER, poles, _, _ = vectfitX(
            mag**2, s, poles, None, {"stable": 0, "asymp": 2, "repre": 0, "fitplot": 0}
        )
    zeros = eigvals(np.block([[SER.A.toarray(), SER.B], [SER.C, SER.D]]), np.diag([1.0] * 36 + [0.0]))
    zeros = zeros[abs(zeros) < 1e3 * abs(s[-1])]
    shape = np.prod(s[:, None] - zeros[zeros.real < 0], 1) / np.prod(s[:, None] - poles[poles.real < 0], 1)
    return shape * np.median(mag / abs(shape))


def symmetric(mag: np.ndarray, iterations: int, refine: int) -> np.ndarray:
    opt = {"asymp": 1, "Niter": iterations, "imagpoles": 0, "refine": refine, "fitplot": 0}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VectfitWarning)  # Early iterations are poor, as the plot shows.
        return magVF(mag, s, start, None, opt)[3][0]


methods = {
    "VF of the square": (ordinary, ":"),
    "magVF as printed": (lambda mag, n: symmetric(mag, n, refine=0), "--"),
    "magVF refined": (lambda mag, n: symmetric(mag, n, refine=1), "-."),
}
noisy = abs(G) + 0.01 * np.random.default_rng(0).normal(size=len(s))

_, axes = plt.subplots(2, 2, num="figures_1_to_4", figsize=(11, 7.5), layout="constrained")
(clean, phase), (rough, errors) = axes
clean.semilogy(freq, abs(G), color="0.7", linewidth=3, label="G")
phase.plot(freq, np.degrees(np.unwrap(np.angle(G))), color="0.7", linewidth=3, label="G (not minimum phase)")
rough.semilogy(freq, noisy, color="0.7", linewidth=3, label="G with noise")
for name, (method, line) in methods.items():
    fit = method(abs(G), 10)
    clean.semilogy(freq, abs(fit), line, label=name)
    phase.plot(freq, np.degrees(np.unwrap(np.angle(fit))), line, label=name)
    fits = [method(noisy, iterations) for iterations in range(1, 11)]
    history = [rms(abs(fit) - noisy) for fit in fits]
    rough.semilogy(freq, abs(fits[-1]), line, label=name)
    errors.semilogy(range(1, 11), history, line, marker="o", label=name)
    print(f"{name}: rms error {rms(abs(fit) - abs(G)):.2e} clean, {history[-1]:.2e} noisy")

clean.set(title="1: clean data", xlabel="Frequency (Hz)", ylabel="Magnitude")
phase.set(title="2: clean data", xlabel="Frequency (Hz)", ylabel="Phase (deg)")
rough.set(title="3: noise of 0.01", xlabel="Frequency (Hz)", ylabel="Magnitude")
errors.set(title="4: noise of 0.01", xlabel="Iterations", ylabel="rms error")
for panel in axes.flat:
    panel.legend()
common.save_figures(args.out)
