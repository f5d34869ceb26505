"""Fitting from magnitude alone: the squared fit, non-negativity, spectral factor and refinement."""
