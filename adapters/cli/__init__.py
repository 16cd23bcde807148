"""The `strongprop` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from strongprop.errors import StrongpropError
from strongprop.limits import memory_guard
from strongprop.reporting.text import printable

from .arguments import parse

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 for any answer, and 2 for bad input."""
    options = parse(sys.argv[1:] if arguments is None else arguments)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    try:
        with memory_guard():
            options.run(options)
        sys.stdout.flush()
    except StrongpropError as error:
        print(f"strongprop: error: {printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("strongprop: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
