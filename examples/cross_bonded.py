"""A step into a cross-bonded cable of three sections, run in ngspice if that is installed. Needs no file."""

import shutil
import subprocess

import common
import lines
import matplotlib.pyplot as plt
import numpy as np

from vectfitx import fit_line

args = common.arguments(__doc__)
freq, length = np.geomspace(1, 1e7, 150), 500
section = fit_line(freq, *lines.cable(2j * np.pi * freq), length)
print(section)

# There are four joints, counting the two ends. Each has three core nodes, and then three sheath nodes.
# At the far end of each section, the sheaths move on by one place.
straight, crossed = np.arange(6), np.array([0, 1, 2, 4, 5, 3])
sections = [np.append(6 * k + straight, 6 * (k + 1) + crossed) for k in range(3)]

# A source behind 5 ohms drives the first core. The sheaths are earthed at both ends, and all else is open.
ohms = np.full(24, 1e6)
ohms[0] = 5
ohms[[3, 4, 5, 21, 22, 23]] = 1
rise, step, steps = 4e-6, 5e-8, 2000
t = step * np.arange(steps + 1)
shown = {"Core 1, at the open end": 18, "Sheath, at the first joint": 10}


def joined(of_section: np.ndarray) -> np.ndarray:
    """The admittance of all three sections."""
    whole = np.zeros((24, 24, of_section.shape[-1]), complex)
    for nodes in sections:
        whole[np.ix_(nodes, nodes)] += of_section
    return whole


def in_ngspice() -> np.ndarray:
    """Write the section and a bench, and run them."""
    args.out.mkdir(parents=True, exist_ok=True)
    section.to_spice(args.out / "section.cir")
    bench = ["Cross-bonded cable", ".include section.cir", f"I1 0 n0 PWL(0 0 {rise} {1 / ohms[0]})"]
    bench += [f"X{k} {' '.join(f'n{node}' for node in nodes)} 0 section" for k, nodes in enumerate(sections)]
    bench += [f"R{node} n{node} 0 {value}" for node, value in enumerate(ohms)]
    probes = " ".join(f"v(n{node})" for node in shown.values())
    bench += [
        f".save {probes}",
        ".control",
        f"tran {step} {t[-1]} 0 {step}",
        f"wrdata volts.txt {probes}",
        "quit",
    ]
    (args.out / "bench.cir").write_text("\n".join([*bench, ".endc", ".end", ""]))
    subprocess.run(["ngspice", "-b", "bench.cir"], cwd=args.out, capture_output=True, check=True, timeout=600)

    times, core, _, sheath = np.loadtxt(args.out / "volts.txt").T
    print(f"ngspice took {len(times)} steps, for {steps} that were asked for")
    return np.array([np.interp(t, times, core), np.interp(t, times, sheath)])


exact = lines.energised(lambda s: joined(lines.admittance(*lines.cable(s), length)), ohms, rise, t)
exact = exact[list(shown.values())]
if shutil.which("ngspice"):
    model = in_ngspice()
else:
    model = lines.energised(lambda s: joined(section.admittance(s)), ohms, rise, t)[list(shown.values())]
print(f"the largest difference from the exact cable: {abs(model - exact).max():.1e} V")

_, panels = plt.subplots(2, sharex=True, num="voltages", figsize=(8, 5), layout="constrained")
for axes, name, true, found in zip(panels, shown, exact, model, strict=True):
    axes.plot(t * 1e6, true, color="0.8", linewidth=4)
    axes.plot(t * 1e6, found, linewidth=1)
    axes.set_ylabel(f"{name} (V)")
panels[0].set_title("After a step of 1 V: the model, and the exact cable in grey")
panels[1].set_xlabel("Time (µs)")
common.save_figures(args.out)
