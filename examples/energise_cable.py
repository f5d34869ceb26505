"""A step into a 5 km cable system: the core and sheath voltages at the open end. Needs no file."""

import common
import lines
import matplotlib.pyplot as plt
import numpy as np

from vectfitx import check_passivity, fit_line

args = common.arguments(__doc__)
freq, length = np.geomspace(1, 1e6, 160), 5e3
line = fit_line(freq, *lines.cable(2j * np.pi * freq), length)
print(line, check_passivity(line), sep="\n")

# Three cores and three sheaths at each end. The sheaths are earthed at the near end only.
ohms = np.array([5, 1e6, 1e6, 1, 1, 1, *[1e6] * 6])
t = np.linspace(0, 600e-6, 3000)
model = lines.energised(line.admittance, ohms, 5e-6, t)
exact = lines.energised(lambda s: lines.admittance(*lines.cable(s), length), ohms, 5e-6, t)
print(f"the largest difference from the exact line: {abs(model - exact).max():.1e} V")

_, panels = plt.subplots(2, sharex=True, num="voltages", figsize=(8, 5), layout="constrained")
for axes, name, terminals in zip(panels, ["Core", "Sheath"], [[6], [9, 10, 11]], strict=True):
    for number, k in enumerate(terminals, 1):
        axes.plot(t * 1e6, exact[k], color="0.8", linewidth=4)
        axes.plot(t * 1e6, model[k], linewidth=1, label=f"{name} {number}")
    axes.set_ylabel(f"{name} (V)")
    axes.legend(loc="upper right")
panels[0].set_title("The open end, after a step of 1 V: the model, and the exact line in grey")
panels[1].set_xlabel("Time (µs)")
common.save_figures(args.out)
line.to_spice(args.out / "cable.cir")
