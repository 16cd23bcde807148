"""From a Network to an XCSP3 file, in forms that ACE reads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

from strongprop.errors import InputError
from strongprop.expressions import Formula
from strongprop.expressions.linear import merged_weights
from strongprop.expressions.stated import StatedConstraint, StatedModel
from strongprop.expressions.tree import depth
from strongprop.expressions.unflattening import Unflattened, unflatten
from strongprop.model.constraints import Constraint, Linear, Objective, Predicate
from strongprop.model.domain import Domain
from strongprop.model.indexed import Model
from strongprop.model.network import Network
from strongprop.model.parts import without_variables

from ..files import FilePath, store
from .limits import NESTING
from .symbols import SYMBOL
from .writing.constraints import ConstraintTexts
from .writing.naming import Naming
from .writing.workarounds import padded


def write(net: Network, path: FilePath) -> None:
    """Write XCSP3 with the same solutions and the same objective.

    A variable's name that XCSP3 does not allow gets an id that resembles it. A constraint's name becomes its
    `id`, or its `note`. The global constraints of a file that was read are written as they were.

    Args:
        net: A network in which each variable's values are all integers, or all symbols such as "dark-red".
        path: The file, which is compressed if it ends in .xz, .lzma, .bz2 or .gz. It is written whole or
            not at all.

    Raises:
        InputError: A variable has other values, or the file cannot be written.
        LimitError: A Python predicate ranges over more than 1,000,000 tuples.

    Example:
        >>> import pathlib, tempfile
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> net.add_variable("x", range(3))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write(net, path := pathlib.Path(folder, "model.xml"))
        ...     print(path.read_text().splitlines()[2].strip())
        <var id="x"> 0..2 </var>
    """
    store("".join(_document(unflatten(net, _can_be_written))).encode(), path)


def _can_be_written(stated: StatedModel, constraint: StatedConstraint) -> bool:
    """As the file had it, or as the formulas that it states."""
    if constraint.text is not None:
        return True
    basic = [stated.model.constraints[c] for c in constraint.positions]
    is_arithmetic = all(isinstance(c, Linear) or _is_formula(c) for c in basic)
    return is_arithmetic and not constraint.global_constraints and not stated.has_symbols(constraint)


def _is_formula(c: Constraint) -> bool:
    """One that is still within the limit on nesting when it is written with guards."""
    return (
        isinstance(c, Predicate)
        and isinstance(c.function, Formula)
        and 3 * depth(c.function.tree) < NESTING.most
    )


def _document(unflattened: Unflattened) -> Iterator[str]:
    model, source, constraints, unused, goal = unflattened
    for each in constraints:
        if each.text is None:
            unflattened.restore_basic(each)
    model = padded(without_variables(model, unused) if unused else model, source.symbols.values())
    values = _values(model)
    naming = Naming(model)
    mentioned: set[str] = set()

    def id_of(name: str) -> str:
        mentioned.add(identifier := naming.ids[model.index[name]])
        return identifier

    texts = [naming.named(each.text.written(id_of), each.name) for each in constraints if each.text]
    yield f'<instance format="XCSP3" type="{"COP" if model.objective or goal else "CSP"}">\n'
    yield from _section("variables", naming.declarations(values))
    yield from _section("constraints", [*_constraints(model, naming, values, mentioned), *texts])
    if goal:
        yield f"  {goal.text.written(id_of)}\n"
    elif model.objective:
        yield from _section("objectives", _objective(model.objective, naming.ids))
    yield "</instance>\n"


def _section(tag: str, lines: Iterable[str]) -> Iterator[str]:
    yield f"  <{tag}>\n"
    for line in lines:
        yield f"    {line}\n"
    yield f"  </{tag}>\n"


def _values(model: Model) -> list[Sequence[Any]]:
    """Integers or symbols. XCSP3 has no empty domain, so one is written as 0 and then ruled out."""

    @cache
    def written(domain: Domain) -> Sequence[Any]:
        if isinstance(domain.values, range) and domain.is_integral:
            return domain.values or [0]
        if domain.integers is None:
            symbols = {a for a in domain.values if isinstance(a, str) and SYMBOL.fullmatch(a)}
            if len(symbols) == domain.size:
                return domain.values
            name = model.names[model.domains.index(domain)]
            raise InputError(
                "XCSP3 needs distinct integers of at most 62 bits, or distinct symbols such as dark-red, "
                f"and {name!r} has other values"
            )
        return domain.integers.tolist() or [0]

    return list(map(written, model.domains))


def _constraints(
    model: Model, naming: Naming, values: Sequence[Sequence[Any]], mentioned: set[str]
) -> Iterator[str]:
    texts = ConstraintTexts(model, naming.ids, values)
    if not all(domain.size for domain in model.domains):
        texts.refute()
    else:
        for position, constraint in enumerate(model.constraints):
            texts.add(constraint, position, model.constraint_names.get(position))
    texts.mention_all(mentioned)
    for template, rows in texts.groups.items():
        if len(rows) == 1:
            yield naming.named(template.format(*rows[0][0]), rows[0][1])
            continue
        yield "<group>"
        yield "  " + template.format(*[f"%{i}" for i in range(len(rows[0][0]))])
        for ids, name in rows:
            yield "  " + naming.named(f"<args> {' '.join(ids)} </args>", name)
        yield "</group>"


def _objective(objective: Objective, ids: Sequence[str]) -> Iterator[str]:
    tag = "maximize" if objective.maximize else "minimize"
    weights = merged_weights(objective.scope, objective.coefficients)
    names = " ".join(ids[x] for x in weights)
    if list(weights.values()) == [1]:
        yield f"<{tag}> {names} </{tag}>"
    else:
        coefficients = " ".join(map(str, weights.values()))
        yield f'<{tag} type="sum"> <list> {names} </list> <coeffs> {coefficients} </coeffs> </{tag}>'
