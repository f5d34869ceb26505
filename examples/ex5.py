"""vectfitX example 5: the whole symmetric admittance matrix on 50 common poles. Needs fdne.txt."""

import common

from vectfitx import res2fit, stackM, vectfitX

args = common.arguments(__doc__)
s, bigY = common.network(args.data)
f = stackM(bigY)
opt = {"repre": 2, "fitplot": 0}

poles = common.starting_poles(s, 50)
g = common.weighted_sum(f[:6])
for _ in range(5):
    poles = vectfitX(g, s, poles, 1 / abs(g), opt | {"skip_res": 1})[1]

for skip_res in (1, 1, 0):
    SER, poles, rmserr, fit = vectfitX(bigY, s, poles, 1 / abs(f), opt | {"skip_res": skip_res})

response, rms = res2fit(s, SER, bigY, pl=1)
common.report("rms error", rms, 4.5462456445e-04)
common.save_figures(args.out)
