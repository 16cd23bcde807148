"""What the name of a table or of a column says about it, and which lines have the look of a rule."""

from __future__ import annotations

import enum
import re

_FORBIDDEN = re.compile(r"(?<!\bun)(?<!no[nt][ _-])forbidden", re.IGNORECASE)
_ROLE = re.compile(r"[(\uff08]\s*(cost|note)s?\s*[)\uff09]$", re.IGNORECASE)
_LIST = re.compile(r"(?<=\S)\s*[(\uff08]\s*list\s*[)\uff09]$", re.IGNORECASE)
_RULES = re.compile(r"(?<![a-z])(rule|constraint)s?(?![a-z])", re.IGNORECASE)
_RULE = re.compile(r"\S\s+(requires?|excludes?)\s+\S|^\W*if\s.*\sthen\s", re.IGNORECASE | re.DOTALL)


class Role(enum.Enum):
    """What a column holds."""

    OPTION = "option"
    COST = "cost"
    NOTE = "note"


def role_of(name: str) -> Role:
    return Role(found[1].casefold()) if (found := _ROLE.search(name.rstrip())) else Role.OPTION


def is_note(name: str) -> bool:
    return role_of(name) is Role.NOTE


def is_forbidden(name: str) -> bool:
    return _FORBIDDEN.search(name) is not None


def without_list_mark(name: str) -> str:
    return _LIST.sub("", name)


def speaks_of_rules(name: str) -> bool:
    return _RULES.search(name) is not None


def looks_like_rule(line: str) -> bool:
    return _RULE.search(line) is not None
