"""VFIT3 example 2: two responses of order 18, as a real state space. Needs no data file."""

import common

from vectfitx import vectfit3

args = common.arguments(__doc__)
s, f = common.two_responses()
f[0] += 0.6
opts = {"asymp": 3, "cmplx_ss": 0, "logx": 0}

poles = common.starting_poles(s, 18)
for skip_res in (1, 1, 0):
    SER, poles, rmserr, fit, _ = vectfit3(f, s, poles, None, opts | {"skip_res": skip_res})

common.report("rms error", rmserr, 2.8e-13)
common.save_figures(args.out)
