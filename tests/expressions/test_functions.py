"""What is read from a function, against calling it."""

# The functions are written in all the ways that users write them.
# ruff: noqa: C400, C401, C415, C416, C419

import math
import operator
import random
import sys
from collections import Counter, defaultdict, namedtuple
from enum import Enum
from functools import partial
from itertools import combinations, pairwise, product

import pytest
from generated_functions import POOLS, generated, outcome

from strongprop.expressions.python import PythonFormula
from strongprop.expressions.python.functions import FunctionReader, behaviour, reading
from strongprop.expressions.tree import Var, call


def read(function, arity):
    return FunctionReader().read(function, range(arity), 20_000)


def compiled(tree, arity):
    return PythonFormula(call("if", 1, tree, Var(arity - 1))).value


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("pool", POOLS)
def test_a_tree_has_the_functions_truth_and_its_evaluations_raise_where_the_function_does(pool):
    rng, counts = random.Random(pool), Counter()
    for _ in range(150):
        function, source = generated(rng)
        if (found := read(function, 4)) is None:
            continue
        counts["read"] += 1
        tree = compiled(found.tree, 4)
        risks = [
            compiled(call("and then", *[s.truth for s in path], node, 0), 4)
            for node, path in found.evaluations
        ]
        for _ in range(15):
            values = rng.choices(POOLS[pool], k=4)
            if isinstance(expected := outcome(function, values), bool):
                assert outcome(tree, values) is expected, (source, values)
            else:
                assert any(outcome(risk, values) for risk in risks), (source, values)
            counts[expected] += 1
    assert counts["read"] > 120 and counts[True] > 100 and counts[False] > 100


class Shift(Enum):
    DAY, NIGHT = 1, 2


class Rules:
    limit = 3

    def __init__(self):
        self.gap = 1

    def apart(self, a, b):
        return abs(a - b) > self.gap and a < self.limit

    @property
    def computed(self):
        return 1


Point = namedtuple("Point", "x y")
ORIGIN = Point(0, 1)


def moves(a, b):
    x, y = a
    return (x + 1, y) == b


@pytest.mark.parametrize(
    ("function", "values"),
    [
        (operator.lt, range(3)),
        (Rules().apart, range(5)),
        (partial(lambda k, a, b, *, by=0: a + k == b * by, 1, by=2), range(4)),
        (lambda a, b, gap=2: a - b == gap, range(4)),
        (eval("lambda a, b: a + ORIGIN.y == b"), range(4)),
        (lambda a, b: a is Shift.NIGHT and b.value != Shift.DAY.value, list(Shift)),
        (lambda a, b: a[0] == b[-1] or a.startswith(b[:1]), ["ab", "ba", "ca"]),
        (lambda a, b: a.x < b.y, [Point(0, 1), Point(1, 0)]),
        (lambda a, b: math.isclose(a + 0.1, b), [0.1, 0.2, 0.3]),
        (moves, [(0, 0), (1, 0), (1, 1)]),
        (lambda a, b: not set(a) & set(b), ["ab", "bc", "d"]),
        (lambda a, b: (c := a * b) > 1 and c < 6, range(4)),
    ],
)
def test_these_are_read(function, values):
    tree, rows = compiled(read(function, 2).tree, 2), list(product(values, repeat=2))
    assert [outcome(tree, row) for row in rows] == [bool(function(*row)) for row in rows]


WEIGHTS, PRICES, GRID = [3, 1, 2, 4], {0: 5, 1: 2, 2: 7}, [[0, 2, 1], [2, 0, 3], [1, 3, 0]]


def stops_early(*v):
    for i, x in enumerate(v):
        if x == i:
            break
    else:
        return False
    return True


def counts_in_rounds(*v):
    total = sum(v)
    for k in range(3):
        if sum(x == k for x in v) > 1:
            total += k
    return total < 5


def reuses_a_name(*v):
    x = v[0]
    near = [x for x in v[1:] if x]
    far = [any(y > x for y in v) for x in range(2)]
    return len(near) + sum(far) > x


ORDINARY = [
    *(stops_early, counts_in_rounds, reuses_a_name),
    lambda a, b, c, d: a != b and abs(c - d) != 1,
    lambda a, b, c, d: -1 < a - b <= c or d is None or not d,
    lambda a, b, c, d: (a if b else -c) + (d or 2) > 1,
    lambda a, b, c, d: a in (0, 2) and b not in {1, 2} and c in [a, b] and d in range(2),
    lambda a, b, c, d: str(a) != "" and [a, b] < [c, d],
    lambda a, b, c, d: sum([a, b, c]) == d + True,
    lambda a, b, c, d: all(a <= x for x in (b, c, d)),
    lambda a, b, c, d: all([a > 0 for a in (a, b)]) or any(a == x for x in (c, d)),
    lambda a, b, c, d: sum([sum(a * x for x in (c, d)) for a in (a, b)]) > 2,
    lambda *v: sum(v) <= 4,
    lambda *v: len(set(v)) == 3,
    lambda *v: len({x % 2 for x in v}) == 1,
    lambda *v: len(set(x // 2 for x in v)) == 1,
    lambda *v: list(x + 1 for x in v) == sorted(v[::-1]) or v[0],
    lambda *v: tuple(x for x in v[:2]) < v[2:],
    lambda *v: any(x > 1 for x in v) and not all(x for x in v),
    lambda *v: all(x != y for x, y in combinations(v[1:], 2)),
    lambda *v: all(v[i] != v[j] + 1 for i in range(4) for j in range(i)),
    lambda *v: all(any(x == k for x in v) for k in range(2)),
    lambda *v: all(v.count(k) <= 2 for k in PRICES),
    lambda *v: max([sum(w for w, x in zip(WEIGHTS, v) if x == k) for k in range(3)]) <= 5,
    lambda *v: max(sum([w for w, x in zip(WEIGHTS, v) if x == k]) for k in range(3)) <= 5,
    lambda *v: max([len([x for x in v if x == k]) for k in range(3)]) <= 2,
    lambda *v: all([any(x == k for x in v) for k in (0, 1)]) and sum([k for k in v]) > 2,
    lambda *v: sum(x * 2 for x in [y + 1 for y in v]) + sum([x for x in (y for y in v)]) > 18,
    lambda *v: sum([sum(x * y for y in v) for x in (z + v[0] for z in range(2))]) > 9,
    lambda *v: sum(PRICES[x] * w for x, w in zip(v, WEIGHTS)) < 45,
    lambda *v: sum(GRID[p][q] for p, q in pairwise(v)) < 5,
    lambda *v: sum(1 for x in v if x) == 2,
    lambda *v: sum({k: 2 * k for k in range(3)}[x] for x in v) > 6,
    lambda *v: max(*v) - min(v) <= 1,
    lambda *v: math.prod(map(abs, v)) > 2 and round(sum(v) / 4, ndigits=1) > 1.2,
]


@pytest.mark.parametrize("function", ORDINARY, ids=lambda each: f"line {each.__code__.co_firstlineno}")
def test_ordinary_functions_are_read_on_every_python(function):
    tree, rows = compiled(read(function, 4).tree, 4), list(product(range(3), repeat=4))
    assert [outcome(tree, row) for row in rows] == [bool(function(*row)) for row in rows]


@pytest.mark.parametrize(
    "costly",
    [
        *("sum(range(N))", "len(sorted(range(N)))", "(0.5 in range(N))", "range(N).count(0.5)", "7**N"),
        *("(1 << N)", "len('ab' * N)", "len([0] * N)", "round(7, -N)", "len('%*d' % (N, 1))"),
        *("len(list(product([1], repeat=N)))", "sum(range(b * N))", "b**N", "len('ab' * b)"),
        "len([(k := k * k) for _ in range(99)])",
    ],
)
def test_work_that_no_call_may_reach_is_not_done(costly):
    source = f"lambda a, b, k=3: a < 0 and b < {costly}"
    assert read(eval(source, {"N": 10**12, "product": product}), 2) is None


def catches(a, b):
    try:
        return a // b
    except ZeroDivisionError:
        return True


def counts_calls(a, b):
    global CALLS
    CALLS = 1
    return a < b


def uses_an_iterator_twice(a, b):
    both = (x for x in (a, b))
    return sum(both) > sum(both)


def changes_what_a_generator_sees(a, b):
    k = 0
    for x in (y + k for y in (a, b)):
        k = x
    return k


def changes_what_a_generators_helper_sees(a, b):
    def so_far():
        return a

    for x in (so_far() for _ in range(2)):
        a += x
    return a < b


def extends_a_list(a, b, seen=[]):  # noqa: B006
    seen += [1]
    return a < b


def changes_a_list_of_two_names(a, b):
    first = second = [0]
    first[0] = a
    return second[0] < b


def changes_a_list_inside_another(a, b):
    row = []
    rows = [row]
    row.append(a)
    return len(rows[0]) < b


def changes_either_list(a, b):
    first, second = [0], [0]
    (first if a else second).append(b)
    return len(first) > 1


def changes_a_list_that_it_goes_through(a, b):
    row = [a, b]
    for x in row:
        row[1] = x + 1
    return x


def changes_a_list_in_a_helper(a, b):
    row = []

    def note(x):
        row.append(x)

    note(a)
    return len(row) < b


def never_ends(a, b):
    while a < b:
        a += 1
    return True


def doubles(a, b):
    for _ in range(50):
        a = a * a - a
    return a < b


def test_anything_else_is_left_alone_and_untouched():
    log, table, numbers, rules = [], defaultdict(int), iter(range(9)), Rules()
    for function in [
        *(catches, counts_calls, uses_an_iterator_twice, changes_what_a_generator_sees, extends_a_list),
        *(changes_a_list_of_two_names, changes_a_list_inside_another, changes_either_list),
        *(
            changes_a_list_that_it_goes_through,
            changes_a_list_in_a_helper,
            changes_what_a_generators_helper_sees,
        ),
        *(never_ends, doubles, lambda a: a, lambda a, b, c: a, lambda a, b: a is b),
        *(lambda a, b: log.append(a), lambda a, b: print(a), lambda a, b: random.random() < a),
        *(lambda a, b: table[0] < a, lambda a, b: a in numbers, lambda a, b: sum(numbers) < a),
        *(lambda a, b: rules.computed < a, lambda a, b: a.pop() < b, lambda a, b: a < 1 // 0),
        lambda a, b: max(0, 1, key=log.append) < a,
        *(lambda a, b: len(x for x in range(3)) < a, lambda a, b: isinstance(zip([a], [b]), list)),
    ]:
        assert read(function, 2) is None, function.__code__
    assert not log and not table and next(numbers) == 0 and extends_a_list.__defaults__ == ([],)


def test_a_shadowed_built_in_is_what_its_name_stands_for():
    function = eval("lambda a, b: abs(a) == b", {"abs": lambda a: a + 1})
    assert compiled(read(function, 2).tree, 2)(-1, 0)


def test_a_counting_loop_stays_one_flat_sum():
    def nights(*shifts):
        total = 0
        for shift in shifts:
            if shift == "night":
                total += 1
        return total <= 3

    total = read(nights, 200).tree.operands[0].operands[0]
    assert (total.name, len(total.operands)) == ("+", 200)


def test_functions_count_as_the_same_only_if_they_hold_the_same():
    def made(k, default):
        return lambda a, by=default: a * by < k

    functions = [made(1, 1), made(1, 1), made(1.0, 1), made(True, 1), made(1, 2), lambda a, by=1: a * by < 1]
    assert [behaviour(each) == behaviour(functions[0]) for each in functions] == [True, True] + [False] * 4


def test_a_newer_python_is_trusted_only_if_it_passes_the_trial(monkeypatch):
    monkeypatch.setattr(reading, "_NEWEST_TESTED", (3, sys.version_info.minor - 1))
    monkeypatch.setattr(reading, "_can_read_bytecode", reading._can_read_bytecode.__wrapped__)
    assert read(operator.lt, 2) is not None
    monkeypatch.setitem(
        sys.modules[reading.Interpreter.__module__]._INSTRUCTIONS,
        "CONTAINS_OP",
        lambda f, _: f.do_binary("<"),
    )
    with pytest.warns(RuntimeWarning, match="does not know the bytecode .* all functions are black boxes"):
        assert read(operator.lt, 2) is None
