"""Why passivity matters: two models of one capacitor, both accurate, charged through a coil.

The circuit is passive, so its ringing must die away. With the plain fit it grows without bound.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from vectfitx import RationalModel, check_passivity, fit

# A 1 uF capacitor with 20 milliohms in series, measured to 40 kHz with a skew of 30 ns between the probes.
freq = np.geomspace(100, 4e4, 200)
s = 2j * np.pi * freq
admittance = np.exp(30e-9 * s) / (0.02 + 1 / (1e-6 * s)) * (1 + 1e5 / (s + 3e4) / 1e2)

# The skew makes the data active, so no model is right under load. Fit the matrix alone.
options = {"order": 2, "parameter": "Y", "proportional": True, "loaded_tol": np.inf}
models = {
    "Plain fit": fit(freq, admittance, **options),
    "Passive fit": fit(freq, admittance, passive=True, **options),
}
COIL = 3e-6  # Henries. With the capacitor it rings at 92 kHz, beyond the measured band.
WIRE = 0.005  # The coil's ohms.


def behind_the_coil(model: RationalModel) -> RationalModel:
    """The voltage on the model for each volt of the source: 1 / (1 + (R + s L) Y)."""
    zeros, poles, gain = model.to_zpk()
    denominator = np.polyadd(np.poly(poles), COIL * gain * np.poly(np.append(zeros, -WIRE / COIL))).real
    roots = np.roots(denominator)
    return RationalModel(
        roots, np.polyval(np.poly(poles), roots) / np.polyval(np.polyder(denominator), roots)
    )


t = np.linspace(0, 5e-3, 50_000)
figure, panels = plt.subplots(2, 2, figsize=(9, 5.5), layout="constrained")
for (name, model), (above, below) in zip(models.items(), panels.T, strict=True):
    report = check_passivity(model)
    report.plot(np.geomspace(100, 1e6, 400), ax=above)
    above.set(yscale="linear", ylim=(-0.004, 0.002))
    below.set_title(f"{name}: error {model.error:.1e}")
    volts = behind_the_coil(model).simulate(t, np.ones(len(t)))
    below.plot(1e3 * t, volts, linewidth=0.5)
    below.set(xlabel="Time (ms)", ylabel="Capacitor voltage (V)", ylim=(-6, 8))
    swing = np.ptp(volts[-1000:])
    print(f"{name}: error {model.error:.1e}, passive {report.passive}, final swing {swing:.3g} V")

Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/simulate_passivity.png", dpi=100)
print("saved figures/simulate_passivity.png")
