"""Conditions with Python's meaning, over any values, and the constraints that they become.

`functions` reads a function as a `formula`. `splitting` cuts that into `conjuncts`, where `analysis` shows
that no exception is lost. `posting` makes each a linear constraint (`sums`), an all-different, a table, an
`mdd`, or a predicate that is tabulated on `arrays`.
"""

from .formula import PythonFormula

__all__ = ["PythonFormula"]
