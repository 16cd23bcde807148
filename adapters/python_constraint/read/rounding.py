"""The strings whose floats the host rounds.

Its parser turns a plain sum or product beside a number or a variable into a class such as
ExactSumConstraint, which rounds the total to ten places. It goes by the text, and so does this.
But the class prunes without rounding, so what it accepts depends on the solver's order. A string
holds if it is true in Python, or if it is so after rounding and the host's solver accepts it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import constraint

from .host_order import Entry, HostOrder

Domains = Mapping[Any, Sequence[Any]]

_COMPARISON = re.compile(r"(<=|>=|==|<|>)")
_OPERATOR = re.compile(r"[+*/]|(?<=[\w)])\s*-")
_NUMBER = re.compile(r"[\s(]*-?\s*(\d[\d_]*\.?[\d_]*|\.\d+)([eE]\d+)?[\s)]*")
_MIRRORED = {"<=": ">=", ">=": "<=", "<": ">", ">": "<", "==": "=="}


class Rounded(str):
    """A string as it was added, with what it means in its problem."""

    loose: str  # an expression that is true wherever the string holds, and can be pruned by
    names: tuple[str, ...]
    host_order: HostOrder

    @cached_property
    def host(self) -> _Replay | None:
        """None if `loose` is all that is known. It takes the host's parser, so it is put off."""
        host_order = vars(self).pop("host_order")  # which might not pickle
        return _Replay(self, host_order) if host_order.judges_prefixes else None

    def holds(self, *values: Any) -> bool:
        if _function(self, self.names)(*values):
            return True
        return _function(self.loose, self.names)(*values) and (self.host is None or self.host(values))


def in_context(text: str, domains: Domains, host_order: HostOrder) -> str:
    """The text itself, unless the host rounds it."""
    if (loose := _with_rounding(text, domains)) is text:
        return text
    rounded = Rounded(text)
    rounded.loose, rounded.host_order = loose, host_order
    rounded.names = tuple(
        dict.fromkeys(word for word in re.findall(r"\b[^\W\d]\w*", text) if word in domains)
    )
    return rounded


class _Replay:
    """Takes the host's constraints for a string down the one branch that leads to some values."""

    def __init__(self, text: Rounded, host_order: HostOrder) -> None:
        assert host_order.prepared is not None
        variables = host_order.exact() or ()
        self._names, self._checks_forward = text.names, host_order.checks_forward
        self._left = [set(host_order.prepared.domains[name]) for name in text.names]
        self._parts: list[tuple[Entry, list[Hashable]]] = [
            (part, [name for name in variables if name in part[1]])
            for part in host_order.prepared.parsed[text]
        ]

    def __call__(self, values: Sequence[Any]) -> bool:
        if not all(map(set.__contains__, self._left, values)):
            return False
        whole: dict[Hashable, Any] = dict(zip(self._names, values))
        domains = {name: constraint.Domain([a]) for name, a in whole.items()}
        for (each, scope), order in self._parts:
            # What those with a target make of a prefix depends on the other constraints' pruning.
            assignments = dict(whole) if hasattr(each, "target_var") else {}
            for name in order:
                assignments[name] = whole[name]
                if not each(scope, domains, assignments, self._checks_forward):
                    return False
        return True


@lru_cache(maxsize=1024)
def _function(text: str, names: tuple[str, ...]) -> Callable[..., bool]:
    return eval(f"lambda {', '.join(names)}: ({text}\n)", {})  # type: ignore[no-any-return]


def _with_rounding(text: str, domains: Domains) -> str:
    bare = text.strip()
    if bare.startswith("(") and bare.endswith(")") and bare.count("(") == 1:
        bare = bare[1:-1]
    pieces = _COMPARISON.split(bare)
    comparisons = list(zip(pieces[::2], pieces[1::2], pieces[2::2]))
    if (
        re.search(r"\b(and|or|not|if|in|is|lambda)\b|<<|>>|!=|[#:'\"\[{]", bare)
        or (len(comparisons) > 1 and "==" in pieces)
        or any(side.count("(") != side.count(")") for side in pieces)
    ):
        return text
    rounded = [_rounded(*comparison, domains) for comparison in comparisons]
    if not any(rounded):
        return text
    return " and ".join(f"({new or ''.join(old)})" for new, old in zip(rounded, comparisons))


def _rounded(left: str, relation: str, right: str, domains: Domains) -> str | None:
    stated, strict = left + relation + right, relation in ("<", ">")
    if not _OPERATOR.search(left):
        left, relation, right = right, _MIRRORED[relation], left
    signs = {sign.strip() for sign in _OPERATOR.findall(left)} or {"+"}
    if len(signs) > 1 or _OPERATOR.search(right):
        return None
    [sign] = signs
    terms, limit, divisors = [term.strip() for term in left.split(sign)], right.strip(), []
    if sign in "-/":  # the host moves these to the other side
        if not terms[0].isalnum() and not terms[0].isidentifier():
            return None
        divisors = terms[1:] if sign == "/" else []
        terms, limit, relation = [limit, *terms[1:]], terms[0], _MIRRORED[relation]
    if _NUMBER.fullmatch(limit):
        names = terms
        if len(terms) < 2 or len(set(terms)) < len(terms):
            return None
    elif strict or re.search(r"\d", stated):
        return None
    else:
        names = [name.strip("() ") if sign in "+*" else name for name in (*terms, limit)]
    if not all(name in domains for name in names) or not _are_floats([domains[name] for name in names]):
        return None
    total = ("+" if sign in "+-" else "*").join(terms)
    if sign in "+-" or relation == "==" or names is terms:
        total = f"({total}).__round__(10)"  # `round` might be a variable
    hosts = f"{total} {relation} {limit}"
    if divisors and relation != "==":  # multiplying out is right for positive ones only
        hosts = f"({hosts} if {' and '.join(f'{name} > 0' for name in divisors)} else {stated})"
    return f"{stated} or {hosts}"


def _are_floats(domains: Sequence[Sequence[Any]]) -> bool:
    kinds = {kind for values in domains for kind in set(map(type, values))}
    return any(issubclass(k, float) for k in kinds) and all(issubclass(k, int | float) for k in kinds)
