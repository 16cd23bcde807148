"""Replacing parts of a model by their projections."""
