"""From the files of a catalogue to their cells. This module tells which files those are."""

from __future__ import annotations

import os
import re
from contextlib import suppress

from strongprop.errors import InputError

from ... import files
from ..marks import is_note, looks_like_rule, speaks_of_rules
from ..params import SHEETS

WORKBOOK_EXTENSIONS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
EXTENSIONS = (".csv", ".tsv", ".tab", *WORKBOOK_EXTENSIONS)
_ABOUT_THE_FOLDER = re.compile(r"read[ _-]?me|licen[cs]e|thumbs|desktop", re.IGNORECASE)


def is_workbook(data: bytes) -> bool:
    """Of any age. A password also puts a workbook into the old container."""
    return data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0"))


def table_files(folder: str) -> list[str]:
    """The names of those that are read, in order."""
    return [name for name in _entries(folder) if _is_read(os.path.join(folder, name))]


def unread_files(folder: str) -> list[str]:
    """The names of the other files, and of subfolders with tables, that someone may expect to be read."""
    return [
        name
        for name in _entries(folder)
        if not _is_read(path := os.path.join(folder, name))
        and (
            _may_hold_tables(path)
            if os.path.isdir(path)
            else not _ABOUT_THE_FOLDER.fullmatch(files.stem(name))
        )
    ]


def holds_rules(path: str, data: bytes) -> bool:
    """Whether this is a text file with a rule on each line."""
    if files.extension(path) not in (".txt", ".rules") or _is_tabbed(lines := _first_lines(data)):
        return False
    is_named = speaks_of_rules(os.path.basename(path))
    return is_named or (
        not _ABOUT_THE_FOLDER.fullmatch(files.stem(path)) and any(map(looks_like_rule, lines))
    )


def _entries(folder: str) -> list[str]:
    """Without lock files, hidden files and notes."""
    try:
        names = sorted(os.listdir(folder), key=lambda name: (name.casefold(), name))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    return [name for name in names if not name.startswith((".", "~$")) and not is_note(files.stem(name))]


def _may_hold_tables(folder: str) -> bool:
    return not os.access(folder, os.R_OK) or bool(table_files(folder))


def _is_read(path: str) -> bool:
    if files.extension(path) in (".txt", ".rules") and os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            start = file.read(SHEETS.sample_bytes)
            return _is_tabbed(_first_lines(start)) or holds_rules(path, start)
    return files.extension(path) in EXTENSIONS and not os.path.isdir(path)


def _first_lines(data: bytes) -> list[str]:
    """Their ASCII, which is enough to tell their kind whatever the encoding."""
    text = data[: SHEETS.sample_bytes].replace(b"\0", b"").decode("ascii", errors="replace")
    return [line.lstrip("\ufffd") for line in text.splitlines() if line.strip()]


def _is_tabbed(lines: list[str]) -> bool:
    """Excel gives the extension .txt to what it saves with tabs. A title has none, and prose only indents."""
    tabbed = ["\t" in line.lstrip("\t") for line in lines]
    return any(tabbed) and (tabbed[0] or 2 * sum(tabbed) > len(tabbed) - tabbed.index(True) > 1)
