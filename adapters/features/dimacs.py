"""DIMACS CNF, where a comment such as `c 7 Radio` names a variable."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from strongprop.errors import InputError
from strongprop.limits import Clock
from strongprop.model.constraints import Positions, Table
from strongprop.model.domain import Domain
from strongprop.model.indexed import Model
from strongprop.model.packed import PackedClauses
from strongprop.reporting.text import shortened

from . import limits
from .params import READING
from .text import at_line, decoded

_HEADER = re.compile(rb"^[ \t]*p[ \t].*", re.M)
_SIZES = re.compile(rb"\s*p\s+cnf\s+(\d{1,18})\s+(\d{1,18})\s*")
_COMMENT = re.compile(rb"^[ \t]*c.*", re.M)
_NAME = re.compile(r"^[ \t]*c[ \t]+([0-9]{1,18})\$?[ \t]+(\S.*)", re.M)  # $ marks a variable that a tool made
_LITERAL = re.compile(rb"0+|-?0*[1-9]\d{0,17}")
_SPACE = re.compile(rb"\s")
_SATLIB_END = re.compile(rb"^%\s*0?\s*\Z", re.M)


def parse(data: bytes, clock: Clock) -> Model:
    """Each clause is the constraint at its own position, from 0."""
    if (header := _HEADER.search(data)) is None:
        raise InputError("there is no line `p cnf VARIABLES CLAUSES`")
    head, body = data[: header.start()], data[header.end() :]
    line = head.count(b"\n") + 1
    if not (sizes := _SIZES.fullmatch(header[0])):
        raise at_line(line, InputError(f"expected `p cnf VARIABLES CLAUSES`, not {_shown(header[0])}"))
    if stray := _COMMENT.sub(b"", head).split():
        raise at_line(line, InputError(f"{_shown(stray[0])} comes before `p cnf`, and is not in a comment"))
    variables, clauses = map(int, sizes.groups())
    limits.FEATURES.check(variables)
    limits.CONSTRAINTS.check(clauses)
    has_comments = b"c" in body

    model = Model()
    model.names = _names(decoded(data if has_comments else head), variables)
    model.index = dict(zip(model.names, range(variables)))
    model.domains = [Domain((False, True))] * variables
    body = _COMMENT.sub(b"", body) if has_comments else body
    body = _SATLIB_END.sub(b"", body) if b"%" in body else body
    parts = [np.empty(0, dtype=np.int32)]
    for start, chunk in _chunks(body):
        clock.check()
        if (numbers := _numbers(chunk, variables)) is None:
            raise _first_fault(chunk, line + body.count(b"\n", 0, start), variables)
        parts.append(numbers)
    _post(model, np.concatenate(parts), clauses, clock)
    return model


def _post(model: Model, numbers: Positions, announced: int, clock: Clock) -> None:
    """The numbers are the file's literals, with the 0 that ends each clause."""
    ends = np.flatnonzero(numbers == 0)
    if numbers[-1:].any():
        raise InputError("the last clause does not end with 0, so the file may be cut short")
    if len(ends) != announced:
        raise InputError(f"`p cnf` announces {announced:,} clauses, but there are {len(ends):,}")
    lengths, literals = np.diff(ends, prepend=-1) - 1, numbers[numbers != 0]
    if lengths.all():
        model.pack(PackedClauses(lengths, np.abs(literals) - 1, (literals < 0).astype(np.int32)))
        return
    for clause in np.split(literals - (literals > 0), lengths.cumsum()[:-1]):  # an empty one cannot be packed
        clock.check()
        model.add_clauses([clause.tolist()])


def dump(model: Model, domains: Sequence[Sequence[bool]]) -> bytes:
    """A model that `parse` made, within these domains: a unit clause for each value that is gone, and what
    those leave of each clause."""
    units = [_literal(x, not a) for x, left in enumerate(domains) for a in (False, True) if a not in left]
    clauses, known = [[literal] for literal in units], set(units)
    for c in model.constraints:
        assert isinstance(c, Table)
        for row in c.rows.array.tolist():  # a tautology has none
            clause = [_literal(x, not a) for x, a in zip(c.scope, row)]
            if known.isdisjoint(clause):
                clauses.append([literal for literal in clause if -literal not in known])
    lines = [f"c {x} {name}" for x, name in enumerate(model.names, 1) if name != x]
    lines.append(f"p cnf {len(model.names)} {len(clauses)}")
    lines += [" ".join(map(str, [*clause, 0])) for clause in clauses]
    return "\n".join([*lines, ""]).encode()


def _literal(x: int, value: bool) -> int:
    return x + 1 if value else -x - 1


def _names(text: str, variables: int) -> list[Hashable]:
    """Of two comments that begin with one number, the first counts."""
    found = {int(digits): name.rstrip() for digits, name in reversed(_NAME.findall(text))}
    names: list[Hashable] = [found.get(number, number) for number in range(1, variables + 1)]
    if len(set(names)) < variables:
        name = Counter(names).most_common(1)[0][0]
        first, second, *_ = (number for number, other in enumerate(names, 1) if other == name)
        comment = next(each for each in _NAME.finditer(text) if int(each[1]) == second)
        error = InputError(f"the variables {first} and {second} are both named {name!r}")
        raise at_line(text.count("\n", 0, comment.start()) + 1, error)
    return names


def _chunks(body: bytes) -> Iterator[tuple[int, bytes]]:
    """With where each starts, which is at white space, so that no number is cut in two."""
    start = 0
    while start < len(body):
        space = _SPACE.search(body, start + READING.chunk_bytes)
        end = space.start() if space else len(body)
        yield start, body[start:end]
        start = end


def _numbers(chunk: bytes, variables: int) -> Positions | None:
    """None unless every word is a literal or 0."""
    if chunk.translate(None, b"0123456789- \t\r\n\f\v"):
        return None
    if chunk.isspace():
        return np.empty(0, dtype=np.int32)
    codes = np.frombuffer(chunk + b" ", dtype=np.uint8)
    signs = np.flatnonzero(codes == ord("-"))
    if (codes[signs - 1] > ord(" ")).any() or (codes[signs + 1] < ord("0")).any():
        return None
    numbers = np.fromstring(chunk, dtype=np.int64, sep=" ")
    is_sound = -variables <= numbers.min() and numbers.max() <= variables
    return numbers.astype(np.int32) if is_sound and np.count_nonzero(numbers < 0) == len(signs) else None


def _first_fault(chunk: bytes, first_line: int, variables: int) -> InputError:
    words = ((n, word) for n, line in enumerate(chunk.split(b"\n"), first_line) for word in line.split())
    number, word = next(
        (n, word) for n, word in words if not _LITERAL.fullmatch(word) or abs(int(word)) > variables
    )
    return at_line(number, InputError(f"{_shown(word)} is not a literal of the {variables:,} variables"))


def _shown(text: bytes) -> str:
    return repr(shortened(decoded(text).strip()))
