"""The former names of `python.mdd_encoding`."""

from ..params_pyc import FUNCTIONS
from .python.mdd_encoding import MddEncoder

ChainTables, CHAIN_WORK = MddEncoder, FUNCTIONS.mdd_work
