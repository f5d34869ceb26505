"""VFIT3 example 4c: the lower triangle on common poles, then the full matrix. Needs fdne.txt."""

import common
import numpy as np

from vectfitx import ss2pr, stackM, tri2full, vectfit3

args = common.arguments(__doc__)
s, bigY = common.network(args.data)
f = stackM(bigY)
opts = {"asymp": 3, "logx": 0, "phaseplot": 1, "skip_res": 1}

poles = common.starting_poles(s, 50)
g = common.weighted_sum(f[:6])
for _ in range(5):
    poles = vectfit3(g, s, poles, 1 / abs(g), opts)[1]

for skip_res in (1, 1, 0):
    SER, poles, rmserr, fit, _ = vectfit3(f, s, poles, 1 / np.sqrt(abs(f)), opts | {"skip_res": skip_res})

SER = tri2full(SER)
R, a = ss2pr(SER.A, SER.B, SER.C)
print(f"{len(a)} poles, residues {R.shape}")
common.report("rms error", rmserr, 2.5550248365e-04)
common.save_figures(args.out)
