"""What every reader and writer of files shares: one kind of error, and writing all of a file or none."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from .errors import InputError
from .interrupts import raise_if_interrupt


@contextmanager
def file_errors(action: str, name: str) -> Iterator[None]:
    """Within the block, the system's refusal or a fault in the content becomes an `InputError`."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise_if_interrupt(error)  # an alarm's handler often raises TimeoutError, which is an OSError
        raise InputError(f"cannot {action} {name}: {getattr(error, 'strerror', None) or error}") from None


def draft_in(folder: str) -> str:
    return os.path.join(folder, f".strongprop-{os.urandom(6).hex()}")


def replace_file(target: str, parts: Iterable[bytes]) -> None:
    """The target gets all of the parts, or stays as it was."""
    if os.path.exists(target) and not os.path.isfile(target):
        raise ValueError("it is not a regular file")
    draft = draft_in(os.path.dirname(target))
    try:
        with open(draft, "xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with suppress(FileNotFoundError):
            os.remove(draft)
