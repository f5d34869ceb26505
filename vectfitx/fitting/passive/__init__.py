"""Poles and residues under the constraint of passivity."""
