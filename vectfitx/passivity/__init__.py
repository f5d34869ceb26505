"""Passivity: the test, and the nearest passive model."""
