"""Where the commands write. A file gets the format that its extension names, or is refused."""

from __future__ import annotations

import os
from collections.abc import Sequence

from strongprop.errors import InputError
from strongprop.reporting.wording import joined

from .. import files
from ..tables import formats

XCSP = (".xml",)
CPSAT_TEXT, CPSAT_BINARY = (".pbtxt", ".txt", ".textproto", ".txtpb"), (".pb", ".bin", ".binpb")
CPSAT = CPSAT_BINARY + CPSAT_TEXT
MODELS = XCSP + CPSAT
DIMACS = (".dimacs", ".cnf")
TABLES = (".xlsx", ".csv", ".tsv", ".tab")
PAGE, SPACE, CSV = (".html", ".htm"), (".space",), (".csv", ".txt")

# Extensions of formats that no command writes. One that names no format at all leaves the choice to us.
_MODELLING = ".uvl .wcnf .opb .smt2 .lp .mps .mzn .fzn .wcsp .essence .nnf .py"
_DATA = ".json .jsonl .yaml .yml .toml .parquet .feather .pkl .pickle .npy .npz .db .sqlite .sql"
_DOCUMENTS = ".pdf .doc .docx .odt .rtf .pptx .md .tex .png .jpg .jpeg .gif .svg"
_ARCHIVES = ".zip .tar .tgz .7z .rar .zst .lz4 .br"
_FORMATS = {*MODELS, *DIMACS, *PAGE, *SPACE, *formats.EXTENSIONS}
_FORMATS.update(f"{_MODELLING} {_DATA} {_DOCUMENTS} {_ARCHIVES}".split())


def require_format(path: str, what: str, extensions: Sequence[str]) -> None:
    """Refuse a name that promises some other format. `what` says how the output is written."""
    if (extension := files.extension(path)) in _FORMATS and extension not in extensions:
        raise InputError(f"cannot write {path}: {what}, so name it {joined(extensions, 'or')}")


def require_file(path: str, what: str, extensions: Sequence[str], source: str) -> None:
    """All the checks that can come before the work, for an output that is one file."""
    files.require_writable(path)
    require_apart(path, source)
    require_format(path, what, extensions)


def require_apart(output: str, path: str) -> None:
    """Refuse an output that would replace the input, or be read as a part of it the next time."""
    is_table = files.extension(output) in formats.EXTENSIONS
    if is_table and os.path.isdir(path) and _is_same(os.path.dirname(output) or ".", path):
        raise InputError(
            f"cannot write {output}: it would be one of the tables in {path}; choose another folder"
        )
    if _is_same(output, path) or not _identities(output).isdisjoint(_identities(path)):
        raise InputError(f"cannot write {output} over the input; choose another name")


def _is_same(one: str, other: str) -> bool:
    return os.path.realpath(one) == os.path.realpath(other) != os.path.realpath("-")


def _identities(path: str) -> set[tuple[int, int]]:
    """Of a file, or of the tables in a folder, whatever links lead to them."""
    paths = (
        [os.path.join(path, name) for name in formats.table_files(path)] if os.path.isdir(path) else [path]
    )
    return {(status.st_dev, status.st_ino) for status in map(os.stat, filter(os.path.isfile, paths))}
