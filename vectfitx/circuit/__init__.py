"""Netlists: a model as a circuit, in text."""
