"""VFIT3 example 4a: one column of a network's admittance matrix, 50 poles.

Needs fdne.txt, from VFIT3.zip.
"""

import common
import numpy as np

from vectfitx import Struct, vectfit3

args = common.arguments(__doc__)

s, bigY = common.network(args.data)  # 6 x 6 x Ns
f = bigY[:, 0]
weight = 1 / np.sqrt(abs(f))  # between absolute and relative accuracy

# Starting poles: lightly damped pairs, evenly spaced over the band.
N = 50
beta = np.linspace(s[0].imag, s[-1].imag, N // 2)
poles = np.column_stack([-0.01 * beta - 1j * beta, -0.01 * beta + 1j * beta]).ravel()

opts = Struct()
opts.relax = 1  # relaxed non-triviality constraint
opts.stable = 1  # mirror unstable poles
opts.asymp = 3  # fit D and E too
opts.cmplx_ss = 0  # real state space
opts.logx = 0  # linear frequency axis
opts.phaseplot = 1  # plot the phase too

Niter = 5
for _ in range(Niter):
    SER, poles, rmserr, fit, _ = vectfit3(f, s, poles, weight, opts)

print(f"rms error: {rmserr:.10e}   the original under Octave: 2.6603805939e-04")
common.save_figures(args.out)
