"""Variables and constraints, as the user states them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from numbers import Integral, Number
from typing import Any

from ..errors import InputError, LimitError
from ..kernel import LARGEST_DOMAIN
from .constraints import Objective, Scope
from .encoding import read_cells
from .indexed import Model


class Network:
    """A constraint network: variables with finite domains, constraints, and perhaps an objective.

    Each method that adds a constraint returns its position: 0, 1, 2, ... A call that raises changes nothing.

    Example:
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> net.add_variable("size", ["S", "L"])
        >>> net.add_variable("colour", ["red", "blue"])
        >>> net.add_table(["size", "colour"], [("L", "red")], allowed=False, name="sold out")
        0
        >>> sp.count(net)
        3
    """

    def __init__(self) -> None:
        self._model = Model()

    def __repr__(self) -> str:
        return f"<Network of {len(self.variables)} variables and {self.constraint_count} constraints>"

    def __copy__(self) -> Network:
        return network_of(self._model.copy())

    @property
    def variables(self) -> list[Any]:
        """The names, in the order they were added."""
        return [name for x, name in enumerate(self._model.names) if x not in self._model.auxiliary]

    @property
    def constraint_count(self) -> int:
        """How many constraints there are, which is also the position of the next."""
        return self._model.constraint_count

    def domain(self, name: Hashable) -> list[Any]:
        """Look up a variable's values.

        Args:
            name: The variable's name.

        Returns:
            A new list of the values, in the order given.

        Raises:
            InputError: There is no such variable.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(3))
            >>> net.domain("x")
            [0, 1, 2]
        """
        return list(self._model.domains[variable_index(self._model, name)].values)

    def scope(self, position: int) -> list[Any]:
        """Look up a constraint's variables.

        Args:
            position: What the method that added it returned.

        Returns:
            The names that it was stated over, repeats included.

        Raises:
            InputError: There is no such constraint.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(3))
            >>> net.add_variable("y", range(3))
            >>> net.scope(net.add_all_different(["y", "x"]))
            ['y', 'x']
        """
        stated = self._model.constraints[constraint_index(self._model, position)].stated
        return [self._model.names[x] for x in stated]

    def name(self, position: int) -> Any:
        """Look up a constraint's name.

        Args:
            position: What the method that added it returned.

        Returns:
            The name that it was given, or None.

        Raises:
            InputError: There is no such constraint.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(3))
            >>> net.name(net.add_linear(["x"], [1], upper=1, name="budget"))
            'budget'
        """
        return self._model.constraint_names.get(constraint_index(self._model, position))

    def add_variable(self, name: Hashable, values: Iterable[Any]) -> None:
        """Add a variable.

        Args:
            name: Anything hashable.
            values: Any objects, which are copied into a list and told apart by position.

        Raises:
            InputError: The name is taken or unhashable, or the values are not iterable or too many.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable(("seat", 1), ["cloth", "leather"])
            >>> net.variables
            [('seat', 1)]
        """
        try:
            taken = name in self._model.index
        except TypeError:
            raise InputError(f"the variable name {name!r} is not hashable") from None
        if taken:
            raise InputError(f"duplicate variable name {name!r}")
        if not isinstance(values, Iterable):
            raise InputError(f"the values of {name!r} must be iterable, not {type(values).__name__}")
        if isinstance(values, range) and values[LARGEST_DOMAIN:]:
            raise InputError(f"the domain of {name!r} has more than {LARGEST_DOMAIN:,} values")
        self._model.add_variable(name, values)

    def add_table(
        self, scope: Iterable[Hashable], rows: Any, allowed: bool = True, *, name: Hashable = None
    ) -> int:
        """Allow only some tuples of values, or forbid them.

        Args:
            scope: The names of the variables, one for each column. A name may repeat.
            rows: A list of tuples, an array or a DataFrame, whose columns are matched by name if it has
                them all. `ANY` matches every value. A row with a value outside its domain matches nothing.
            allowed: False if the rows are the forbidden tuples.
            name: What explanations and reports call the constraint. It need not be unique.

        Returns:
            The constraint's position.

        Raises:
            InputError: A variable is unknown, or a row does not have one value for each.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(3))
            >>> net.add_variable("y", range(3))
            >>> net.add_table(["x", "y"], [(0, 1), (2, sp.ANY)])
            0
            >>> sp.count(net)
            4
        """
        names = _listed(scope, "scope")
        stated = self._indices(names)
        if hasattr(rows, "itertuples") and len(rows.columns) >= len(set(names)):
            rows = rows[names] if set(names) <= set(rows.columns) else rows
        self._model.add_tables([stated], read_cells(rows, len(stated)), bool(allowed))
        return self._name_last(name)

    def add_predicate(
        self, scope: Iterable[Hashable], function: Callable[..., object], *, name: Hashable = None
    ) -> int:
        """Require a function of some variables to be true.

        Args:
            scope: The names of the variables, one for each argument.
            function: It must be pure: it is called in any order, and any number of times.
            name: What explanations and reports call the constraint. It need not be unique.

        Returns:
            The constraint's position.

        Raises:
            InputError: A variable is unknown, or the function is not callable.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(3))
            >>> net.add_variable("y", range(3))
            >>> net.add_predicate(["x", "y"], lambda x, y: x * y == 2)
            0
            >>> sp.count(net)
            2
        """
        if not callable(function):
            raise InputError(f"a predicate must be callable, not {type(function).__name__}")
        self._model.add_predicate(self._indices(scope), function)
        return self._name_last(name)

    def add_all_different(self, scope: Iterable[Hashable], *, name: Hashable = None) -> int:
        """Require that no two of some variables have equal values.

        Args:
            scope: The names of the variables.
            name: What explanations and reports call the constraint. It need not be unique.

        Returns:
            The constraint's position.

        Raises:
            InputError: A variable is unknown.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(3))
            >>> net.add_variable("y", range(3))
            >>> net.add_all_different(["x", "y"])
            0
            >>> sp.count(net)
            6
        """
        self._model.add_all_different(self._indices(scope))
        return self._name_last(name)

    def add_linear(
        self,
        scope: Iterable[Hashable],
        coefficients: Iterable[Any],
        lower: Any = None,
        upper: Any = None,
        *,
        name: Hashable = None,
    ) -> int:
        """Require `lower <= sum(coefficient * value) <= upper`.

        Args:
            scope: The names of the variables, whose values are numbers.
            coefficients: A number for each.
            lower: The least sum, or None for no bound.
            upper: The greatest sum, or None for no bound.
            name: What explanations and reports call the constraint. It need not be unique.

        Returns:
            The constraint's position.

        Raises:
            InputError: A variable is unknown, the lengths differ, or something is not a number.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(3))
            >>> net.add_variable("y", range(3))
            >>> net.add_linear(["x", "y"], [2, 1], lower=5)
            0
            >>> sp.count(net)
            2
        """
        stated, weights = self._terms(scope, coefficients)
        bounds = [None if bound is None else _number(bound, "bound") for bound in (lower, upper)]
        self._model.add_linear(stated, weights, *bounds)
        return self._name_last(name)

    def set_objective(
        self, scope: Iterable[Hashable], coefficients: Iterable[int], maximize: bool = False
    ) -> None:
        """Have `solve` optimise a weighted sum, in place of any earlier one.

        Args:
            scope: The names of the variables, whose values are distinct integers.
            coefficients: An integer for each.
            maximize: True for the greatest sum, False for the least.

        Raises:
            InputError: A variable is unknown, the lengths differ, or something is not an integer.

        Example:
            >>> import strongprop as sp
            >>> net = sp.Network()
            >>> net.add_variable("x", range(3))
            >>> net.add_variable("y", range(3))
            >>> net.set_objective(["x", "y"], [3, -1], maximize=True)
            >>> sp.solve(net).objective
            6
        """
        stated, weights = self._terms(scope, coefficients)
        integral = all(self._model.domains[x].integers is not None for x in stated)
        if not integral or any(type(k) is not int for k in weights):
            raise InputError("an objective needs integer coefficients, and variables of distinct integers")
        self._model.objective = Objective(stated, weights, maximize)

    def _name_last(self, name: Hashable) -> int:
        position = len(self._model.constraints) - 1
        if name is not None:
            self._model.constraint_names[position] = name
        return position

    def _indices(self, scope: Iterable[Hashable]) -> Scope:
        model = self._model
        return tuple([variable_index(model, name) for name in _listed(scope, "scope")])

    def _terms(self, scope: Iterable[Hashable], coefficients: Iterable[Any]) -> tuple[Scope, tuple[Any, ...]]:
        stated = self._indices(scope)
        weights = tuple(_number(k, "coefficient") for k in _listed(coefficients, "list of coefficients"))
        if len(weights) != len(stated):
            raise InputError(f"{len(weights)} coefficients were given for {len(stated)} variables")
        for x in stated:
            domain = self._model.domains[x]
            if domain.integers is None and not all(isinstance(a, Number) for a in domain.values):
                raise InputError(f"{self._model.names[x]!r} has values that are not numbers to sum")
        return stated, weights


def model_of(net: Network) -> Model:
    if not isinstance(net, Network):
        raise InputError(f"expected a strongprop.Network, not {type(net).__name__}")
    return net._model


def model_to_search(net: Network) -> Model:
    """As `model_of`, but it refuses a model whose search would be blind to a global constraint."""
    model = model_of(net)
    for position, cause in model.provenance.too_large.items() if model.provenance else ():
        if sum(model.domains[x].size > 1 for x in model.constraints[position].scope) > 1:
            raise LimitError(f"the built-in search cannot take {cause}")
    return model


def network_of(model: Model) -> Network:
    net = Network()
    net._model = model
    return net


def variable_index(model: Model, name: Hashable) -> int:
    try:
        return model.index[name]
    except (KeyError, TypeError):
        raise InputError(f"unknown variable {name!r}") from None


def constraint_index(model: Model, position: object) -> int:
    if not isinstance(position, Integral) or not 0 <= int(position) < len(model.constraints):
        raise InputError(f"no constraint at position {position!r}: there are {len(model.constraints)}")
    return int(position)


def _listed(items: Iterable[Any], role: str) -> list[Any]:
    if type(items) is list:
        return items
    if not isinstance(items, Iterable):
        raise InputError(f"a {role} must be a sequence, not {type(items).__name__}")
    return list(items)


def _number(value: Any, role: str) -> Any:
    if not isinstance(value, Number):
        raise InputError(f"the {role} {value!r} is not a number")
    return int(value) if isinstance(value, Integral) else value
