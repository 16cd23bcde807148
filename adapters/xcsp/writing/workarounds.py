"""What a file needs to be valid, and for ACE 2.6 to read it as we do.

ACE matches an expression against patterns, and throws on many that are less than common. It also throws
on some models unless they get helper variables, which add no solution.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from strongprop.expressions import BOOLEAN, COMPARISONS, Call, Node, Var, call
from strongprop.expressions.linear import merged_weights
from strongprop.expressions.operators import CONNECTIVES
from strongprop.model.constraints import Objective
from strongprop.model.indexed import Model


def is_common(node: Node) -> bool:
    """A comparison of variables, constants, sums and distances, or such comparisons in `and` and `or`."""
    match node:
        case Call("and" | "or", operands):
            return len(operands) > 1 and all(map(is_common, operands))
        case Call(name, (left, right)) if name in COMPARISONS:
            return left != right and _is_common_term(left, right) and _is_common_term(right, left)
    return False


def _is_common_term(term: Node, other: Node) -> bool:
    match term:
        case Call("dist", (Var(a), Var(b))):
            return a != b and isinstance(other, int) and other > 0
        case Call("add" | "sub", (Var(a), Var() | int() as b)):
            return Var(a) != b and other not in (Var(a), b)
    return isinstance(term, Var) or (isinstance(term, int) and not isinstance(other, int))


def guarded(node: Node) -> Node:
    """The same condition, well typed, and in a form that matches no pattern."""
    return call("eq", call("if", _truth(node), 1, 0), 1)


def _truth(node: Node) -> Node:
    node = _typed(node)
    return node if isinstance(node, Call) and node.name in BOOLEAN else call("ne", node, 0)


def _typed(node: Node) -> Node:
    """Where XCSP3 wants a truth value, it has to be 0 or 1."""
    if not isinstance(node, Call):
        return node
    if node.name == "if":
        return call("if", _truth(node.operands[0]), *map(_typed, node.operands[1:]))
    return call(node.name, *map(_truth if node.name in CONNECTIVES else _typed, node.operands))


@dataclass(frozen=True)
class _Padding:
    """A name that no variable of the user's has."""

    stem: str

    def __str__(self) -> str:
        return self.stem


# The helper that has to be declared first.
ALPHABET = _Padding("symbols")


def padded(model: Model, symbols: Iterable[str] = ()) -> Model:
    """The symbols are those that the constraints may name, beside those of the domains."""
    model = model.copy()
    if not model.names:
        model.add_variable("placeholder", [0], auxiliary=True)
    _pad_objective(model)
    _pad_symbols(model, frozenset(symbols))
    return model


def _pad_objective(model: Model) -> None:
    """ACE needs something to search for, so a constant objective gets two zeros that only search finds."""
    if (objective := model.objective) is None:
        return
    weights = merged_weights(objective.scope, objective.coefficients)
    if all(model.domains[x].size == 1 for x in weights):
        pair = tuple(model.add_variable(_Padding(f"zero_{i}"), range(2), auxiliary=True) for i in range(2))
        model.add_tables([pair], [(0, 0), (1, 1)])
        model.add_tables([pair], [(0, 0), (0, 1), (1, 0)])
        if not weights:
            model.objective = Objective(pair[:1], (1,), objective.maximize)


def _pad_symbols(model: Model, named: frozenset[str]) -> None:
    """ACE numbers symbols as it meets them, yet needs each domain's numbers in alphabetical order."""
    alphabets = {
        frozenset(domain.values)
        for domain in set(model.domains)
        if not domain.is_integral and all(isinstance(a, str) for a in domain.values)
    }
    if len(alphabets := alphabets | {named} if named else alphabets) > 1:
        symbols = sorted(frozenset().union(*alphabets))
        model.restrict(model.add_variable(ALPHABET, symbols, auxiliary=True), [0])
