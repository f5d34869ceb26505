"""magVF's two safeguards, after the paper's section 7 (figures 5 to 8).

Needs 03PK10.txt and fdne.txt, from VFIT3.zip.

The paper's own transformer measurements are not public; these two published files stand in for them.
"""

import warnings

import common
import matplotlib.pyplot as plt
import numpy as np

from vectfitx import magVF

args = common.arguments(__doc__)


def starting_poles(s: np.ndarray, N: int) -> np.ndarray:
    """Lightly damped pairs, evenly spaced over the band."""
    beta = np.linspace(s[0].imag, s[-1].imag, N // 2)
    return np.column_stack([-0.01 * beta - 1j * beta, -0.01 * beta + 1j * beta]).ravel()


print("03PK10.txt and fdne.txt stand in for the paper's own measurements.")


def compare(
    title: str, s: np.ndarray, y: np.ndarray, N: int, variants: dict[str, dict], axes: np.ndarray
) -> None:
    freq = s.imag / (2 * np.pi)
    axes[0].semilogy(freq, abs(y), color="0.7", linewidth=3, label="data")
    axes[1].plot(freq, np.degrees(np.unwrap(np.angle(y))), color="0.7", linewidth=3, label="data")
    for (name, opt), line in zip(variants.items(), ["--", "-.", ":", "-"], strict=False):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            _, poles, _, fit = magVF(abs(y), s, starting_poles(s, N), 1 / abs(y), opt | {"fitplot": 0})
        print(
            f"{title}, {name}: {len(poles)} poles, "
            f"{100 * np.sqrt(np.mean((abs(fit / y) - 1) ** 2)):.3g} % rms; "
            f"median phase error {np.median(abs(np.angle(fit / y, deg=True))):.1f} degrees"
        )
        for warning in caught:
            print(f"    warning: {warning.message}")
        axes[0].semilogy(freq, abs(fit[0]), line, label=name)
        axes[1].plot(freq, np.degrees(np.unwrap(np.angle(fit[0]))), line, label=name)
    for panel, label in zip(axes, ["Magnitude (S)", "Phase (deg)"], strict=True):
        panel.set(title=title, xlabel="Frequency (Hz)", ylabel=label)
    # Beside the panels, so that it hides no curve.
    axes[1].legend(loc="upper left", bbox_to_anchor=(1, 1))


constraints = {
    "unconstrained": {"refine": 0, "imagpoles": 1, "Niter": 5, "constrained": 0},
    "constrained at the samples": {"refine": 0, "imagpoles": 1, "Niter": 5, "constrained": 1},
    "constrained everywhere": {"refine": 0, "imagpoles": 1, "Niter": 5, "constrained": 2},
    "refined": {"imagpoles": 0},
}
replacements = {
    "imaginary poles made real": {"refine": 0, "imagpoles": 0, "Niter": 4},
    "made complex": {"refine": 0, "imagpoles": 1, "Niter": 4},
    "made real, then refined": {"imagpoles": 0},
}
s, Y = common.network(args.data)
for name, variants, element in [("figures_5_6", constraints, 0), ("figures_7_8", replacements, 1)]:
    _, axes = plt.subplots(2, 2, num=name, figsize=(13, 7.5), layout="constrained")
    compare("03PK10.txt", *common.transformer(args.data), 24, variants, axes[0])
    compare(f"fdne.txt y1{element + 1}", s, Y[0, element], 40, variants, axes[1])
common.save_figures(args.out)
