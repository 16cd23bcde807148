"""One call of a function, run on terms. Each method with a leading `do_` is an instruction."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

from ....params import FUNCTIONS
from .branches import UNBOUND, Branches, PathState
from .bytecode import ITERATOR_SLOTS, decoded
from .library import GROWING, BoundMethod, Builtins
from .terms import (
    Evaluations,
    Internal,
    Items,
    Unreadable,
    elements,
    entries,
    is_iterator,
    is_term,
    packed,
    plain,
    shared,
    storable,
)

_NULL = Internal()
_YIELDED = "<yielded>"
_DEEPEST_CALL = 20  # leaves room on Python's stack


@dataclass
class _Cells(Internal):
    """The variables that a function is about to be closed over."""

    names: tuple[str, ...]


@dataclass
class _Local(Internal):
    """A function that the one being read has made: a lambda, a comprehension or a generator."""

    code: CodeType
    maker: SymbolicFrame
    defaults: tuple[Any, ...] = ()
    closure: tuple[str, ...] = ()  # the maker's name for each of the code's free variables


class Interpreter:
    """Calls functions on terms, within a number of steps."""

    def __init__(self, most_steps: int) -> None:
        self.steps_left, self._depth = most_steps, 0
        self.evaluations = Evaluations()
        self.branches = Branches(self.evaluations)
        self.library = Builtins(self.evaluations, self.call, self.spend)

    def spend(self, steps: int) -> None:
        if steps > self.steps_left:
            raise Unreadable
        self.steps_left -= steps

    def call(self, function: Any, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        self.steps_left -= sum(len(a.entries) for a in arguments if isinstance(a, Items))
        if type(function) is partial:
            return self.call(function.func, [*function.args, *arguments], function.keywords | keywords)
        if type(function) is MethodType:
            return self.call(function.__func__, [function.__self__, *arguments], keywords)
        if type(function) is FunctionType:
            code, defaults, scope = function.__code__, function.__defaults__ or (), function
            given = dict(zip(code.co_freevars, [cell.cell_contents for cell in function.__closure__ or ()]))
            given |= function.__kwdefaults__ or {}
        elif type(function) is _Local and function.maker.is_running:
            code, defaults, scope = function.code, function.defaults, function.maker.scope
            held = [function.maker.state.variables.get(name, UNBOUND) for name in function.closure]
            given = dict(zip(code.co_freevars, held, strict=True))
        else:
            return _lazy(self.library.call(function, arguments, keywords), arguments)
        if self._depth == _DEEPEST_CALL:
            raise Unreadable
        self._depth += 1
        result = SymbolicFrame(self, code, scope, _bound(code, defaults, arguments, keywords, given)).run()
        self._depth -= 1
        return _lazy(result, [function, *arguments])


def _bound(
    code: CodeType,
    defaults: tuple[Any, ...],
    arguments: list[Any],
    named: dict[str, Any],
    given: dict[str, Any],
) -> dict[str, Any]:
    count, keyword_count = code.co_argcount, code.co_argcount + code.co_kwonlyargcount
    names = code.co_varnames[:count]
    if not named.keys() <= set(
        code.co_varnames[max(len(arguments[:count]), code.co_posonlyargcount) : keyword_count]
    ):
        raise Unreadable
    variables = given | dict(zip(reversed(names), reversed(defaults))) | dict(zip(names, arguments)) | named
    if code.co_flags & inspect.CO_VARARGS:
        variables[code.co_varnames[keyword_count]] = packed(tuple, arguments[count:])
    elif len(arguments) > count:
        raise Unreadable
    for value in (*arguments, *named.values()):
        shared(value)
    # A comprehension gets its iterator as ".0", and goes through it once.
    if any(is_iterator(variables[name]) and name != ".0" for name in code.co_varnames[:keyword_count]):
        raise Unreadable
    return variables


def _lazy(result: Any, sources: list[Any]) -> Any:
    """An iterator is listed at once here, so note the variables that Python would read only later."""
    if not is_iterator(result):
        return result
    names = set(result.captures)
    for source in sources:
        if isinstance(source, Items):
            names |= {*source.captures, source.owner or ""}
        elif isinstance(source, _Local):
            names |= source.maker.cells  # it may call another local function, which reads others
    return replace(result, captures=frozenset(names))


class SymbolicFrame:
    """One call that is being run."""

    def __init__(
        self, interpreter: Interpreter, code: CodeType, scope: FunctionType, variables: dict[str, Any]
    ) -> None:
        """`scope` has the globals."""
        self._interpreter, self._library, self._code, self.scope = (
            interpreter,
            interpreter.library,
            code,
            scope,
        )
        self.cells = set(code.co_freevars)
        self._is_generator = bool(code.co_flags & inspect.CO_GENERATOR)
        self._keywords: tuple[str, ...] = ()
        self._waiting: dict[int, list[PathState]] = {}
        self.state = PathState([], variables | {_YIELDED: Items(list, ())}, interpreter.evaluations.path)
        self.is_running = True

    def run(self) -> Any:
        instructions, interpreter, waiting = decoded(self._code), self._interpreter, self._waiting
        if instructions is None:
            raise Unreadable
        self._end = len(instructions)
        waiting[0] = [self.state]
        while True:
            place: int | None = min(waiting)
            self.state = interpreter.branches.meet(waiting.pop(place))  # type: ignore[arg-type]
            self._stack = self.state.stack
            if place == self._end:
                self.is_running = False
                return self._stack[0]
            while place is not None:
                name, argument = instructions[place]
                interpreter.steps_left -= 1
                if interpreter.steps_left < 0 or name not in _INSTRUCTIONS:
                    raise Unreadable
                self._place = place
                target = _INSTRUCTIONS[name](self, argument)
                place = place + 1 if target is None else target
                if target is not None or place in waiting:
                    waiting.setdefault(place, []).append(self.state)
                    place = None

    def _pop(self, count: int) -> list[Any]:
        start = len(self._stack) - count
        values, self._stack[start:] = self._stack[start:], []
        return values

    def _part(self, truth: Any, otherwise: int) -> None:
        self._interpreter.steps_left -= FUNCTIONS.steps_per_branch
        self._waiting.setdefault(otherwise, []).append(self._interpreter.branches.part(self.state, truth))

    def do_jump(self, jump: tuple[int, None]) -> int:
        return jump[0]

    def do_jump_if(self, jump: tuple[int, bool]) -> int | None:
        (target, wanted), value = jump, self._stack.pop()
        stays = self._library.negate(value) if wanted else self._interpreter.evaluations.truth(value)
        if is_term(stays):
            self._part(stays, target)
        return None if is_term(stays) or stays else target

    def do_get_iter(self, _: int) -> None:
        if not is_iterator(self._stack[-1]):
            self._stack[-1] = _lazy(Items(None, tuple(entries(self._stack[-1]))), self._stack[-1:])

    def do_for_iter(self, jump: tuple[int, bool]) -> int | None:
        (target, is_cleared_there), items = jump, self._stack[-ITERATOR_SLOTS]
        if not is_iterator(items):
            raise Unreadable
        if items.start == len(items.entries):
            self._stack[-ITERATOR_SLOTS:] = [_NULL] * (ITERATOR_SLOTS + 1) if is_cleared_there else []
            return target
        value, when = items.entries[items.start]
        self._stack[-ITERATOR_SLOTS] = Items(None, items.entries, items.start + 1, items.captures)
        if when is not None:
            self._part(when, self._end_of_loop())
        self._stack.append(value)
        return None

    def _end_of_loop(self) -> int:
        instructions = decoded(self._code) or []
        return instructions.index(("JUMP", (self._place, None)), self._place)  # type: ignore[arg-type]

    def do_return_value(self, _: int) -> int:
        result = self._stack.pop()
        if self._is_generator:
            result = Items(None, self.state.variables[_YIELDED].entries)
        self._stack[:], self.state.variables = [result], {}
        return self._end

    def do_yield_value(self, _: int) -> None:
        before, value = self.state.variables[_YIELDED].entries, storable(self._stack[-1])
        self.state.variables[_YIELDED], self._stack[-1] = Items(list, (*before, (value, None))), None

    def do_pop_top(self, _: int) -> None:
        self._stack.pop()

    def do_push_null(self, _: int) -> None:
        self._stack.append(_NULL)

    def do_copy(self, depth: int) -> None:
        self._stack.append(self._stack[-depth])

    def do_swap(self, depth: int) -> None:
        self._stack[-1], self._stack[-depth] = self._stack[-depth], self._stack[-1]

    def do_load_const(self, value: Any) -> None:
        self._stack.append(value)

    def do_load_const_at(self, index: int) -> None:
        self._stack.append(self._code.co_consts[index])

    def do_load_global(self, name: str) -> None:
        function: Any = self.scope  # not every version of its stubs has `__builtins__`
        names = function.__globals__
        self._stack.append(names[name] if name in names else function.__builtins__[name])

    def do_make_cell(self, name: str) -> None:
        self.cells.add(name)

    def do_load_fast(self, name: str) -> None:
        return self._stack.append(_Cells((name,))) if name in self.cells else self.do_load_deref(name)

    def do_load_deref(self, name: str) -> None:
        if (value := self.state.variables.get(name, UNBOUND)) is UNBOUND:
            raise Unreadable
        self._stack.append(value)

    def do_load_fast_and_clear(self, names: tuple[str, str]) -> None:
        """An inlined comprehension puts a variable aside, and starts its own of that name."""
        self._stack.append(self.state.variables.get(names[0], UNBOUND))
        self.state.variables.pop(names[1], None)

    def do_store_fast(self, name: str) -> None:
        if is_iterator(value := self._stack.pop()):
            raise Unreadable
        if isinstance(value, Items):
            value.is_shared |= value.owner is not None
            value.owner = value.owner or name
        self.state.variables[name] = value

    def do_store_subscr(self, _: int) -> None:
        value, items, key = self._pop(3)
        self._change(items, self._library.with_item(items, key, storable(value)))

    def _change(self, items: Any, values: Sequence[tuple[Any, Any]]) -> None:
        name, changed = items.owner, replace(items, entries=tuple(values))
        if items.is_shared or name in self._code.co_freevars or self.state.variables.get(name) is not items:
            raise Unreadable
        if any(
            a is items or type(a) is BoundMethod or (is_iterator(a) and name in a.captures)
            for a in self._stack
        ):
            raise Unreadable  # something else would see the change
        self.state.variables[name] = changed

    def do_store_deref(self, name: str) -> None:
        if name in self._code.co_freevars or any(is_iterator(a) and name in a.captures for a in self._stack):
            raise Unreadable
        self.do_store_fast(name)

    def do_load_attr(self, attribute: tuple[str, bool]) -> None:
        self._stack[-1] = self._library.attribute(self._stack[-1], *attribute)

    def do_unary(self, symbol: str) -> None:
        self._stack[-1] = self._library.operate(symbol, self._stack[-1])

    def do_unary_not(self, _: int) -> None:
        self._stack[-1] = self._library.negate(self._stack[-1])

    def do_to_bool(self, _: int) -> None:
        self._stack[-1] = self._interpreter.evaluations.truth(self._stack[-1])

    def do_binary(self, symbol: str) -> None:
        self._stack.append(self._library.operate(symbol, *self._pop(2)))

    def do_update(self, symbol: str) -> None:
        self._stack.append(self._library.update(symbol, *self._pop(2)))

    def do_is_op(self, is_negated: int) -> None:
        result = self._library.is_same(*self._pop(2))
        self._stack.append(self._library.negate(result) if is_negated else result)

    def do_contains_op(self, is_negated: int) -> None:
        result = self._library.contains(*self._pop(2))
        self._stack.append(self._library.negate(result) if is_negated else result)

    def do_build_slice(self, count: int) -> None:
        self._stack.append(slice(*map(plain, self._pop(count))))

    def do_build_tuple(self, count: int) -> None:
        values = self._pop(count)
        if values and all(type(a) is _Cells for a in values):
            self._stack.append(_Cells(tuple([a.names[0] for a in values])))
        else:
            self._stack.append(packed(tuple, values))

    def do_build_list(self, count: int) -> None:
        self._stack.append(packed(list, self._pop(count)))

    def do_build_set(self, count: int) -> None:
        for value in (values := self._pop(count)):
            self._library.add_to_set(value)
        self._stack.append(packed(set, values))

    def do_build_map(self, count: int) -> None:
        """A dict is read only if all of it is known."""
        values = list(map(plain, map(storable, self._pop(2 * count))))
        self._stack.append(dict(zip(values[::2], values[1::2])))

    def do_build_const_key_map(self, count: int) -> None:
        *values, keys = map(plain, map(storable, self._pop(count + 1)))
        self._stack.append(dict(zip(keys, values)))

    def do_map_add(self, depth: int) -> None:
        self.do_build_map(1)
        self.do_dict_update(depth)

    def do_dict_update(self, depth: int) -> None:
        added = plain(self._stack.pop())
        self._stack[-depth] = plain(self._stack[-depth]) | added

    def do_list_append(self, depth: int) -> None:
        self._stack[-1] = packed(list, self._stack[-1:])
        self.do_list_extend(depth)

    def do_list_extend(self, depth: int) -> None:
        added, items = entries(self._stack.pop()), self._stack[-depth]
        self._stack[-depth] = Items(items.kind, (*items.entries, *added))

    def do_set_add(self, depth: int) -> None:
        self._library.add_to_set(self._stack[-1])
        self.do_list_append(depth)

    def do_set_update(self, depth: int) -> None:
        added = plain(self._stack.pop())
        self._stack[-depth] = {*plain(self._stack[-depth]), *added}

    def do_list_to_tuple(self, _: int) -> None:
        self._stack[-1] = Items(tuple, self._stack[-1].entries)

    def do_unpack_sequence(self, count: int) -> None:
        self._stack += reversed(self._library.unpack(self._stack.pop(), count))

    def do_make_function(self, _: None) -> None:
        self._stack[-1] = _Local(self._stack[-1], self)

    def do_set_function_attribute(self, flag: int) -> None:
        value, function = self._pop(2)
        if flag == 1:
            self._stack.append(replace(function, defaults=tuple(elements(value))))
        elif flag == 8:
            self._stack.append(replace(function, closure=value.names))
        else:
            raise Unreadable

    def do_kw_names(self, _: None) -> None:
        self._keywords = self._stack.pop()

    def do_call(self, count: int) -> None:
        names, self._keywords = self._keywords, ()
        keywords = dict(zip(names, self._pop(len(names))))
        self._call(self._pop(count - len(names)), keywords)

    def do_call_function_ex(self, has_keywords: bool) -> None:
        if has_keywords and self._stack.pop() is not _NULL:
            raise Unreadable
        self._call(elements(self._stack.pop()), {})

    def _call(self, arguments: list[Any], keywords: dict[str, Any]) -> None:
        """Below the arguments lie the function, and NULL on either side of it or a first argument."""
        function, *first = [a for a in self._pop(2) if a is not _NULL]
        if type(function) is BoundMethod and function.name in GROWING and not keywords:
            self._change(function.owner, self._library.with_another(function, *arguments))
            self._stack.append(None)
        else:
            self._stack.append(self._interpreter.call(function, [*first, *arguments], keywords))


_INSTRUCTIONS = {
    name[3:].upper(): method for name, method in vars(SymbolicFrame).items() if name.startswith("do_")
}
