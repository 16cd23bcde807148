"""How large a file may be. Each limit is checked before the memory is spent."""

from strongprop.expressions.building import NESTING as NESTING
from strongprop.limits import Ceiling

ELEMENTS = Ceiling(1_000_000, "XML elements")
ALIASED = Ceiling(2**28, "characters that as= repeats")
VARIABLES = Ceiling(1_000_000, "variables")
DOMAIN = Ceiling(10_000_000, "values in a list of ranges")
LISTED_VALUES = Ceiling(20_000_000, "values in all domains that have gaps")
CONSTRAINTS = Ceiling(1_000_000, "constraints")
ITEMS = Ceiling(2_000_000, "items in a list")
RANKS = Ceiling(2**59, "tuples of values for a lexicographic objective")
SLICED_CELLS = Ceiling(50_000_000, "cells in all slices of arrays")
