"""Compiling a model into a decision-DNNF, beside a search that may finish first."""
