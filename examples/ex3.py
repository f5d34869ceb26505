"""vectfitX example 3: one column of a network's admittance matrix, 50 poles.

Needs fdne.txt, from VFIT3.zip.
"""

import common
import numpy as np

from vectfitx import Struct, stackM, vectfitX

args = common.arguments(__doc__)

s, bigY = common.network(args.data)  # 6 x 6 x Ns
f = bigY[:, :1]
weight = 1 / np.sqrt(abs(stackM(f)))  # between absolute and relative accuracy

# Starting poles: lightly damped pairs, evenly spaced over the band.
N = 50
beta = np.linspace(s[0].imag, s[-1].imag, N // 2)
poles = np.column_stack([-0.01 * beta - 1j * beta, -0.01 * beta + 1j * beta]).ravel()

opt = Struct()
opt.relax = 1  # relaxed non-triviality constraint
opt.stable = 1  # mirror unstable poles
opt.asymp = 3  # fit D and E too
opt.repre = 1  # complex diagonal state space

Niter = 5
for iteration in range(Niter):
    opt.skip_res = iteration < Niter - 1  # Only the last pass needs residues.
    SER, poles, rmserr, fit = vectfitX(f, s, poles, weight, opt)

print(f"rms error: {rmserr:.10e}   the original under Octave: 2.6603805939e-04")
common.save_figures(args.out)
