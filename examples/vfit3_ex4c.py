"""VFIT3 example 4c: the lower triangle on common poles, then the full matrix.

Needs fdne.txt, from VFIT3.zip.
"""

import common
import numpy as np

from vectfitx import Struct, ss2pr, stackM, tri2full, vectfit3

args = common.arguments(__doc__)

s, bigY = common.network(args.data)  # 6 x 6 x Ns
f = stackM(bigY)  # the lower triangle
weight = 1 / np.sqrt(abs(f))

# Starting poles: lightly damped pairs, evenly spaced over the band.
N = 50
beta = np.linspace(s[0].imag, s[-1].imag, N // 2)
poles = np.column_stack([-0.01 * beta - 1j * beta, -0.01 * beta + 1j * beta]).ravel()

opts = Struct()
opts.relax = 1  # relaxed non-triviality constraint
opts.stable = 1  # mirror unstable poles
opts.asymp = 3  # fit D and E too
opts.cmplx_ss = 1  # complex diagonal state space
opts.logx = 0  # linear frequency axis
opts.phaseplot = 1  # plot the phase too

# Better starting poles, cheaply: fit one response that has the resonances of the whole first column.
g = (f[:6] / np.linalg.norm(f[:6], axis=1, keepdims=True)).sum(axis=0)
opts.skip_res = 1
Niter1 = 5
for _ in range(Niter1):
    poles = vectfit3(g, s, poles, 1 / abs(g), opts)[1]

Niter2 = 3
for iteration in range(Niter2):
    opts.skip_res = iteration < Niter2 - 1  # Only the last pass needs residues.
    SER, poles, rmserr, fit, _ = vectfit3(f, s, poles, weight, opts)

SER = tri2full(SER)
R, a = ss2pr(SER.A, SER.B, SER.C)
print(f"{len(a)} poles, residues {R.shape}")
print(f"rms error: {rmserr:.10e}   the original under Octave: 2.5550248365e-04")
common.save_figures(args.out)
