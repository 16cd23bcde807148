"""The compiler's plain twin, and networks of every kind that carry their own meaning."""

import random
from functools import cache
from itertools import product

import strongprop as sp


def plain_count(problem):
    """Search with GAC that splits what is left into components, and caches each by its remaining rows."""

    def count(domains, relations):
        while True:
            relations = [
                (scope, frozenset(r for r in rows if all(a in domains[x] for x, a in zip(scope, r))))
                for scope, rows in relations
            ]
            before = dict(domains)
            for scope, rows in relations:
                for i, x in enumerate(scope):
                    domains[x] = domains[x] & {row[i] for row in rows}
            if domains == before:
                break
        total, components = 1, []
        for scope, rows in relations:
            kept = [i for i, x in enumerate(scope) if len(domains[x]) > 1]
            if len(kept) > 1:
                left = tuple(scope[i] for i in kept), frozenset(tuple(r[i] for i in kept) for r in rows)
                joined = [c for c in components if any(set(left[0]) & set(other) for other, _ in c)]
                components = [c for c in components if c not in joined] + [frozenset([left]).union(*joined)]
        tied = {x for component in components for scope, _ in component for x in scope}
        for x in domains.keys() - tied:
            total *= len(domains[x])
        for component in components if total else ():
            total *= branch(component)
        return total

    @cache
    def branch(component):
        domains = {x: {row[i] for row in rows} for scope, rows in component for i, x in enumerate(scope)}
        x = min(domains)
        return sum(count({**domains, x: {a}}, component) for a in domains[x])

    return count(dict(enumerate(map(set, problem.domains))), problem.relations)


def random_network(seed):
    """A network with constraints between nearby variables, and its solutions by brute force."""
    rng, net, checks = random.Random(seed), sp.Network(), []
    n, reach = rng.randint(1, 11), rng.choice([2, 3, 3, 4, 11])
    for x in range(n):
        net.add_variable(x, rng.sample(range(-1, 4), rng.choice([1, 2, 2, 2, 3, 3, 4 if n < 9 else 2])))
    for _ in range(rng.randint(0, n + 2)):
        start = rng.randrange(n)
        near = range(start, min(n, start + reach))
        scope = rng.sample(near, min(len(near), rng.choice([1, 2, 2, 2, 3, 3, 5])))
        scope += scope[:1] * (rng.random() < 0.05)
        checks.append((scope, _add_constraint(rng, net, scope)))
    solutions = [()]
    for x in range(n):
        due = [(scope, holds) for scope, holds in checks if max(scope) == x]
        longer = ((*start, a) for start in solutions for a in net.domain(x))
        solutions = [s for s in longer if all(holds(*[s[y] for y in scope]) for scope, holds in due)]
    return net, solutions


def _add_constraint(rng, net, scope):
    kind, tuples = rng.randrange(7), list(product(*map(net.domain, scope)))
    if kind < 3:
        allowed = kind > 0
        rows = rng.sample(tuples, round(len(tuples) * (0.75 if allowed else 0.2)))
        if rng.random() < 0.4:
            rows = [[sp.ANY if rng.random() < 0.25 else a for a in row] for row in rows[:6]]
        net.add_table(scope, rows, allowed)
        return lambda *t: allowed == any(all(b is sp.ANY or a == b for a, b in zip(t, row)) for row in rows)
    if kind == 3:
        net.add_all_different(scope)
        return lambda *t: len(set(t)) == len(t)
    if kind == 4:
        k = rng.randrange(4)
        net.add_predicate(scope, holds := lambda *t: sum(t) % 4 != k)
        return holds
    weights = rng.choices([-2, -1, 1, 1, 3], k=len(scope))
    some = sum(k * a for k, a in zip(weights, rng.choice(tuples)))
    lower, upper = some - rng.choice([0, 2, 99]), some + rng.choice([1, 3, 99])
    net.add_linear(scope, weights, lower, upper)
    return lambda *t: lower <= sum(k * a for k, a in zip(weights, t)) <= upper


def tune(monkeypatch, params, **values):
    for name, value in values.items():
        assert hasattr(params, name)
        monkeypatch.setitem(vars(params), name, value)


def chain(n, values, holds=lambda a, b: a != b):
    net = sp.Network()
    for x in range(n):
        net.add_variable(x, range(values))
    for x in range(1, n):
        net.add_predicate([x - 1, x], holds)
    return net


def cost_chain(seed, n, values):
    """A network whose objective sums a cost column of each table, and the optimum by dynamic programming."""
    rng, net = random.Random(seed), sp.Network()
    least = dict.fromkeys(product(range(values), repeat=2), 0)
    for x in range(n):
        net.add_variable(x, range(values))
    for x in range(2, n):
        rows = [(*t, rng.randrange(50)) for t in product(range(values), repeat=3) if rng.random() < 0.4]
        net.add_variable(f"cost {x}", range(50))
        net.add_table([x - 2, x - 1, x, f"cost {x}"], rows)
        reached = sorted(((b, c), least[a, b] + cost) for a, b, c, cost in rows if (a, b) in least)
        least = dict(reversed(reached))
    net.set_objective([f"cost {x}" for x in range(2, n)], [1] * (n - 2))
    return net, min(least.values(), default=None)
