"""The plan of a compilation: where to cut the network, and which variables to branch on first."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field

from ..dual.triangulation import tree_decomposition
from ..engine.state import PYTHON_STEP, Engine
from ..model.constraints import Linear, Scope
from ..model.indexed import Model
from ..params import DDNNF


@dataclass(slots=True)
class Cluster:
    """Variables and constraints that meet the clusters above only in the separator."""

    separator: Scope = ()
    variables: list[int] = field(default_factory=list)
    constraints: list[int] = field(default_factory=list)
    children: list[Cluster] = field(default_factory=list)


@dataclass(slots=True)
class _Bag:
    """A node of the tree decomposition, with what is in no bag above it or in none below it."""

    own: Cluster
    children: list[_Bag] = field(default_factory=list)
    size: int = 0  # the variables of its subtree
    tied: bool = False  # whether a wide constraint reaches into its subtree


@dataclass(frozen=True)
class ClusterPlan:
    """The clusters, and the order of the variables within them."""

    clusters: list[Cluster]  # breadth first
    tiers: list[int]  # for each variable; the lowest goes first
    width: int  # the most variables that had to be looked at together

    @property
    def is_narrow(self) -> bool:
        """In a small network, only a width well below its size tells of structure."""
        return self.width <= min(DDNNF.narrow_width, 3 + len(self.tiers) / 8)


def is_sparse(model: Model) -> bool:
    """A quick test for a network that may be narrow: a graph of width w has at most w edges a vertex."""
    scopes = {frozenset(c.scope) for c in model.constraints}
    edges = sum(math.comb(len(scope), 2) for scope in scopes if len(scope) <= DDNNF.widest_scope)
    return edges <= 2 * DDNNF.narrow_width * len(model.domains)


def plan(engine: Engine) -> ClusterPlan:
    """For an engine at GAC, or after a wipe-out."""
    if engine.kernel.failed():
        return ClusterPlan([Cluster()], [0] * len(engine.variables), 0)
    sizes, rows = engine.kernel.sizes().tolist(), engine.kernel.counts().tolist()
    scopes = _binding_scopes(engine, sizes, rows)
    root, width = _decompose(engine, scopes)
    clusters, tiers = [top := Cluster()], [0] * len(sizes)
    in_turn = _only_in_sums(engine, scopes)
    tables_of: dict[int, list[int]] = {}
    for c, scope in scopes.items():
        for x in scope if 0 <= rows[c] < math.inf else ():
            tables_of.setdefault(x, []).append(c)

    def few_contexts(bag: _Bag) -> bool:
        """Few for the size of the subtree, or no more than a table just below the cut has rows."""
        separator = bag.own.separator
        is_boolean = all(sizes[x] == 2 for x in separator)
        rate = DDNNF.boolean_contexts_per_squared_size if is_boolean else DDNNF.contexts_per_squared_size
        most = rate * bag.size**2
        if math.prod([sizes[x] for x in separator]) <= max([most, *[rows[c] for c in bag.own.constraints]]):
            return True
        tables = min((tables_of.get(x, []) for x in separator), key=len, default=[])
        return any(rows[c] <= most and set(separator).issubset(scopes[c]) for c in tables)

    pending, tier = [(root, top)], 0
    while pending:  # depth first, so that one subtree is finished before the next is begun
        bag, cluster = pending.pop()
        engine.spend()
        if bag is not root and bag.size > 1 and not bag.tied and few_contexts(bag):
            cluster.children.append(cluster := Cluster(bag.own.separator))
        cluster.variables += bag.own.variables
        cluster.constraints += bag.own.constraints
        shared_tier = tier = tier + 1
        for x in bag.own.variables:
            tier += x in in_turn
            tiers[x] = (tier if x in in_turn else shared_tier) + (3 * len(sizes) if bag is root else 0)
        pending += [(child, cluster) for child in sorted(bag.children, key=lambda child: -child.size)]
    for cluster in clusters:
        clusters += cluster.children
    return ClusterPlan(clusters, tiers, width)


def _binding_scopes(engine: Engine, sizes: list[int], rows: list[float]) -> dict[int, Scope]:
    """The open variables of each constraint that may still forbid something."""
    engine.spend(len(engine.scopes))
    scopes = {}
    for c, scope in enumerate(engine.scopes):
        open_ = tuple([x for x in scope if sizes[x] > 1])
        if len(open_) > 1 and not (0 <= rows[c] < 2**53 and rows[c] == math.prod([sizes[x] for x in open_])):
            scopes[c] = open_
    return scopes


def _only_in_sums(engine: Engine, scopes: dict[int, Scope]) -> set[int]:
    """They go in one fixed order, since partial totals meet in the cache only over the same variables."""
    stated, in_sums, in_others = engine.model.constraints, set[int](), set[int]()
    for c, scope in scopes.items():
        is_long_sum = len(scope) >= DDNNF.long_sum and c < len(stated) and isinstance(stated[c], Linear)
        (in_sums if is_long_sum else in_others).update(scope)
    return in_sums - in_others


def _decompose(engine: Engine, scopes: dict[int, Scope]) -> tuple[_Bag, int]:
    """A tree under one further root, which holds all that the decomposition leaves out; and its width."""
    holders = Counter(x for scope in scopes.values() for x in scope)
    shared = {c: tuple([x for x in scope if holders[x] > 1]) for c, scope in scopes.items()}
    narrow = {c: scope for c, scope in shared.items() if 0 < len(scope) <= DDNNF.widest_scope}
    cliques: list[set[int]] = []
    parents: dict[int, int] = {}
    with engine.limited_to(PYTHON_STEP * DDNNF.decomposition_steps * (DDNNF.least_places + holders.total())):
        cliques, edges = tree_decomposition(narrow.values(), engine.spend, DDNNF.widest_scope)
        parents = {child: parent for parent, child in edges}
    root, bags = _Bag(Cluster()), []
    top_of: dict[int, int] = {}
    for i, clique in enumerate(cliques):
        above = cliques[parents[i]] if i in parents else set()
        bags.append(bag := _Bag(Cluster(tuple(sorted(clique & above)), sorted(clique - above))))
        (bags[parents[i]] if i in parents else root).children.append(bag)
        top_of.update(dict.fromkeys(bag.own.variables, i))
    width = max(map(len, cliques), default=0)
    for c, scope in scopes.items():
        private = [x for x in scope if holders[x] == 1]
        if not shared[c]:
            root.children.append(_Bag(Cluster((), private, [c]), size=len(private)))
        elif cliques and c in narrow:
            home = bags[max([top_of[x] for x in narrow[c]])].own
            home.constraints.append(c)
            home.variables += private
            top_of.update(dict.fromkeys(private, max([top_of[x] for x in narrow[c]])))
        else:
            root.own.constraints.append(c)
            width = max(width, len(shared[c]) if cliques else len(holders))
            for x in top_of.keys() & scope:
                bags[top_of[x]].tied = True
    for bag in reversed(bags):
        bag.size = len(bag.own.variables) + sum([child.size for child in bag.children])
        bag.tied |= any(child.tied for child in bag.children)
    placed = {x for bag in root.children for x in bag.own.variables}.union(top_of)
    root.own.variables = [x for x in engine.variables if x not in placed]
    return root, width
