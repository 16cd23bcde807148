"""DIMACS CNF, where a comment such as `c 7 Radio` names a variable."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from strongprop.errors import InputError
from strongprop.limits import Clock
from strongprop.model.constraints import Rows, Table
from strongprop.model.domain import Domain
from strongprop.model.indexed import Model
from strongprop.reporting.text import shortened

from . import limits
from .params import READING
from .text import at_line, decoded

_HEADER = re.compile(rb"^[ \t]*p[ \t].*", re.M)
_SIZES = re.compile(rb"\s*p\s+cnf\s+(\d{1,18})\s+(\d{1,18})\s*")
_COMMENT = re.compile(rb"^[ \t]*c.*", re.M)
_NAME = re.compile(r"^[ \t]*c[ \t]+([0-9]{1,18})\$?[ \t]+(.*\S)", re.M)  # $ marks a variable that a tool made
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
    poster = _ClausePoster(model)
    body = _COMMENT.sub(b"", body) if has_comments else body
    body = _SATLIB_END.sub(b"", body) if b"%" in body else body
    for chunk in _chunks(body):
        clock.check()
        if (numbers := _numbers(chunk, variables)) is None:
            raise _first_fault(chunk, line, variables)
        poster.post(numbers)
        limits.CONSTRAINTS.check(len(model.constraints))
        line += chunk.count(b"\n")
    if len(poster.pending):
        raise InputError("the last clause does not end with 0, so the file may be cut short")
    if len(model.constraints) != clauses:
        raise InputError(f"`p cnf` announces {clauses:,} clauses, but there are {len(model.constraints):,}")
    return model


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
    names: list[Hashable] = list(range(1, variables + 1))
    numbers: dict[str, int] = {}
    for digits, name in _NAME.findall(text):
        if 0 < (number := int(digits)) <= variables and names[number - 1] == number:
            if (other := numbers.setdefault(name, number)) != number:
                found = next(m for m in _NAME.finditer(text) if m.groups() == (digits, name))
                error = InputError(f"the variables {other} and {number} are both named {name!r}")
                raise at_line(text.count("\n", 0, found.start()) + 1, error)
            names[number - 1] = name
    return names


def _chunks(body: bytes) -> Iterator[bytes]:
    """Each begins with white space, so no number is cut in two."""
    start = 0
    while start < len(body):
        space = _SPACE.search(body, start + READING.chunk_bytes)
        end = space.start() if space else len(body)
        yield body[start:end]
        start = end


def _numbers(chunk: bytes, variables: int) -> NDArray[np.int64] | None:
    """None unless every word is a literal or 0."""
    if chunk.translate(None, b"0123456789- \t\r\n\f\v"):
        return None
    if chunk.isspace():
        return np.empty(0, dtype=np.int64)
    codes = np.frombuffer(chunk + b" ", dtype=np.uint8)
    signs = np.flatnonzero(codes == ord("-"))
    if (codes[signs - 1] > ord(" ")).any() or (codes[signs + 1] < ord("0")).any():
        return None
    numbers = np.fromstring(chunk, dtype=np.int64, sep=" ")
    is_sound = -variables <= numbers.min() and numbers.max() <= variables
    return numbers if is_sound and np.count_nonzero(numbers < 0) == len(signs) else None


def _first_fault(chunk: bytes, first_line: int, variables: int) -> InputError:
    words = ((n, word) for n, line in enumerate(chunk.split(b"\n"), first_line) for word in line.split())
    number, word = next(
        (n, word) for n, word in words if not _LITERAL.fullmatch(word) or abs(int(word)) > variables
    )
    return at_line(number, InputError(f"{_shown(word)} is not a literal of the {variables:,} variables"))


class _ClausePoster:
    """What `Model.add_clauses` does, at a quarter of the cost, for clauses that are in an array."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._variables = np.arange(-1, len(model.names)).astype(object)  # so that scopes share their ints
        self._rows: dict[bytes, Rows] = {}  # by the signs of a clause
        self.pending = np.empty(0, dtype=np.int64)  # the start of a clause that has not ended yet

    def post(self, numbers: NDArray[np.int64]) -> None:
        """Take the next literals of the file, with the 0 that ends each clause."""
        model, first = self._model, len(self._model.constraints)
        numbers = np.concatenate([self.pending, numbers])
        ends = np.flatnonzero(numbers == 0)
        starts = np.append(0, ends + 1)
        numbers, self.pending = np.split(numbers, starts[-1:])
        spans = list(map(slice, starts.tolist(), ends.tolist()))
        scopes = list(map(tuple(self._variables[np.abs(numbers)].tolist()).__getitem__, spans))
        signs = list(map((numbers < 0).tobytes().__getitem__, spans))
        for new in set(signs).difference(self._rows):
            self._rows[new] = model.share(np.array([list(new)], dtype=np.int32))
        model.constraints += map(Table, scopes, scopes, map(self._rows.__getitem__, signs), repeat(False))
        for i in self._with_repeats(numbers, np.diff(starts)):
            model.add_clauses([[n - 1 if n > 0 else n for n in numbers[spans[i]].tolist()]])
            model.constraints[first + i] = model.constraints.pop()

    def _with_repeats(self, numbers: NDArray[np.int64], lengths: NDArray[np.int64]) -> set[int]:
        """The clauses that have a variable twice."""
        stride = len(self._variables)
        keys = np.sort(np.repeat(np.arange(len(lengths)) * stride, lengths) + np.abs(numbers))
        return set((keys[1:][keys[1:] == keys[:-1]] // stride).tolist())


def _shown(text: bytes) -> str:
    return repr(shortened(decoded(text).strip()))
