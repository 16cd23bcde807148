"""The most that one file may hold, so that a short file cannot ask for all of the memory."""

from strongprop.limits import Ceiling

FEATURES = Ceiling(1_000_000, "features")
CONSTRAINTS = Ceiling(10_000_000, "constraints")
DECIMALS = 6  # places that an attribute is rounded to, as a catalogue's costs are
# With the limit on features, any sum of attributes then fits 62 bits.
DIGITS = Ceiling(12, "digits in an attribute, decimal places included")
