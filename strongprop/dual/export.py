"""The dual graph for users."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..model.network import Network, model_of
from .graphs import build
from .triangulation import unmetered

if TYPE_CHECKING:
    import networkx


def dual_graph(net: Network, kind: str = "original") -> networkx.Graph:
    """The graph that the relational levels use, on constraint positions.

    Args:
        net: The network.
        kind: "original", "minimal", "triangulated", "minimal-triangulated" or "selected".

    Returns:
        A `networkx.Graph`. In the original one, two constraints are joined if they share a variable.

    Raises:
        InputError: There is no such kind of graph.

    Example:
        >>> import strongprop as sp
        >>> net = sp.Network()
        >>> for name in "wxyz":
        ...     net.add_variable(name, range(3))
        >>> for pair in ("wx", "wy", "wz"):
        ...     _ = net.add_all_different(pair)
        >>> len(sp.dual_graph(net).edges), len(sp.dual_graph(net, "minimal").edges)
        (3, 2)
    """
    import networkx

    scopes = {position: c.scope for position, c in enumerate(model_of(net).constraints)}
    return networkx.Graph(build(scopes, kind, spend=unmetered, reserve_edges=unmetered))
