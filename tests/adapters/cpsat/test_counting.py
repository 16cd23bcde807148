"""`count`, `solutions` and `sample`, against brute force."""

import pickle
import random
import subprocess
import sys
import threading
from collections import Counter
from itertools import islice, pairwise, permutations, product

import pytest
from cpsat.models import Case
from ortools.sat.python import cp_model

import strongprop as sp
from strongprop.adapters import cpsat
from strongprop.adapters.cpsat.params import SOLVE


def rows(found, variables):
    return sorted(tuple(solution[x] for x in variables) for solution in found)


def check_case(seed, unread):
    case = Case(seed, unread)
    model, x, rng = case.model, case.variables, case.rng
    if model.validate():
        return 0
    expected = case.solutions()
    if seed % 3 == 0:
        literal, holds = case.literal()
        model.add_assumption(literal)
        model.add_hint(x[0], 1)
        model.maximize(x[0] * rng.choice([1, 0.5]))
        expected = list(filter(holds, expected))
    before, some = str(model.proto), rng.sample(range(7), rng.randint(0, 4))
    assert cpsat.count(model) == len(expected), seed
    assert rows(cpsat.solutions(model), x) == expected, seed
    projected, chosen = sorted({tuple(v[i] for i in some) for v in expected}), [x[i] for i in some]
    assert rows(cpsat.solutions(model, chosen), chosen) == projected, seed
    assert cpsat.count(model, chosen) == len(projected), seed
    if not unread:
        assert rows(cpsat.sample(model, len(expected), seed), x) == expected, seed
    assert str(model.proto) == before
    return bool(expected)


@pytest.mark.parametrize("unread", [False, True])
def test_each_answer_is_that_of_brute_force(unread, tune):
    tune(SOLVE, tuples_at_once=4)
    assert sum(check_case(seed, unread) for seed in range(36)) > 15


def schedule(horizon, tasks=3):
    model = cp_model.CpModel()
    starts = [model.new_int_var(0, horizon, f"s{i}") for i in range(tasks)]
    model.add_no_overlap([model.new_fixed_size_interval_var(s, 2, "") for s in starts]).with_name("oven")
    return model, starts


def test_a_projection_does_not_go_through_every_solution(tune):
    tune(SOLVE, most_forbidden=3)
    model, starts = schedule(10**6)
    model.add(starts[0] + starts[1] <= 6)
    expected = [(a, b) for a, b in product(range(7), repeat=2) if a + b <= 6 and abs(a - b) >= 2]
    assert rows(cpsat.solutions(model, starts[:2]), starts[:2]) == expected


def test_a_circuit_is_counted_by_cp_sat():
    model = cp_model.CpModel()
    model.add_circuit([(i, j, model.new_bool_var("")) for i, j in permutations(range(5), 2)])
    assert cpsat.count(model) == 24
    with pytest.raises(sp.InputError, match=r"constraint 0 \(circuit\)"):
        cpsat.sample(model, 1)


def test_a_reservoir_whose_events_share_a_literal():
    """CP-SAT 9.15 can abort the process when it enumerates such a model."""
    model = cp_model.CpModel()
    x = [model.new_int_var(0, 2, "") for _ in range(3)] + [model.new_bool_var("") for _ in range(2)]
    model.add_reservoir_constraint_with_active(x[:3], [2, 1, -1], [x[3], ~x[4], x[3]], 0, 2)
    expected = [
        (*times, a, b)
        for *times, a, b in product(*[range(3)] * 3, (0, 1), (0, 1))
        if all(0 <= sum(k for k, t in zip((2 * a, 1 - b, -a), times) if t <= now) <= 2 for now in range(3))
    ]
    assert rows(cpsat.solutions(model), x) == expected


def test_sample_names_what_is_in_its_way():
    with pytest.raises(sp.InputError, match=r"'oven' \(no_overlap\)"):
        cpsat.sample(schedule(9)[0], 1)


def test_solutions_are_lazy_and_leave_no_thread():
    threads, model = set(threading.enumerate()), schedule(10**6)[0]
    found = cpsat.solutions(model)
    model.add_bool_or([])  # comes too late
    assert len({tuple(solution.values()) for solution in islice(found, 50)}) == 50
    found.close()
    assert set(threading.enumerate()) <= threads


def test_a_half_read_iterator_lets_the_program_end(tmp_path):
    code = """
from ortools.sat.python import cp_model
from strongprop.adapters import cpsat
import sys
assert not {"strongprop.adapters.cpsat.prover", "strongprop.api.explain"} & set(sys.modules)
model = cp_model.CpModel()
model.add(model.new_int_var(0, 10**9, "") != model.new_int_var(0, 10**9, ""))
found = cpsat.solutions(model)
next(found)
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, timeout=60).returncode == 0


def test_a_count_that_cannot_end_stops_at_the_limit():
    with pytest.raises(sp.LimitError, match="time limit"):
        cpsat.count(schedule(10**6)[0], time_limit=0.05)


def chain(length):
    model = cp_model.CpModel()
    x = [model.new_int_var(0, 3, f"x{i}") for i in range(length)]
    for pair in pairwise(x):
        model.add_forbidden_assignments(pair, [(a, a) for a in range(4)])
    return model, x


def test_a_vast_space_is_counted_projected_and_sampled():
    model, x = chain(60)
    assert cpsat.count(model) == 4 * 3**59
    assert cpsat.count(model, [x[0], x[1], x[59]]) == 48
    assert len({tuple(s.values()) for s in islice(cpsat.solutions(model, x[:30]), 99)}) == 99
    assert cpsat.sample(model, 3, seed=1) == cpsat.sample(model, 3, seed=1) != cpsat.sample(model, 3, seed=2)


def test_a_sample_is_uniform():
    model = cp_model.CpModel()
    x, y = model.new_int_var(0, 3, "x"), model.new_int_var(0, 3, "y")
    model.add(x <= y)
    drawn = Counter(rows(cpsat.sample(model, 5000, seed=0, replace=True), [x, y]))
    assert len(drawn) == 10 and all(420 < times < 580 for times in drawn.values())
    with pytest.raises(sp.InputError, match="11 from 10"):
        cpsat.sample(model, 11)


def test_variables_of_vast_domains():
    model, rng = cp_model.CpModel(), random.Random(0)
    total, price = model.new_int_var(0, 10**12, "total"), model.new_int_var(0, 10**9, "price")
    option, amount = model.new_int_var(0, 4, "option"), model.new_int_var(0, 2, "amount")
    prices = [(a, rng.randrange(10**9)) for a in range(5)]
    model.add_allowed_assignments([option, price], prices)
    model.add(total == price + 10**6 * amount)
    expected = sorted((p + 10**6 * n, p, a, n) for a, p in prices for n in range(3))
    for found in (cpsat.solutions(model), cpsat.sample(model, 15)):
        assert sorted(tuple(solution.values()) for solution in found) == expected
    assert rows(cpsat.solutions(model, [total]), [total]) == [row[:1] for row in expected]
    model.new_int_var(1, 10**9, "free")
    assert cpsat.count(model) == 15 * 10**9
    with pytest.raises(sp.InputError, match="'free' has too many values"):
        cpsat.sample(model, 1)


def test_names_that_are_missing_or_repeat():
    model = cp_model.CpModel()
    x = [model.new_int_var(i, i, name) for i, name in enumerate(["a#2", "a", "a", "", "auxiliary 5"])]
    model.add_all_different([x[0] + 9, x[1]])
    [solution] = cpsat.solutions(model)
    assert solution == {"a#2": 0, "a": 1, "a#2#2": 2, "#3": 3, "auxiliary 5": 4}
    assert [pickle.loads(pickle.dumps(solution))[v] for v in x] == [0, 1, 2, 3, 4]
    [part] = cpsat.solutions(model, x[:1])
    assert (x[0] in part, x[1] in part, part.get(x[0]), part.get(x[1], 7)) == (True, False, 0, 7)
    with pytest.raises(KeyError):
        part[x[1]]
    assert list(cpsat.solutions(cp_model.CpModel())) == [{}]


def test_bad_input_is_named_at_once():
    (model, x), stranger = chain(2), cp_model.CpModel().new_bool_var("stranger")
    for variables in ([stranger], [x[0] + 1], ["x0"], x[0], 3):
        with pytest.raises(sp.InputError, match="variable"):
            cpsat.solutions(model, variables)
    with pytest.raises(sp.InputError, match="CpModel"):
        cpsat.count(None)
    model.new_int_var(1, 0, "empty")
    with pytest.raises(sp.InputError, match="invalid"):
        cpsat.count(model)
