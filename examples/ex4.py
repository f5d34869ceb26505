"""vectfitX example 4: the admittance matrix by columns, each with its own poles. Needs fdne.txt."""

import common
import numpy as np

from vectfitx import res2fit, vectfitX

args = common.arguments(__doc__)
s, bigY = common.network(args.data)
opt = {"repre": 2, "fitplot": 0}

poles = common.starting_poles(s, 50)
g = common.weighted_sum(bigY[:, 0])
for _ in range(5):
    poles = vectfitX(g, s, poles, 1 / abs(g), opt | {"skip_res": 1})[1]

models = []
for f in bigY.transpose(1, 0, 2):  # Each column starts from the poles of the one before.
    for skip_res in (1, 1, 0):
        SER, poles, rmserr, fit = vectfitX(f, s, poles, 1 / np.sqrt(abs(f)), opt | {"skip_res": skip_res})
    models.append(SER)

response, rms = res2fit(s, models[0], bigY[:, :1], pl=1)
common.report("rms error, last column", rmserr, 6.2458848828e-05)
common.report("rms error, first column", rms, 2.2705980303e-04)
common.save_figures(args.out)
