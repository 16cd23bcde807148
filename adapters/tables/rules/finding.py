"""Which sheets hold rules, and each rule as one line of text."""

from __future__ import annotations

import re
from collections.abc import Callable, Set

from ..grid import CellGrid
from ..marks import is_note, looks_like_rule, speaks_of_rules
from ..params import SHEETS
from ..spelling import folded, shown, some_of
from ..table import RuleSheet
from ..values import unmarked

_VERB = re.compile(r"requires?|excludes?", re.IGNORECASE)
_HEADING = re.compile(r"(rule|constraint)s?:?", re.IGNORECASE)
_CLAUSE = re.compile(r"(if|when|then|requires|excludes)\b[\s:]*(.*)", re.IGNORECASE)
_OF_NO_OPTION = re.compile(r"(option|value|condition|feature|attribute|operator|is)?s?", re.IGNORECASE)
_REMARKS = re.compile(r"id|no\.?|nr\.?|#|rule( id| no\.?)?|(comment|note|reason|remark)s?|description|why")
_BULLET = re.compile(r"^(\d+[.)]|[-*\u2022])\s+")

Header = dict[int, str]  # the filled cells of a row, by column


def rules_in(grid: CellGrid, known: Callable[[], Set[str]], warnings: list[str]) -> RuleSheet | None:
    """None if it is a table. `known` gives the folded texts of the other sheets."""
    top = [grid.filled(i) for i in range(min(len(grid.cells), SHEETS.top_rows))]
    finder = _RuleFinder(grid, top, known, warnings)
    lines = finder.by_verbs() or finder.by_clauses() or finder.by_column() or finder.by_lines()
    if lines is None:
        return None
    found = [(grid.at(i), " ".join(_BULLET.sub("", text).split())) for i, text in lines.items()]
    if grid.place.lower().endswith((".txt", ".rules")):
        found = [(", line ".join(place.rsplit(", row ", 1)), text) for place, text in found]
    return RuleSheet(grid.name, [(place, text) for place, text in found if text and not text.startswith("#")])


class _RuleFinder:
    """Each `by_` method tries one layout, and gives the text of each row that holds a rule."""

    def __init__(
        self, grid: CellGrid, top: list[Header], known: Callable[[], Set[str]], warnings: list[str]
    ) -> None:
        self._grid, self._top, self._known, self._warnings = grid, top, known, warnings
        self._is_named = speaks_of_rules(grid.name) or speaks_of_rules(grid.workbook)

    def by_clauses(self) -> dict[int, str] | None:
        """Columns headed If and Then; or Requires and Excludes, beside one for their subject."""
        for i, header in enumerate(self._top[: SHEETS.title_rows]):
            clauses: dict[str, dict[int, str]] = {}
            for j, name in header.items():
                found = None if is_note(name) else _CLAUSE.fullmatch(name)
                if found and (_OF_NO_OPTION.fullmatch(found[2]) or folded(found[2]) in self._known()):
                    subject = "" if _OF_NO_OPTION.fullmatch(found[2]) else f"{found[2]} is "
                    clauses.setdefault(found[1].lower().replace("when", "if"), {})[j] = subject
            has_if = "if" in clauses
            first = min((j for columns in clauses.values() for j in columns), default=0)
            condition = clauses.pop("if", None) or {
                j: "" for j in header if j < first and not _is_remark(header[j])
            }
            if not condition or not clauses:
                continue
            used = [*condition, *(j for columns in clauses.values() for j in columns)]
            cells = [row[j] for row in self._top[i + 1 :] for j in used if j in row]
            if (has_if and "then" in clauses) or self._speaks_of_others(cells):
                if not has_if and not self._is_named and not self._speaks_of_others(self._below(i, used[-1])):
                    continue
                rows = self._rows(i, used)
                return {k: text for k, row in rows.items() if (text := _composed(row, condition, clauses))}
        return None

    def by_verbs(self) -> dict[int, str] | None:
        """A column that holds the words requires and excludes, between those for the two sides."""
        for i, row in enumerate(self._top[: SHEETS.title_rows + 1]):
            for j in (j for j in list(row)[1:-1] if _VERB.fullmatch(row[j])):
                sides = [text for each in self._top[i:] for k, text in each.items() if k != j]
                verbs = self._below(i - 1, j)
                if 2 * sum(map(bool, map(_VERB.fullmatch, verbs))) > len(verbs) and (
                    self._is_named or self._speaks_of_others(sides)
                ):
                    header = next((k for k in range(i) if j in self._top[k]), i - 1)
                    names = self._top[header] if header >= 0 and j in self._top[header] else {}
                    used = [
                        k
                        for k in range(self._grid.cells.shape[1])
                        if k == j or not _is_remark(names.get(k, ""))
                    ]
                    return {k: " ".join(each.values()) for k, each in self._rows(header, used).items()}
        return None

    def by_column(self) -> dict[int, str] | None:
        """One column of whole rules among others, with a header."""
        for i, header in enumerate(self._top[: SHEETS.title_rows]):
            if len(header) > 1 and not any(map(looks_like_rule, header.values())):
                for j, name in header.items():
                    is_named = bool(_HEADING.fullmatch(name)) or self._is_named
                    if is_named and not is_note(name) and self._are_rules(self._below(i, j), self._is_named):
                        return {k: row[j] for k, row in self._rows(i, [j]).items()}
                return None
        return None

    def by_lines(self) -> dict[int, str] | None:
        """A rule on each line, which the separator of a CSV file may have cut up."""
        glue = f"{self._grid.separator.strip()} "
        lines = [glue.join(row.values()) for row in self._top]
        header = next(
            (i for i, line in enumerate(lines[: SHEETS.title_rows]) if _HEADING.fullmatch(line)), -1
        )
        is_title = header < 0 and speaks_of_rules(lines[0]) and not looks_like_rule(lines[0])
        header += is_title and not lines[0].startswith("#")
        first = next((row for row in self._top[header + 1 :] if not min(row.items())[1].startswith("#")), {})
        if len(first) > 1 and not looks_like_rule(glue.join(first.values())):
            return None
        lines = [line for line in lines[header + 1 :] if not line.startswith("#")]
        is_prose = any(len(line.split()) > 2 or re.search("[=<>]", line) for line in lines)
        is_text_file = not self._grid.separator and not self._grid.workbook and not self._grid.is_tidy
        if not (is_text_file or (self._is_named and is_prose) or self._are_rules(lines, header >= 0)):
            return None
        if is_title and header == 0:
            self._warnings.append(f"{self._grid.at(0)}: this is taken as a title, and not as a rule")
        rows = self._rows(header, list(range(self._grid.cells.shape[1])))
        return {k: glue.join(row.values()) for k, row in rows.items()}

    def _below(self, i: int, j: int) -> list[str]:
        return [row[j] for row in self._top[i + 1 :] if j in row]

    def _are_rules(self, lines: list[str], is_named: bool) -> bool:
        """A remark such as "Price excludes VAT" has the look of one, but names nothing in the catalogue."""
        shaped = list(filter(looks_like_rule, lines))
        return bool(shaped) and (
            is_named or (2 * len(shaped) >= len(lines) and self._speaks_of_others(shaped))
        )

    def _speaks_of_others(self, texts: list[str]) -> bool:
        """Whether half of them hold a name or a value of another sheet."""
        phrases = (
            re.split(r"\b(?:if|then|is|not|and|or|requires?|excludes?)\b|[,()=<>!]", folded(t)) for t in texts
        )
        return (
            2 * sum(any(each.strip() in self._known() for each in own) for own in phrases) >= len(texts) > 0
        )

    def _rows(self, header: int, used: list[int]) -> dict[int, Header]:
        grid, names = self._grid, self._top[header] if header >= 0 else {}
        below = range(header + 1, len(grid.cells))
        grid.require_results(below, used)
        others = [j for j in range(grid.cells.shape[1]) if j not in used and grid.cells[below, j].any()]
        if unread := [shown(names.get(j, "")) for j in others if not is_note(names.get(j, ""))]:
            self._warnings.append(
                f"{grid.place}: the rules are read without the column {some_of(unread)}; "
                "if it holds notes, end its name with (note)"
            )
        for i in (i for i in range(header) if any(map(looks_like_rule, self._top[i].values()))):
            raise grid.error(i, "this rule stands above the header; move it below")
        rows = {i: {j: unmarked(text) for j, text in grid.filled(i).items() if j in used} for i in below}
        return {i: row for i, row in rows.items() if row}


def _is_remark(name: str) -> bool:
    return is_note(name) or _REMARKS.fullmatch(folded(name)) is not None


def _composed(row: Header, condition: Header, clauses: dict[str, Header]) -> str:
    """The rule that a row's cells make. Each column comes with the words that go before its cell."""

    def joined(columns: Header, glue: str = " and ") -> str:
        parts = [subject + row[j] for j, subject in columns.items() if j in row]
        return (glue if all(columns.values()) else " ").join(parts)

    subject = joined(condition)
    stated = {
        verb: text
        for verb, columns in clauses.items()
        if (text := joined(columns, " or " if verb == "excludes" else " and "))
    }
    if len(stated) == 1 and "then" not in stated:
        return "{} {} {}".format(subject, *stated.popitem())
    if not stated and "then" not in clauses:
        return ""  # an option that requires and excludes nothing
    parts = [f"not ({text})" if verb == "excludes" else f"({text})" for verb, text in stated.items()]
    return f"if {subject} then {' and '.join(parts if parts[1:] else stated.values())}"
