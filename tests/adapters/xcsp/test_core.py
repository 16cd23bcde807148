"""Global constraints on every path: the checker, the engine, CP-SAT, and back into a file."""

import itertools
import random
import re

import pytest
from xcsp import core_cases, test_constraints
from xcsp.samples import brute_force, document, network, random_expression, solutions, spelled, value_of
from xcsp.test_constraints import xml

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.adapters.xcsp.reader import parse
from strongprop.expressions.flattening import flatten
from strongprop.limits import WorkBudget
from strongprop.model.network import network_of
from strongprop.params import FLATTENING

NEW, ALL = core_cases.CASES, test_constraints.CASES + core_cases.CASES


def over(cases):
    kinds = [f"{re.match(r'<([a-zA-Z]+)', constraint)[1]}-{i}" for i, (constraint, _) in enumerate(cases)]
    return pytest.mark.parametrize(("constraint", "holds"), cases, ids=kinds)


def samples(constraint, holds, seed=0):
    """Documents with their solutions: over full domains, over natural numbers, and with gaps."""
    rng = random.Random(f"{constraint}{seed}")
    gaps = {name: sorted(rng.sample(range(-1, 4), 3)) for name in "abcd"}
    for domains in (dict.fromkeys("abcd", range(-1, 4)), dict.fromkeys("abcd", range(4)), gaps):
        yield document(domains, constraint), brute_force(domains.values(), holds)


def by_cpsat(net):
    """Sorted, with repeats kept."""
    cp_model = pytest.importorskip("ortools.sat.python.cp_model")
    from strongprop.adapters.cpsat import to_model

    (model, variables), found = to_model(net), []

    class Collector(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            found.append(tuple(map(self.value, variables.values())))

    solver = cp_model.CpSolver()
    solver.parameters.enumerate_all_solutions, solver.parameters.num_workers = True, 1
    assert solver.solve(model, Collector()) in (cp_model.OPTIMAL, cp_model.INFEASIBLE), model.validate()
    return sorted(found)


def read(text, tmp_path):
    (tmp_path / "in.xml").write_text(text)
    return xcsp.read(tmp_path / "in.xml")


@over(ALL)
def test_the_checker_follows_the_definition(constraint, holds):
    text, expected = next(samples(constraint, holds))
    stated = parse(text.encode(), "sample.xml").stated
    assert (
        len(expected) > 0
        and brute_force([range(-1, 4)] * 4, lambda *v: stated.first_broken(v) is None) == expected
    )


@over(NEW)
def test_the_engine_has_each_solution_once(constraint, holds, monkeypatch):
    for text, expected in samples(constraint, holds):
        assert solutions(net := network(text)) == expected
    assert sp.Space(net).count() == sp.count(net) == len(expected)
    monkeypatch.setitem(vars(FLATTENING), "small_table", 0)
    assert solutions(network(text)) == expected


@over(ALL)
def test_the_pieces_for_a_search_have_each_solution_once(constraint, holds, monkeypatch):
    monkeypatch.setitem(vars(FLATTENING), "widest_in_search", 2)
    text, expected = next(samples(constraint * 2, holds))  # twice, so that there are helpers to share
    model, _ = flatten(parse(text.encode(), "sample.xml").stated, to_search=True)
    assert solutions(network_of(model)) == expected


@over(NEW)
def test_a_constraint_that_is_not_decomposed_is_checked_in_search(constraint, holds, monkeypatch):
    monkeypatch.setitem(vars(FLATTENING), "most_constraints", 0)
    monkeypatch.setitem(vars(FLATTENING), "constraints_if_too_many", 0)
    text, expected = next(samples(constraint, holds))
    found = sp.solutions(network(text), "gac", limits=sp.Limits(rows=0))
    assert sorted(tuple(each.values()) for each in found) == expected


@over(NEW)
def test_a_budget_of_work_changes_no_solution(constraint, holds):
    text, expected = next(samples(constraint, holds))
    model, _ = flatten(parse(text.encode(), "sample.xml").stated, budget=(budget := WorkBudget(12_000)))
    assert solutions(network_of(model)) == expected and budget.spent <= 12_000


def test_without_work_nothing_is_decomposed():
    text = document(dict.fromkeys("abc", range(4)), xml("nValues", list="a b c", condition="(eq,2)"))
    stated = parse(text.encode(), "sample.xml").stated
    assert flatten(stated)[0].auxiliary and not flatten(stated, budget=WorkBudget(0))[0].auxiliary


@over(ALL)
def test_cpsat_has_each_solution_once(constraint, holds, tmp_path):
    for text, expected in itertools.islice(samples(constraint, holds), 1, None):
        assert by_cpsat(read(text, tmp_path)) == expected


@over(NEW)
def test_a_filtered_constraint_is_written_as_it_was(constraint, holds, tmp_path):
    text, expected = next(samples(constraint, holds))
    xcsp.write(sp.enforce(read(text, tmp_path), "sac").network, out := tmp_path / "out.xml")
    assert solutions(xcsp.read(out)) == expected
    assert "helper" not in out.read_text()
    assert set(re.findall(r"<\w+", constraint)) - {"<group", "<args", "<intension"} <= set(
        re.findall(r"<\w+", out.read_text())
    )


def test_cpsat_computes_expressions_as_defined(tmp_path, monkeypatch):
    pytest.importorskip("ortools")
    from strongprop.adapters.cpsat.write.params import WRITER

    rng, domains = random.Random(0), {"a": range(-2, 3), "b": (-1, 0, 2), "c": range(2)}
    for i in range(120):
        monkeypatch.setitem(vars(WRITER), "small_graph", i % 2 * 500)
        expression = random_expression(rng, list(domains), 3)
        expected = [
            v for v in itertools.product(*domains.values()) if value_of(expression, dict(zip(domains, v)))
        ]
        net = read(document(domains, f"<intension>{spelled(expression)}</intension>"), tmp_path)
        assert by_cpsat(net) == expected, spelled(expression)


def test_cpsat_gets_its_own_forms_even_after_filtering(tmp_path):
    pytest.importorskip("ortools")
    from strongprop.adapters.cpsat import to_model

    constraints = "<circuit> x[] </circuit>" + xml("noOverlap", origins="x[0..1]", lengths="2 1")
    constraints += xml("cumulative", origins="x[]", lengths="2x5", heights="1 2 1 1 2", condition="(le,3)")
    net = read(document('<array id="x" size="[5]">0..4</array>', constraints), tmp_path)
    for each in (net, filtered := sp.enforce(net, "sac").network):
        assert {"circuit", "cumulative", "no_overlap"} <= set(str(to_model(each)[0].proto).split())
    assert by_cpsat(filtered) == solutions(net) != []


def test_precedence_keeps_its_values_when_domains_shrink(tmp_path):
    constraints = "<precedence> x[] </precedence>" + xml("count", list="x[]", values="1", condition="(eq,0)")
    net = read(document('<array id="x" size="[3]">0..2</array>', constraints), tmp_path)
    xcsp.write(net, out := tmp_path / "out.xml")
    assert "<values> 0 1 2 </values>" in out.read_text()
    assert solutions(xcsp.read(out)) == solutions(net) == [(0, 0, 0)]


def test_a_condition_is_on_empty_bins_too(tmp_path):
    packing = xml("binPacking", list="a b c", sizes="1 2 1", condition="(eq,d)")
    net = read(document({**dict.fromkeys("abc", (0, 2)), "d": range(5)}, packing), tmp_path)
    xcsp.write(net, out := tmp_path / "out.xml")
    assert solutions(xcsp.read(out)) == solutions(net) == [(0, 2, 0, 2), (2, 0, 2, 2)]


def test_what_is_added_to_a_network_is_written_with_it(tmp_path):
    net = read(
        document('<array id="x" size="[3]" startIndex="1">0..2</array>', "<circuit>x[]</circuit>"), tmp_path
    )
    net.add_variable("late", [0, 2])
    net.add_table(["x[1]", "late"], [(2, 2), (0, 0)])
    xcsp.write(net, out := tmp_path / "out.xml")
    expected = [(0, 2, 1, 0), (2, 0, 1, 2), (2, 1, 0, 2)]
    assert solutions(xcsp.read(out)) == solutions(net) == by_cpsat(net) == expected


def test_global_constraints_over_symbols(tmp_path):
    constraints = xml("cardinality", list="x[]", values="red tan", occurs="0 1..3")
    constraints += xml("nValues", list="x[]", condition="(eq,2)") + xml(
        "allDifferent", list="x[]", except_="tan"
    )
    net = read(
        document('<array id="x" size="[3]" type="symbolic">red tan blue</array>', constraints), tmp_path
    )
    xcsp.write(sp.enforce(net, "sac").network, out := tmp_path / "out.xml")
    assert (
        solutions(xcsp.read(out))
        == solutions(net)
        == sorted(set(itertools.permutations(["tan", "tan", "blue"])))
    )


@pytest.mark.parametrize(
    ("objectives", "value"),
    [
        ('<objectives><maximize type="nValues"> a b c </maximize>', lambda *v: -len(set(v))),
        (
            "<objectives>" + xml("minimize", 'type="nValues"', list="a b c", coeffs="1 2 3"),
            lambda a, b, c: len({a, 2 * b, 3 * c}),
        ),
        ('<objectives><minimize type="lex"> c a b </minimize>', lambda a, b, c: (c, a, b)),
        (
            '<objectives combination="lexico"><maximize>b</maximize><minimize>mul(a,c)</minimize>',
            lambda a, b, c: (-b, a * c),
        ),
        ("<objectives><minimize>div(7,c)</minimize>", lambda a, b, c: int(7 / c) if c else 99),
        ("<objectives><maximize>mul(a,b,c,9999,c)</maximize>", lambda a, b, c: -a * b * c * c),
    ],
)
def test_objectives(objectives, value, tmp_path):
    domains = dict.fromkeys("abc", range(-2, 4))
    net = read(
        document(domains, "<intension>eq(add(a,b,c),2)</intension>", objectives + "</objectives>"), tmp_path
    )
    best = min(itertools.starmap(value, brute_force(domains.values(), lambda *v: sum(v) == 2)))
    xcsp.write(sp.enforce(net).network, out := tmp_path / "out.xml")
    assert "helper" not in out.read_text()
    for each in (net, xcsp.read(out)):
        assert value(*sp.solve(each).solution.values()) == best
