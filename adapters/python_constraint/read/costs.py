"""What `getBestSolution` takes as a cost: a string, a function of named variables, or a mapping."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

from strongprop.errors import InputError

from .statement import UnknownVariable
from .strings import StringExpression, parsed

Domains = Mapping[Hashable, Sequence[Any]]


class CostFunction(NamedTuple):
    """A function of the values of some variables."""

    names: Sequence[Hashable]
    function: Callable[..., Any]  # of their values
    terms: Sequence[CostFunction] = ()  # if it is known to be their sum

    def of(self, solution: Mapping[Hashable, Any]) -> Any:
        return self.function(*[solution[name] for name in self.names])


def cost_of(stated: Any, domains: Domains) -> CostFunction:
    if isinstance(stated, str):
        return _of_text(stated, domains)
    if hasattr(stated, "items"):
        return _of_prices(stated, domains)
    if callable(stated):
        return _of_function(stated, domains)
    raise InputError(
        f"a cost is a string, a function of named variables or {{name: {{value: cost}}}}, not {stated!r}"
    )


def is_number(cost: Any) -> bool:
    return isinstance(cost, Real | Decimal) and cost == cost


def _of_text(text: str, domains: Domains) -> CostFunction:
    if text in domains:  # a name need not be an identifier
        return CostFunction([text], lambda a: a)
    expression = StringExpression(parsed(text, "cost"))
    names = expression.variables(domains)
    return CostFunction(names, expression.function(names))


def _of_prices(stated: Any, domains: Domains) -> CostFunction:
    tables = {name: _checked(name, prices, domains) for name, prices in stated.items()}
    if any(isinstance(cost, Decimal) for table in tables.values() for cost in table.values()):
        tables = _in_whole_units(tables)
    functions = [_look_up(table, domains[name]) for name, table in tables.items()]
    terms = [CostFunction([name], function) for name, function in zip(tables, functions)]
    return CostFunction(list(tables), lambda *row: sum([f(a) for f, a in zip(functions, row)]), terms)


def _checked(name: Hashable, prices: Any, domains: Domains) -> dict[Any, Any]:
    if name not in domains:
        raise UnknownVariable(name)
    if not hasattr(prices, "items"):
        raise InputError(f"the costs of {name!r} must be a dict from values to numbers, not {prices!r}")
    table, values = dict(prices.items()), set(filter(_is_hashable, domains[name]))
    for value, cost in table.items():
        if value not in values:
            raise InputError(f"{value!r} is not in the domain of {name!r}")
        if not is_number(cost):
            raise InputError(f"the cost of {name!r} = {value!r} is {cost!r}, not a number")
    return {value: cost.item() if hasattr(cost, "item") else cost for value, cost in table.items()}


def _in_whole_units(tables: dict[Any, dict[Any, Any]]) -> dict[Any, dict[Any, Any]]:
    """The same costs in a unit that makes them integers, since a sum of Decimals is rounded."""
    costs = {cost for table in tables.values() for cost in table.values()}
    exact = {cost: Fraction(cost) for cost in costs if cost not in (math.inf, -math.inf)}
    unit = math.lcm(*[each.denominator for each in exact.values()])
    whole = {cost: int(exact[cost] * unit) if cost in exact else float(cost) for cost in costs}
    return {name: {a: whole[cost] for a, cost in table.items()} for name, table in tables.items()}


def _look_up(table: dict[Any, Any], values: Sequence[Any]) -> Callable[[Any], Any]:
    if all(map(_is_hashable, values)):
        return lambda a: table.get(a, 0)  # which can be read
    return lambda a: table.get(a, 0) if _is_hashable(a) else 0


def _is_hashable(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def _of_function(function: Callable[..., Any], domains: Domains) -> CostFunction:
    """A parameter that names no variable needs a default. `*values` and `**values` take every variable."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:
        raise InputError(f"the parameters of the cost {function!r} have no names") from None
    kinds = {each.kind for each in parameters}
    named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    for each in named:
        if each.name not in domains and each.default is each.empty:
            raise UnknownVariable(each.name)
    names: list[Any] = [each.name for each in named if each.name in domains]
    if inspect.Parameter.VAR_KEYWORD in kinds:
        names = list(domains)
    elif inspect.Parameter.VAR_POSITIONAL in kinds and not names:
        return CostFunction(list(domains), function)
    elif names == [each.name for each in named if each.kind != each.KEYWORD_ONLY][: len(names)]:
        return CostFunction(names, function)
    return CostFunction(names, lambda *row: function(**dict(zip(names, row))))
