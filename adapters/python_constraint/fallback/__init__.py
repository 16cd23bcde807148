"""Searches in plain Python, for problems that are over before the engine could be imported and set up.

`dispatch` tries `backtracking`, `forward_checking` and `loops` in turn, each until its `cutoff`.
"""
