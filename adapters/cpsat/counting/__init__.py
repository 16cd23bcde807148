"""Counting, listing and sampling the solutions of a CP-SAT model."""
