"""VFIT3 example 5: a column of a line's propagation matrix, 14 poles.

Needs w.txt and h.txt, from VFIT3.zip.
"""

import common
import numpy as np

from vectfitx import Struct, vectfit3

args = common.arguments(__doc__)

s, f = common.propagation(args.data)
weight = np.ones(len(s))

# Starting poles: lightly damped pairs, evenly spaced over the band.
N = 14
beta = np.linspace(s[0].imag, s[-1].imag, N // 2)
poles = np.column_stack([-0.01 * beta - 1j * beta, -0.01 * beta + 1j * beta]).ravel()

opts = Struct()
opts.relax = 1  # relaxed non-triviality constraint
opts.stable = 1  # mirror unstable poles
opts.asymp = 1  # no D and no E
opts.cmplx_ss = 1  # complex diagonal state space
opts.phaseplot = 1  # plot the phase too

Niter = 5
for _ in range(Niter):
    SER, poles, rmserr, fit, _ = vectfit3(f, s, poles, weight, opts)

print(f"rms error: {rmserr:.10e}   the original under Octave: 1.0651397368e-03")
common.save_figures(args.out)
