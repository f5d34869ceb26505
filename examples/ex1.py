"""vectfitX example 1: a 1 x 2 rational function of order 18. Needs no data file."""

import common
import numpy as np

from vectfitx import vectfitX

args = common.arguments(__doc__)
s, f = common.two_responses()
f = (f + [[0.2], [0.4]]).reshape(1, 2, -1)

poles = common.starting_poles(s, 18)
weight = np.ones(len(s))
for skip_res in (1, 1, 0):  # Only the last pass needs residues.
    SER, poles, rmserr, fit = vectfitX(f, s, poles, weight, {"skip_res": skip_res})

common.report("rms error", rmserr, 1.6e-12)
common.save_figures(args.out)
