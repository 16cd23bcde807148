"""Python functions as trees.

A function's bytecode is executed symbolically, on variables in place of values. Loops are unrolled, and
both sides of a branch are followed until they meet again. Whatever is not on a whitelist leaves it a
black box.
"""

from .reading import FunctionReader, FunctionTree, behaviour, unknown_bytecode
from .terms import Evaluation

__all__ = ["Evaluation", "FunctionReader", "FunctionTree", "behaviour", "unknown_bytecode"]
