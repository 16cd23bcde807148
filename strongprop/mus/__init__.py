"""Minimal unsatisfiable subsets (MUS): constraints with no solution together, and none to spare."""
