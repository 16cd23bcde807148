"""Small random networks of clauses and sums, each with a plain definition of its constraints."""

import random
from itertools import product

import strongprop as sp


class ProductLine:
    def __init__(self, domains):
        self.domains, self.rules, self.network = domains, [], sp.Network()
        for x, values in enumerate(domains):
            self.network.add_variable(x, values)

    def forbid(self, scope, rows):
        self.network.add_table(scope, rows, allowed=False, name=f"rule {len(self.rules)}")
        self.rules.append(
            lambda v: not any(all(a is sp.ANY or v[x] == a for x, a in zip(scope, row)) for row in rows)
        )

    def bound(self, scope, weights, lower, upper):
        self.network.add_linear(scope, weights, lower, upper, name=f"rule {len(self.rules)}")
        self.rules.append(lambda v: lower <= sum(k * v[x] for k, x in zip(weights, scope)) <= upper)

    def solutions(self, positions=None, within=()):
        """Of some rules, with some variables kept to some values."""
        rules = self.rules if positions is None else [self.rules[c] for c in positions]
        domains = [
            [a for a in values if all(a in kept for y, kept in within if y == x)]
            for x, values in enumerate(self.domains)
        ]
        return [v for v in product(*domains) if all(rule(v) for rule in rules)]

    def assert_minimal(self, positions, within):
        assert not self.solutions(positions, within)
        assert all(self.solutions(set(positions) - {c}, within) for c in positions)


def random_product_line(seed, domains=([False, True], [False, True], [True, False]), size=7):
    rng = random.Random(seed)
    line = ProductLine([rng.choice(domains) for _ in range(size)])
    for _ in range(rng.randint(5, 14)):
        scope = rng.sample(range(size), rng.choice([1, *[2, 3] * 6, 4]))
        if rng.random() < 0.15:
            scope.append(scope[0])
            line.bound(scope, [rng.randint(-2, 3) for _ in scope], rng.randint(-3, 1), rng.randint(2, 6))
        else:
            cells = [[*line.domains[x] * 5, sp.ANY] for x in scope]
            line.forbid(scope, [[rng.choice(each) for each in cells] for _ in range(rng.choice([1, 1, 2]))])
    return line
