"""Read XCSP3 and XCSP 2.x files, and write XCSP3.

`reader` and `writer` are the ways in, and `reading/` and `writing/` their parts. Both use `syntax/`.
"""

from .reader import read
from .writer import write

__all__ = ["read", "write"]
