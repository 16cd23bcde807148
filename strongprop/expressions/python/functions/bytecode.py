"""Code objects as instructions, under one name for what CPython 3.11 to 3.15 call differently."""

from __future__ import annotations

import dis
import inspect
import sys
from collections.abc import Hashable, Iterator
from functools import lru_cache
from types import CodeType
from typing import Any, NamedTuple

_IGNORED = {"RESUME", "NOP", "PRECALL", "EXTENDED_ARG", "NOT_TAKEN", "COPY_FREE_VARS"}
_SYNONYMS = {
    **dict.fromkeys(["LOAD_FAST_CHECK", "LOAD_FAST_BORROW", "LOAD_CLOSURE"], "LOAD_FAST"),
    **dict.fromkeys(["JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT"], "JUMP"),
    **{"LOAD_SMALL_INT": "LOAD_CONST", "RETURN_GENERATOR": "PUSH_NULL"},
}
_OPERATORS = {"BINARY_SUBSCR": "[]", "UNARY_NEGATIVE": "neg", "UNARY_POSITIVE": "pos", "UNARY_INVERT": "~"}
_INTRINSICS = {
    "INTRINSIC_LIST_TO_TUPLE": ("LIST_TO_TUPLE", None),
    "INTRINSIC_UNARY_POSITIVE": ("UNARY", "pos"),
}
_COMMON_CONSTANTS = {"None": None, "True": True, "False": False, "-1": -1, "''": "", "": ""}
_ON_VARIABLES = {"LOAD_FAST", "LOAD_DEREF", "STORE_FAST", "STORE_DEREF", "MAKE_CELL", "LOAD_FAST_AND_CLEAR"}
_JUMPS = {"JUMP", "JUMP_IF", "FOR_ITER"}
_REFUSED_FLAGS = inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR | inspect.CO_VARKEYWORDS
_VERSION = sys.version_info[:2]
ITERATOR_SLOTS = 2 if _VERSION >= (3, 15) else 1  # on the stack, during a loop


class Instruction(NamedTuple):
    """Named as the method of `SymbolicFrame` that runs it."""

    name: str
    argument: Any  # a jump's begins with the index of its target


@lru_cache(maxsize=1024)
def decoded(code: CodeType) -> list[Instruction] | None:
    """None if it catches exceptions, or is of a kind that is never read.

    All jumps to the start of a loop go through one at its end. So by always running the branch that is
    furthest behind, a reader has all of them meet before the next round.
    """
    original = list(dis.get_instructions(code))
    if code.co_flags & _REFUSED_FLAGS or any(each.opname == "PUSH_EXC_INFO" for each in original):
        return None
    jumps = {each.offset: each.argval for each in original if each.opcode in dis.hasjrel}
    loop_ends = {target: offset for offset, target in jumps.items() if target <= offset}
    listed: list[tuple[str, Any, Hashable]] = []  # with the label that a jump goes to
    places: dict[Hashable, int] = {}
    for each in original:
        places[each.offset], target = len(listed), jumps.get(each.offset)
        label = ("again", target) if target is not None and target <= each.offset else target
        listed += [(name, argument, label) for name, argument in _plain(each)]
        if loop_ends.get(target) == each.offset:
            listed += [("JUMP", None, ("after", target)), ("JUMP", None, target)]
            places["again", target], places["after", target] = len(listed) - 1, len(listed)
    instructions = [
        Instruction(name, (places[label], argument) if name in _JUMPS else argument)
        for name, argument, label in listed
    ]
    _rename_inlined(instructions)
    return instructions


def _rename_inlined(instructions: list[Instruction]) -> None:
    """From 3.12 on a comprehension borrows its function's slots. Give its variables names of their own."""
    for start, (name, variable) in enumerate(instructions):
        if name == "LOAD_FAST_AND_CLEAR":
            end = next(each.argument[0] for each in instructions[start:] if each.name == "FOR_ITER")
            own = f"{variable} at {start}"
            instructions[start] = Instruction(name, (variable, own))
            for i in range(start + 1, end):
                if instructions[i].name in _ON_VARIABLES and instructions[i].argument == variable:
                    instructions[i] = Instruction(instructions[i].name, own)


def _plain(each: dis.Instruction) -> Iterator[tuple[str, Any]]:
    name = each.opname.replace("_FORWARD_IF", "_IF").replace("_BACKWARD_IF", "_IF")
    name, number = _SYNONYMS.get(name, name), each.arg or 0
    match name:
        case _ if name in _IGNORED:
            pass
        case "POP_JUMP_IF_TRUE" | "POP_JUMP_IF_FALSE":
            yield "JUMP_IF", name.endswith("TRUE")
        case "POP_JUMP_IF_NONE" | "POP_JUMP_IF_NOT_NONE":
            yield from [("LOAD_CONST", None), ("IS_OP", 0), ("JUMP_IF", "NOT" not in name)]
        case "JUMP_IF_TRUE_OR_POP" | "JUMP_IF_FALSE_OR_POP":
            yield from [("COPY", 1), ("JUMP_IF", "TRUE" in name), ("POP_TOP", None)]
        case "FOR_ITER":
            yield name, _VERSION >= (3, 12)  # whether the code at its target clears the stack
        case "GET_ITER":
            yield from [(name, None), *[("PUSH_NULL", None)] * (ITERATOR_SLOTS - 1)]
        case "POP_ITER":
            yield from [("POP_TOP", None)] * ITERATOR_SLOTS
        case "END_FOR":
            yield from [("POP_TOP", None)] * (2 if _VERSION == (3, 12) else 1)
        case "RETURN_CONST":
            yield from [("LOAD_CONST", each.argval), ("RETURN_VALUE", None)]
        case "LOAD_FAST_LOAD_FAST" | "LOAD_FAST_BORROW_LOAD_FAST_BORROW":
            yield from [("LOAD_FAST", variable) for variable in each.argval]
        case "STORE_FAST_LOAD_FAST" | "STORE_FAST_STORE_FAST":
            yield from [("STORE_FAST", each.argval[0]), (name.removeprefix("STORE_FAST_"), each.argval[1])]
        case "LOAD_GLOBAL":
            loads = [(name, each.argval), *[("PUSH_NULL", None)] * (number & 1)]
            yield from loads if _VERSION >= (3, 13) else reversed(loads)
        case "LOAD_ATTR" | "LOAD_METHOD":
            is_called = name == "LOAD_METHOD" or (_VERSION >= (3, 12) and number & 1)
            yield from [("LOAD_ATTR", (each.argval, is_called)), *[("PUSH_NULL", None)] * is_called]
        case "LOAD_COMMON_CONSTANT" if each.argrepr in _COMMON_CONSTANTS:
            yield "LOAD_CONST", _COMMON_CONSTANTS[each.argrepr]
        case "LOAD_COMMON_CONSTANT":
            # A built-in such as `any`, to choose between an inlined loop and the call. The call reads better.
            yield "LOAD_CONST", Instruction
        case "COMPARE_OP":
            yield "BINARY", each.argval
            yield from [("TO_BOOL", None)] * each.argrepr.startswith("bool")
        case "BINARY_OP":
            yield ("UPDATE", each.argrepr[:-1]) if each.argrepr.endswith("=") else ("BINARY", each.argrepr)
        case "BINARY_SLICE":
            yield from [("BUILD_SLICE", 2), ("BINARY", "[]")]
        case _ if name in _OPERATORS:
            yield name.partition("_")[0], _OPERATORS[name]
        case "CALL_INTRINSIC_1" if each.argrepr in _INTRINSICS:
            yield _INTRINSICS[each.argrepr]
        case "CALL_KW":
            yield from [("KW_NAMES", None), ("CALL", number)]
        case "KW_NAMES":
            yield from [("LOAD_CONST_AT", number), (name, None)]
        case "CALL_FUNCTION_EX":
            yield name, _VERSION >= (3, 14) or bool(number & 1)  # whether keywords or NULL lie on top
        case "MAKE_FUNCTION":  # before 3.13 its parts lie below the code
            yield name, None
            yield from [("SET_FUNCTION_ATTRIBUTE", flag) for flag in (8, 4, 2, 1) if number & flag]
        case _ if name == "LOAD_CONST" or name in _ON_VARIABLES:
            yield name, each.argval
        case _:
            yield name, number
