"""UVL's formulas, as clauses. A literal is a variable's number `x`, or `~x` for its negation."""

from __future__ import annotations

from typing import NamedTuple

from strongprop.errors import InputError
from strongprop.model.indexed import Model

from .params import READING
from .syntax import Tokens

Clause = list[int]

_ARITHMETIC = frozenset(["==", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/"])


class Junction(NamedTuple):
    """A conjunction or a disjunction in negation normal form."""

    is_and: bool
    operands: list[int | Junction]


class FormulaReader:
    """Reads one formula. As in UVL's grammar, `!` binds first, then `&`, `|`, `=>` and `<=>`, from the left.

    Each auxiliary variable equals its subformula, so the number of solutions stays the same.
    """

    def __init__(self, model: Model, tokens: Tokens) -> None:
        self._model, self._tokens = model, tokens
        self._definitions: list[Clause] = []

    def clauses(self) -> list[Clause]:
        formula = self._equivalence()
        self._tokens.expect("")
        return self._cnf(formula) + self._definitions

    def _equivalence(self) -> int | Junction:
        left = self._implication()
        while self._tokens.skip("<=>"):
            a, b = self._flat(left), self._flat(self._implication())  # each is written twice
            left = Junction(True, [Junction(False, [_negated(a), b]), Junction(False, [a, _negated(b)])])
        return left

    def _implication(self) -> int | Junction:
        left = self._disjunction()
        while self._tokens.skip("=>"):
            left = Junction(False, [_negated(left), self._disjunction()])
        return left

    def _disjunction(self) -> int | Junction:
        operands = [self._conjunction()]
        while self._tokens.skip("|"):
            operands.append(self._conjunction())
        return Junction(False, operands) if len(operands) > 1 else operands[0]

    def _conjunction(self) -> int | Junction:
        operands = [self._operand()]
        while self._tokens.skip("&"):
            operands.append(self._operand())
        return Junction(True, operands) if len(operands) > 1 else operands[0]

    def _operand(self) -> int | Junction:
        tokens = self._tokens
        if tokens.skip("!"):
            return _negated(self._operand())
        if tokens.skip("("):
            formula = self._equivalence()
            tokens.expect(")")
            return formula
        name = tokens.name()
        if tokens.next == "(":
            raise InputError(f"the function {name} is not supported, except as `sum(attribute) <= number`")
        if tokens.skip("."):
            raise InputError(
                f"{name}.{tokens.next} refers to an attribute or an import, which is not supported"
            )
        if tokens.next in _ARITHMETIC:
            raise InputError(f"the arithmetic in `{name} {tokens.next} ...` is not supported")
        if (x := self._model.index.get(name)) is None:
            raise InputError(f"unknown feature {name!r}")
        return x

    def _flat(self, formula: int | Junction) -> int | Junction:
        if isinstance(formula, int) or all(isinstance(each, int) for each in formula.operands):
            return formula
        return self._literal_for(self._cnf(formula))

    def _cnf(self, formula: int | Junction) -> list[Clause]:
        if isinstance(formula, int):
            return [[formula]]
        parts = [self._cnf(each) for each in formula.operands]
        if formula.is_and:
            return [clause for part in parts for clause in part]
        clauses = [[literal for part in parts if len(part) == 1 for literal in part[0]]]
        for part in sorted((part for part in parts if len(part) != 1), key=len):
            if len(clauses) > 1 and len(clauses) * len(part) > READING.most_distributed:
                part = [[self._literal_for(part)]]
            clauses = [one + other for one in clauses for other in part]
        distinct = (dict.fromkeys(clause) for clause in clauses)
        return [list(clause) for clause in distinct if not any(~literal in clause for literal in clause)]

    def _literal_for(self, clauses: list[Clause]) -> int:
        """Tseitin's encoding: a conjunction is the negated disjunction of the negations."""
        return ~self._any_of([~self._any_of(clause) for clause in clauses])

    def _any_of(self, literals: Clause) -> int:
        if len(literals) == 1:
            return literals[0]
        name = ("subformula", len(self._model.names))  # no feature's name is a tuple
        x = self._model.add_variable(name, (False, True), auxiliary=True)
        self._definitions += [[~x, *literals], *([x, ~literal] for literal in literals)]
        return x


def _negated(formula: int | Junction) -> int | Junction:
    if isinstance(formula, int):
        return ~formula
    return Junction(not formula.is_and, [_negated(each) for each in formula.operands])
