"""Bytes from a file and to a file, compressed or not."""

from __future__ import annotations

import io
import os
import shutil
import sys
import zlib
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import BinaryIO

from strongprop.disk import draft_in, file_errors, replace_file
from strongprop.errors import InputError, LimitError
from strongprop.interrupts import raise_if_interrupt
from strongprop.limits import Clock

FilePath = str | os.PathLike[str]

MOST_BYTES = 2**28  # a model of this size takes gigabytes once it is read

_COMPRESSED = (".xz", ".lzma", ".bz2", ".gz")
_CODEC_BY_MAGIC = {b"\xfd7zXZ\0": "lzma", b"\x5d\0\0": "lzma", b"BZh": "bz2", b"\x1f\x8b": "gzip"}


def load(path: FilePath | BinaryIO, clock: Clock | None = None, archives: bool = False) -> tuple[bytes, str]:
    """The decompressed content of a path, of a binary file or of "-", and a name for messages.

    With `archives`, a zip archive such as a workbook is returned as it is.
    """
    name, clock = _display_name(path), clock or Clock()
    try:
        with file_errors("read", name):
            if not isinstance(path, str | os.PathLike):
                data = _read_within_limit(path, clock)
            elif path == "-":
                data = _read_within_limit(sys.stdin.buffer, clock)
            else:
                with open(path, "rb") as file:
                    data = _read_within_limit(file, clock, os.fstat(file.fileno()).st_size)
            if data.startswith(b"PK\3\4") and not archives:
                raise InputError("it is a zip archive: extract the instance first")
            return _decompress(data, clock), name
    except LimitError as error:
        raise LimitError(f"{name}: {error}") from None


def store(data: bytes, path: FilePath) -> None:
    """Write a file, compressed as the extension says. The path gets all of it or stays as it was."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path, not {type(path).__name__}")
    name = os.fsdecode(path)
    data = _compress(data, os.path.splitext(name)[1].lower())
    with file_errors("write", name):
        if os.path.exists(name) and not os.path.isfile(name):  # a pipe or a device must not be replaced
            with open(name, "wb") as file:
                file.write(data)
        else:
            replace_file(os.path.realpath(name), [data])


def store_all(contents: Mapping[str, bytes], folder: str) -> None:
    """Write files into a folder, which is made if need be. It gets all of them or stays as it was."""
    target = os.path.realpath(folder)
    exists = os.path.isdir(target)
    if blocked := [name for name in contents if os.path.isdir(os.path.join(target, name))]:
        raise InputError(f"cannot write {os.path.join(folder, blocked[0])}: it is a directory")
    draft = draft_in(target if exists else os.path.dirname(target))
    try:
        with file_errors("write", folder):
            os.mkdir(draft)
            for name, data in contents.items():
                with open(os.path.join(draft, name), "xb") as file:
                    file.write(data)
            if exists:
                _move_in(list(contents), draft, target)
            else:
                os.rename(draft, target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _move_in(names: list[str], draft: str, target: str) -> None:
    """If one file cannot be replaced, as when a spreadsheet has it open, the others are put back."""
    with ExitStack() as undo:
        for name in names:
            new, old, path = os.path.join(draft, name), draft_in(draft), os.path.join(target, name)
            if os.path.lexists(path):
                with suppress(FileNotFoundError):
                    shutil.copymode(path, new)
                os.replace(path, old)
                undo.callback(os.replace, old, path)
            os.replace(new, path)
            undo.callback(os.remove, path)
        undo.pop_all()


def require_writable(path: str) -> None:
    """Catch a mistyped path before the work, not after it."""
    if os.path.isdir(path) or path.endswith(os.sep):
        raise InputError(f"cannot write {path!r}: it is a directory")
    require_parent(path)


def require_parent(path: str) -> None:
    """Refuse a path whose folder does not exist."""
    if not path:
        raise InputError("cannot write '': the name is empty")
    if not os.path.isdir(folder := os.path.dirname(path.rstrip(os.sep)) or "."):
        raise InputError(f"cannot write {path}: there is no directory {folder}")


def extension(path: str) -> str:
    """In lower case, and before any that names a compression."""
    stem, last = os.path.splitext(path.lower())
    return os.path.splitext(stem)[1] if last in _COMPRESSED else last


def stem(path: str) -> str:
    """The name of a file, without its folder and what `extension` and a compression add."""
    name, last = os.path.splitext(os.path.basename(path))
    return os.path.splitext(name)[0] if last.lower() in _COMPRESSED else name


def _display_name(path: object) -> str:
    if isinstance(path, str | os.PathLike):
        return "standard input" if path == "-" else os.fsdecode(path)
    if not hasattr(path, "read"):
        raise InputError(f"expected a path or a binary file, not {type(path).__name__}")
    return str(getattr(path, "name", "the file"))


def _read_within_limit(file: BinaryIO, clock: Clock, expected: int = 0) -> bytes:
    blocks, size = [], 0
    while block := file.read(max(2**20, min(expected, MOST_BYTES) - size)):  # one block needs no joining
        clock.check()
        if not isinstance(block, bytes):
            raise InputError("it must be opened in binary mode")
        size += len(block)
        if size > MOST_BYTES:
            raise LimitError(f"over the limit of {MOST_BYTES:,} bytes, after decompression")
        blocks.append(block)
    return b"".join(blocks)


def _decompress(data: bytes, clock: Clock) -> bytes:
    name = next((name for magic, name in _CODEC_BY_MAGIC.items() if data.startswith(magic)), None)
    if name is None:
        return data
    codec = import_module(name)
    try:
        with codec.open(io.BytesIO(data)) as file:
            return _read_within_limit(file, clock)
    except (OSError, EOFError, zlib.error, getattr(codec, "LZMAError", OSError)) as error:
        raise_if_interrupt(error)
        raise InputError(f"its {name} data is damaged ({error})") from None


def _compress(data: bytes, extension: str) -> bytes:
    if extension in (".xz", ".lzma"):
        import lzma

        return lzma.compress(data, lzma.FORMAT_XZ if extension == ".xz" else lzma.FORMAT_ALONE, preset=2)
    if extension == ".bz2":
        import bz2

        return bz2.compress(data)
    if extension == ".gz":
        import gzip

        return gzip.compress(data, compresslevel=6, mtime=0)
    return data
