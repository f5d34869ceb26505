"""VFIT3 example 4b: the admittance matrix by columns, joined in one state space. Needs fdne.txt."""

import common
import numpy as np
from scipy import sparse

from vectfitx import vectfit3

args = common.arguments(__doc__)
s, bigY = common.network(args.data)
opts = {"asymp": 3, "cmplx_ss": 0, "logx": 0, "skip_res": 1}

poles = common.starting_poles(s, 50)
g = common.weighted_sum(bigY[:, 0])
for _ in range(5):
    poles = vectfit3(g, s, poles, 1 / abs(g), opts)[1]

models = []
for f in bigY.transpose(1, 0, 2):  # Each column starts from the poles of the one before.
    for skip_res in (1, 1, 0):
        SER, poles, rmserr, fit, _ = vectfit3(f, s, poles, 1 / np.sqrt(abs(f)), opts | {"skip_res": skip_res})
    models.append(SER)

A, B = (sparse.block_diag([model[name] for model in models]) for name in "AB")
C, D, E = (np.hstack([model[name] for model in models]) for name in "CDE")
print(f"state space: A {A.shape}, B {B.shape}, C {C.shape}, D {D.shape}, E {E.shape}")
common.report("rms error, last column", rmserr, 6.2458848824e-05)
common.save_figures(args.out)
