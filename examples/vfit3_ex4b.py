"""VFIT3 example 4b: the admittance matrix by columns, joined in one state space.

Needs fdne.txt, from VFIT3.zip.
"""

import common
import numpy as np
from scipy import sparse

from vectfitx import Struct, vectfit3

args = common.arguments(__doc__)

s, bigY = common.network(args.data)  # 6 x 6 x Ns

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

# Better starting poles, cheaply: fit one response that has the resonances of the whole first column.
g = (bigY[:, 0] / np.linalg.norm(bigY[:, 0], axis=1, keepdims=True)).sum(axis=0)
opts.skip_res = 1
Niter1 = 5
for _ in range(Niter1):
    poles = vectfit3(g, s, poles, 1 / abs(g), opts)[1]

Niter2 = 3
models = []
for f in bigY.transpose(1, 0, 2):  # Each column starts from the poles of the one before.
    weight = 1 / np.sqrt(abs(f))
    for iteration in range(Niter2):
        opts.skip_res = iteration < Niter2 - 1  # Only the last pass needs residues.
        SER, poles, rmserr, fit, _ = vectfit3(f, s, poles, weight, opts)
    models.append(SER)

A, B = (sparse.block_diag([model[name] for model in models]) for name in "AB")
C, D, E = (np.hstack([model[name] for model in models]) for name in "CDE")
print(f"state space: A {A.shape}, B {B.shape}, C {C.shape}, D {D.shape}, E {E.shape}")
print(f"rms error, last column: {rmserr:.10e}   the original under Octave: 6.2458848824e-05")
common.save_figures(args.out)
