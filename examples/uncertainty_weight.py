"""A weight for robust control: an upper bound on how far a family of plants strays from the nominal one.

It needs python-control.
"""

from itertools import product
from pathlib import Path

import control
import matplotlib.pyplot as plt
import numpy as np

from vectfitx import fit_magnitude

omega = np.geomspace(0.01, 20, 200)
s = 1j * omega
nominal = control.tf([2.5], [2.5, 1])

# Gain, time constant and delay each lie between 2 and 3.
plants = [
    k * np.exp(-delay * s) / (tau * s + 1) for k, tau, delay in product([2, 3], [2, 3], np.linspace(2, 3, 41))
]
relative_errors = np.abs(np.array(plants) / nominal(s) - 1)
envelope = relative_errors.max(axis=0)

weight = fit_magnitude(omega / (2 * np.pi), envelope, order=3, weight="inverse", bound="upper").to_control()
ratios = abs(weight(s)) / envelope
print(f"the weight over the envelope: least {ratios.min():.9f}, median {np.median(ratios):.3f}")

# The loop is stable for every plant if |W T| stays under 1.
loop = control.feedback(nominal * control.tf([0.25, 0.1], [1, 0]))
print(f"peak of |W T|: {max(abs((weight * loop)(s))):.2f}")

figure, axes = plt.subplots(layout="constrained")
axes.loglog(omega, relative_errors.T, color="0.75", linewidth=0.5)
axes.loglog(omega, abs(weight(s)), label="Weight of order 3")
axes.set(xlabel="Frequency (rad/s)", ylabel="Relative error", ylim=(0.01, 5))
axes.legend()
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/uncertainty_weight_bound.png")
print("saved figures/uncertainty_weight_bound.png")
