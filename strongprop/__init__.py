"""Strong consistencies for the constraint solvers that people already use."""

from importlib import import_module
from typing import TYPE_CHECKING

# Each name is imported on first use, so that an adapter need not pay for NumPy and the kernel before it must.
if TYPE_CHECKING:
    from .api.configurator import Configurator
    from .api.enforce import enforce
    from .api.explain import Explanation, explain
    from .api.filtered import Filtered
    from .api.propagator import Propagator
    from .api.solve import count, solutions, solve
    from .api.space import Space
    from .consistencies.custom import Level, State
    from .consistencies.mwise import Clustered, MWise
    from .consistencies.names import Auto
    from .consistencies.rnic import RNIC
    from .dual.export import dual_graph
    from .errors import InputError, LimitError, MissingHostError, StrongpropError
    from .limits import Limits
    from .model.encoding import ANY
    from .model.network import Network
    from .progress import Progress
    from .reporting.report import Report
    from .search.run import Run, Status
else:
    _NAMES = {
        ".consistencies.custom": ["Level", "State"],
        ".consistencies.mwise": ["Clustered", "MWise"],
        ".consistencies.names": ["Auto"],
        ".consistencies.rnic": ["RNIC"],
        ".dual.export": ["dual_graph"],
        ".errors": ["InputError", "LimitError", "MissingHostError", "StrongpropError"],
        ".limits": ["Limits"],
        ".model.encoding": ["ANY"],
        ".model.network": ["Network"],
        ".progress": ["Progress"],
        ".reporting.report": ["Report"],
        ".search.run": ["Run", "Status"],
        ".api.space": ["Space"],
        ".api.configurator": ["Configurator"],
        ".api.enforce": ["enforce"],
        ".api.explain": ["Explanation", "explain"],
        ".api.filtered": ["Filtered"],
        ".api.propagator": ["Propagator"],
        ".api.solve": ["count", "solutions", "solve"],
    }

    def __getattr__(name):
        for module, names in _NAMES.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(module, __name__), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})


__version__ = "0.1.0"

__all__ = [
    "ANY",
    "RNIC",
    "Auto",
    "Clustered",
    "Configurator",
    "Explanation",
    "Filtered",
    "InputError",
    "Level",
    "LimitError",
    "Limits",
    "MWise",
    "MissingHostError",
    "Network",
    "Progress",
    "Propagator",
    "Report",
    "Run",
    "Space",
    "State",
    "Status",
    "StrongpropError",
    "count",
    "dual_graph",
    "enforce",
    "explain",
    "solutions",
    "solve",
]
