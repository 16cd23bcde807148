"""All of python-constraint, with a `Problem` that filters: import from here in place of `constraint`.

Importing it loads neither NumPy nor the engine. The first problem that needs them does.
"""

import sys
from typing import TYPE_CHECKING

from strongprop.errors import MissingHostError

try:
    import constraint as _host
except ModuleNotFoundError as error:
    if error.name != "constraint":
        raise
    raise MissingHostError.of("python-constraint", "constraint") from None

from constraint import *  # noqa: F403

from .preprocessing import attach, preprocess
from .problem import Problem
from .query import StrongSolver
from .table import TableConstraint

if TYPE_CHECKING:
    from .explanation import explain
else:

    def explain(problem, *args, **kwargs):
        """explain(problem, name, value, time_limit=None)

        Find a minimal set of constraints that rule a value out, or without a name, that have no solution.

        Args:
            problem: A python-constraint Problem.
            name: A variable.
            value: The value of it that is to be explained.
            time_limit: Seconds. At the limit the set may not be minimal.

        Returns:
            The strings, callables and Constraints as they were added, or None if there is such a solution.

        Raises:
            InputError: If the variable or the value is unknown.
            LimitError: If the time limit comes before it is known whether there is a solution.

        Example:
            >>> problem = Problem()
            >>> problem.addVariables("ab", [1, 2])
            >>> problem.addConstraint(["a < b", "a + b < 9"])
            >>> list(explain(problem, "a", 2))
            ['a < b']
        """
        from . import explanation

        return explanation.explain(problem, *args, **kwargs)


# Each of the host's submodules can be imported from here too. `problem` is ours.
for _name, _module in list(sys.modules.items()):
    if _name.startswith("constraint."):
        sys.modules.setdefault(__name__ + _name.removeprefix("constraint"), _module)

__all__ = ["Problem", "StrongSolver", "TableConstraint", "attach", "explain", "preprocess"]
__all__ += [n for n in getattr(_host, "__all__", vars(_host)) if not n.startswith("_") and n != "Problem"]
