"""Random CP-SAT models over every kind that the engine does not read, each with its plain meaning."""

import random
from itertools import combinations, permutations, product

from cpsat.models import IS_RECENT
from ortools.sat.python import cp_model

KINDS = ["interval", "no_overlap", "no_overlap_2d", "cumulative", "reservoir", "circuit", "routes"]


class Unread:
    """One constraint of a kind, on three integers and four Booleans."""

    def __init__(self, seed, kind, optional, enforced):
        self.rng, self.model, self.optional = random.Random(seed), cp_model.CpModel(), optional
        self.domains = [range(self.rng.randint(1, 3)) for _ in range(3)] + [range(2)] * 4
        self.variables = [self.model.new_int_var(0, d[-1], "") for d in self.domains[:3]]
        self.variables += [self.model.new_bool_var("") for _ in range(4)]
        self.facts = []
        constraint, holds = getattr(self, kind)()
        if enforced and IS_RECENT and constraint is not None:
            literal, is_true = self.literal()
            constraint.only_enforce_if(literal)
            self.facts.append(lambda v: not is_true(v) or holds(v))
        else:
            self.facts.append(holds)

    def solutions(self):
        return [v for v in product(*self.domains) if all(holds(v) for holds in self.facts)]

    def literal(self):
        i, negated = self.rng.randrange(3, 7), self.rng.random() < 0.4
        return ~self.variables[i] if negated else self.variables[i], lambda v: v[i] != negated

    def quantity(self):
        i, k, offset = self.rng.randrange(7), self.rng.choice([0, 1, 1, 2, -1]), self.rng.randint(0, 2)
        offset += 2 * (k < 0)
        return k * self.variables[i] + offset, lambda v: k * v[i] + offset

    def task(self):
        """An interval, and its start and end on a tuple, or None where it is absent."""
        (start, start_of), model = self.quantity(), self.model
        present, is_present = self.literal() if self.optional and self.rng.random() < 0.7 else (None, None)
        if self.rng.random() < 0.7:
            size = self.rng.randint(0, 3)
            end, size_of, end_of = start + size, lambda v: size, lambda v: start_of(v) + size
        else:
            (size, size_of), (end, end_of) = self.quantity(), self.quantity()
        if present is None:
            interval, is_present = model.new_interval_var(start, size, end, ""), lambda v: True
        else:
            interval = model.new_optional_interval_var(start, size, end, present, "")
        self.facts.append(lambda v: not is_present(v) or start_of(v) + size_of(v) == end_of(v))
        return interval, lambda v: (start_of(v), end_of(v)) if is_present(v) else None

    def tasks(self, count):
        intervals, spans = zip(*[self.task() for _ in range(count)])
        return list(intervals), lambda v: [span(v) for span in spans]

    def interval(self):
        self.tasks(2)
        return None, lambda v: True

    def no_overlap(self):
        intervals, spans = self.tasks(self.rng.randint(2, 3))
        return self.model.add_no_overlap(intervals), lambda v: all(
            _are_apart(a, b) for a, b in combinations(filter(None, spans(v)), 2)
        )

    def no_overlap_2d(self):
        (xs, across), (ys, down) = map(self.tasks, [self.rng.randint(2, 3)] * 2)
        return self.model.add_no_overlap_2d(xs, ys), lambda v: all(
            any(map(_are_apart, a, b)) for a, b in combinations(filter(all, zip(across(v), down(v))), 2)
        )

    def cumulative(self):
        intervals, spans = self.tasks(count := self.rng.randint(1, 3))
        (demands, amounts), (capacity, room) = zip(*[self.quantity() for _ in range(count)]), self.quantity()

        def load(v, now):
            return sum(amount(v) for amount, span in zip(amounts, spans(v)) if span and now in range(*span))

        return self.model.add_cumulative(intervals, list(demands), capacity), lambda v: all(
            load(v, now) <= room(v) for now in range(12)
        )

    def reservoir(self):
        times, times_of = zip(*[self.quantity() for _ in range(3)])
        changes, low, high = (
            self.rng.choices([-2, -1, 1, 2], k=3),
            -self.rng.randint(0, 1),
            self.rng.randint(1, 3),
        )
        actives, truths = zip(*[self.literal() if self.optional else (True, lambda v: True) for _ in times])
        if self.optional:
            made = self.model.add_reservoir_constraint_with_active(times, changes, actives, low, high)
        else:
            made = self.model.add_reservoir_constraint(times, changes, low, high)
        return made, lambda v: all(
            low <= sum(k for k, t, on in zip(changes, times_of, truths) if on(v) and t(v) <= now) <= high
            for now in range(12)
        )

    def circuit(self, through_depot=False):
        """A loop on a node skips it, and is what makes one optional."""
        loops = [(i, i) for i in range(through_depot, 3) if self.optional and self.rng.random() < 0.6]
        arcs = [*permutations(range(3), 2), *loops]
        literals, truths = zip(*[self.literal() for _ in arcs])

        def holds(v):
            taken = [arc for arc, is_true in zip(arcs, truths) if is_true(v)]
            tails, heads = ([arc[end] for arc in taken] for end in (0, 1))
            if not all(tails.count(i) == heads.count(i) == 1 for i in range(through_depot, 3)):
                return False
            # On three nodes, only a cycle of 1 and 2 can miss the depot, and a circuit has no second cycle.
            return not through_depot or not {(1, 2), (2, 1)} <= set(taken)

        add = self.model.add_multiple_circuit if through_depot else self.model.add_circuit
        return add([(*arc, literal) for arc, literal in zip(arcs, literals)]), holds

    def routes(self):
        return self.circuit(through_depot=True)


def _are_apart(a, b):
    return a[1] <= b[0] or b[1] <= a[0]
