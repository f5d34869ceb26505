"""VFIT3 example 3: a measured transformer admittance, 6 poles.

Needs 03PK10.txt, from VFIT3.zip.
"""

import common
import numpy as np

from vectfitx import Struct, vectfit3

args = common.arguments(__doc__)

s, f = common.transformer(args.data)
weight = np.ones(len(s))

# Starting poles: lightly damped pairs, evenly spaced over the band.
N = 6
beta = np.linspace(s[0].imag, s[-1].imag, N // 2)
poles = np.column_stack([-0.01 * beta - 1j * beta, -0.01 * beta + 1j * beta]).ravel()

opts = Struct()
opts.relax = 1  # relaxed non-triviality constraint
opts.stable = 1  # mirror unstable poles
opts.asymp = 3  # fit D and E too
opts.cmplx_ss = 1  # complex diagonal state space
opts.logx = 0  # linear frequency axis
opts.phaseplot = 1  # plot the phase too

Niter = 5
for _ in range(Niter):
    SER, poles, rmserr, fit, _ = vectfit3(f, s, poles, weight, opts)

print(f"rms error: {rmserr:.10e}   the original under Octave: 1.0683365345e-03")
common.save_figures(args.out)
