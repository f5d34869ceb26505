"""Matrix Fitting Toolbox example 1: a two-port RLC circuit, its ATP cards and its step response."""

import common
import matplotlib.pyplot as plt
import numpy as np

from vectfitx import RationalModel, Struct, VFdriver, netgen_ATP

args = common.arguments(__doc__)

s = 2j * np.pi * np.logspace(1, 5, 501)

# Each branch: its two nodes (0 is ground), and its impedance. Nodes 1 and 2 are the ports.
branches = [
    (1, 4, 1 + 1e-3 * s + 1 / (1e-6 * s)),
    (4, 0, 5 + 5e-3 * s),
    (1, 3, 1 + 1 / (1e-6 * s)),
    (2, 3, 1e-2 + 1e-3 * s),
    (3, 0, 20e-3 * s),
    (3, 4, 10 + 1 / (10e-6 * s)),
    (4, 0, 1 + 1 / (2e-6 * s)),
]
nodal = np.zeros((len(s), 5, 5), complex)
for one, other, impedance in branches:
    nodal[:, [[one], [other]], [one, other]] += np.array([[1, -1], [-1, 1]]) / impedance[:, None, None]
inner = np.linalg.solve(nodal[:, 3:, 3:], nodal[:, 3:, 1:3])
bigY = (nodal[:, 1:3, 1:3] - nodal[:, 1:3, 3:] @ inner).transpose(1, 2, 0)

opts = Struct()
opts.N = 8  # the order
opts.poletype = "logcmplx"  # starting pairs, spaced logarithmically
SER, rmserr, bigYfit, opts = VFdriver(bigY, s, [], opts)

args.out.mkdir(parents=True, exist_ok=True)
netgen_ATP(SER, "A", args.out / "RLC_ATP.txt")

t = np.linspace(0, 5e-3, 501)
axes = plt.figure("step").subplots()
axes.plot(1e3 * t, RationalModel.from_SER(SER).step_response(t)[1, 0])
axes.set(xlabel="Time (ms)", ylabel="Current into port 2 (A)")
print(f"rms error: {rmserr:.10e}   the original under Octave: 3.3e-16")
common.save_figures(args.out)
