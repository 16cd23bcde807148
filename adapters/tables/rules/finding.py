"""Which sheets hold rules, and each rule as one line of text."""

from __future__ import annotations

import re
from collections.abc import Callable, Set

from ..grid import CellGrid
from ..marks import is_note, looks_like_rule, speaks_of_rules
from ..matrices import MARKS
from ..params import SHEETS
from ..spelling import folded, shown, some_of
from ..table import RuleSheet
from ..values import unmarked

_VERB = re.compile(r"requires?|excludes?", re.IGNORECASE)
_HEADING = re.compile(r"(rule|constraint)s?:?", re.IGNORECASE)
_CLAUSE = re.compile(r"(if|when|then)\b[\s:]*(.*)|(requires|excludes)( option| value)?s?", re.IGNORECASE)
_NO_NAME = re.compile(r"(option|value|condition|feature|attribute|operator|is)?s?", re.IGNORECASE)
_BETWEEN_NAMES = re.compile(r"\b(?:if|then|is|not|and|or|requires?|excludes?)\b|[,()=<>!]")
_COMMENTS = ("#", "```")
_REMARKS = re.compile(r"id|no\.?|nr\.?|#|rule( id| no\.?)?|(comment|note|reason|remark)s?|description|why")
_BULLET = re.compile(r"^(\d+[.)]|[-*\u2022])\s+")

Row = dict[int, str]  # its filled cells, by column
Lines = dict[int, str]  # the text of each rule, by row
Clause = dict[int, str]  # its columns, each with the words that go before its cell


def rules_in(grid: CellGrid, known: Callable[[], Set[str]], warnings: list[str]) -> RuleSheet | None:
    """None if it is a table. `known` gives the folded texts of the other sheets."""
    finder = _RuleFinder(grid, known, warnings)
    layouts = finder.by_verbs, finder.by_clauses, finder.by_column, finder.by_lines
    if (lines := next((found for layout in layouts if (found := layout()) is not None), None)) is None:
        return None
    unit = "line" if finder.is_text else "row"
    texts = {i: " ".join(_BULLET.sub("", text).split()) for i, text in lines.items()}
    kept = [i for i, text in texts.items() if text and not text.startswith(_COMMENTS)]
    return RuleSheet(grid.name, [(f"{grid.place}, {unit} {grid.numbers[i]}", texts[i]) for i in kept])


class _RuleFinder:
    """Each `by_` method tries one layout, on the first rows."""

    def __init__(self, grid: CellGrid, known: Callable[[], Set[str]], warnings: list[str]) -> None:
        self._grid, self._known, self._warnings = grid, known, warnings
        self._top = [grid.filled(i) for i in range(min(len(grid.cells), SHEETS.top_rows))]
        self._columns = list(range(grid.cells.shape[1]))
        self._is_named = speaks_of_rules(grid.name) or speaks_of_rules(grid.workbook)
        self.is_text = not (grid.separator or grid.workbook or grid.is_tidy)

    def by_clauses(self) -> Lines | None:
        """Columns headed If and Then; or Requires and Excludes, beside one for their subject."""
        for i, header in enumerate(self._top[: SHEETS.title_rows]):
            clauses = self._clauses(header)
            if not (condition := clauses.pop("if", None)) or not clauses:
                continue
            stated = [j for clause in clauses.values() for j in clause]
            cells = [text for j in stated for text in self._below(i, j)]
            if MARKS.issuperset(map(folded, cells)) and "then" not in clauses:
                continue  # an option that is yes or no
            if "then" in clauses or self._speaks_of_others(cells):
                rows = self._rows(i, [*condition, *stated])
                return {k: _composed(row, condition, clauses) for k, row in rows.items()}
        return None

    def _clauses(self, header: Row) -> dict[str, Clause]:
        clauses: dict[str, Clause] = {}
        for j, name in header.items():
            if (found := _CLAUSE.fullmatch(name)) and (words := self._before(found[2] or "")) is not None:
                clauses.setdefault((found[1] or found[3]).lower().replace("when", "if"), {})[j] = words
        if clauses and clauses.keys().isdisjoint(("if", "then")):
            first = min(map(min, clauses.values()))
            subjects = {j: name for j, name in header.items() if j < first and not _is_remark(name)}
            clauses["if"] = {j: self._before(name) or "" for j, name in subjects.items()}
        return clauses

    def _before(self, name: str) -> str | None:
        """The words that go before a cell under this name. None if it names no option."""
        if _NO_NAME.fullmatch(name):
            return ""
        return f"{name} is " if folded(name) in self._known() else None

    def by_verbs(self) -> Lines | None:
        """A column that holds the words requires and excludes, between those for the two sides."""
        for i, row in enumerate(self._top[: SHEETS.title_rows + 1]):
            for j in (j for j in list(row)[1:-1] if _VERB.fullmatch(row[j])):
                sides = [text for each in self._top[i:] for k, text in each.items() if k != j]
                verbs = self._below(i - 1, j)
                is_mostly_verbs = 2 * sum(map(bool, map(_VERB.fullmatch, verbs))) > len(verbs)
                if is_mostly_verbs and (self._is_named or self._speaks_of_others(sides)):
                    header = next((k for k in range(i) if j in self._top[k]), i - 1)
                    names = self._top[header] if header >= 0 else {}
                    used = [k for k in self._columns if k == j or not _is_remark(names.get(k, ""))]
                    return {k: " ".join(each.values()) for k, each in self._rows(header, used).items()}
        return None

    def by_column(self) -> Lines | None:
        """One column of whole rules among others, with a header."""
        for i, header in enumerate(self._top[: SHEETS.title_rows]):
            if len(header) > 1 and not any(map(looks_like_rule, header.values())):
                for j, name in header.items():
                    is_named = bool(_HEADING.fullmatch(name)) or self._is_named
                    if is_named and not is_note(name) and self._are_rules(self._below(i, j), self._is_named):
                        return {k: row[j] for k, row in self._rows(i, [j]).items()}
                return None
        return None

    def by_lines(self) -> Lines | None:
        """A rule on each line, which the separator of a CSV file may have cut up."""
        glue = f"{self._grid.separator.strip()} "
        lines = [glue.join(row.values()) for row in self._top]
        headings = [i for i, line in enumerate(lines[: SHEETS.title_rows]) if _HEADING.fullmatch(line)]
        has_title = (
            len(self._top[0]) == 1
            and speaks_of_rules(lines[0])
            and not (headings or lines[0][0] == "#" or looks_like_rule(lines[0]))
        )
        header = headings[0] if headings else has_title - 1
        rest = [i for i in range(header + 1, len(lines)) if not lines[i].startswith(_COMMENTS)]
        first = list(self._top[rest[0]].values()) if rest else []
        if first[1:] and not any(looks_like_rule(cell) or folded(cell).startswith("if ") for cell in first):
            return None
        lines, is_named = [lines[i] for i in rest], self._is_named or bool(headings)
        if not (
            self._are_rules(lines, is_named) or (is_named and (self.is_text or self._are_conditions(lines)))
        ):
            if self.is_text:
                self._warnings.append(f"{self._grid.place} is not read; if it holds rules, call it rules.txt")
            return {} if self.is_text else None
        if has_title:
            self._warnings.append(f"{self._grid.at(0)}: this is taken as a title, and not as a rule")
        return {k: glue.join(row.values()) for k, row in self._rows(header, self._columns).items()}

    def _are_conditions(self, lines: list[str]) -> bool:
        """Such as Tyre < 50, and not the values of an option."""
        others = [line for line in lines if folded(line) not in self._known()]
        return 2 * len(others) >= len(lines) and self._speaks_of_others(others)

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
        phrases = [map(str.strip, _BETWEEN_NAMES.split(folded(text))) for text in texts]
        return bool(texts) and 2 * sum(not self._known().isdisjoint(each) for each in phrases) >= len(texts)

    def _rows(self, header: int, used: list[int]) -> dict[int, Row]:
        grid, names = self._grid, self._top[header] if header >= 0 else {}
        below = range(header + 1, len(grid.cells))
        grid.require_results(below, used)
        others = [j for j in self._columns if j not in used and grid.cells[below, j].any()]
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


def _composed(row: Row, condition: Clause, clauses: dict[str, Clause]) -> str:
    """The rule that a row's cells make."""

    def joined(columns: Clause, glue: str = " and ") -> str:
        parts = [subject + row[j] for j, subject in columns.items() if j in row]
        return (glue if all(columns.values()) else " ").join(parts)

    subject = joined(condition)
    if subject.startswith(_COMMENTS):
        return subject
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
