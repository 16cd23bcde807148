"""`strongprop solve --solver`, and the CPMpy model that a file becomes."""

import json
import random
import runpy
from itertools import product
from pathlib import Path

import cpmpy as cp
import pytest
from cpmpy_models import brute_force, hosts, listed

from strongprop.adapters.cli import main
from strongprop.adapters.cpmpy.write.stated import to_cpmpy
from strongprop.adapters.xcsp.reader import parse
from strongprop.expressions import OPERATORS, Var, call
from strongprop.expressions.building import ModelBuilder
from strongprop.limits import Clock
from strongprop.presolve.solving import Incumbent

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"


def instance(constraints, objective=""):
    return f"""<instance format="XCSP3" type="{"COP" if objective else "CSP"}">
      <variables> <array id="x" size="[3]"> 0..2 </array> <var id="y"> 0 1 3 </var> </variables>
      <constraints> {constraints} </constraints> {objective}
    </instance>"""


def solutions_of(stated):
    every = product(*[domain.values for domain in stated.model.domains])
    return [values for values in every if stated.first_broken(values) is None]


def test_an_expression_keeps_its_meaning():
    rng = random.Random(0)

    def tree(depth, name=None):
        if not depth:
            return rng.choice([Var(0), Var(1), Var(2), Var(2), rng.randint(-2, 2)])
        operator = OPERATORS[name := name or rng.choice(sorted(OPERATORS.keys() - {"pow"}))]
        count = rng.randint(operator.fewest, min(operator.most, 3))
        return call(name, *[tree(0 if name == "pow" else rng.randrange(depth)) for _ in range(count)])

    for name in sorted(OPERATORS) * 4:
        builder = ModelBuilder()
        for i, values in enumerate([range(2), [-2, 0, 1], range(-1, 3)]):
            builder.model.add_variable(i, values)
        builder.require(node := call(rng.choice(["eq", "le"]), tree(2, name), rng.choice([0, 1, Var(1)])))
        builder.record("expression")
        model, variables = to_cpmpy(builder.model, (), None, Clock())
        assert brute_force(model.constraints, variables) == solutions_of(builder.stated), node


@pytest.mark.parametrize(
    "constraint",
    [
        "<circuit> <list> x[] </list> <size> 3 </size> </circuit>",
        "<circuit> x[] </circuit>",
        "<allDifferent> x[] y </allDifferent>",
        "<element> <list> x[1] 2 x[2] </list> <index> x[0] </index> <value> y </value> </element>",
        "<extension> <list> x[0] y </list> <supports> (0,*)(1,3) </supports> </extension>",
        "<extension> <list> x[0] y </list> <conflicts> (0,1)(2,3) </conflicts> </extension>",
        "<sum> <list> x[] </list> <coeffs> 1 -2 3 </coeffs> <condition> (lt,y) </condition> </sum>",
        "<noOverlap> <origins> x[0] y </origins> <lengths> 2 1 </lengths> </noOverlap>",
        "<cumulative> <origins> x[] </origins> <lengths> 1 2 1 </lengths> <heights> 1 1 2 </heights>"
        "<condition> (le,2) </condition> </cumulative>",
        "<regular> <list> x[] </list> <transitions> (a,0,a)(a,1,b)(b,2,b) </transitions>"
        "<start> a </start> <final> b </final> </regular>",
        "<lex> <list> x[0] x[1] </list> <list> x[2] y </list> <operator> lt </operator> </lex>",
    ],
)
def test_a_constraint_keeps_its_meaning(constraint):
    stated = parse(instance(constraint).encode(), "file").stated
    model, variables = to_cpmpy(stated.model, stated.global_constraints, None, Clock())
    assert sorted(set(listed(model, variables, solver="ortools"))) == solutions_of(stated)


def solved(capsys, path, host, *flags):
    assert not main(["solve", str(path), "--solver", host, "--json", *flags])
    return json.loads(capsys.readouterr().out)


@hosts("choco", "highs")
def test_a_host_solves_a_file(host, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(Incumbent, "find", lambda *_: None)
    objective = '<objectives> <maximize type="sum"> <list> x[0] y </list> </maximize> </objectives>'
    (path := tmp_path / "file.xml").write_text(instance("<allDifferent> x[] y </allDifferent>", objective))
    answer = solved(capsys, path, host, "--level", "rnic")
    assert (answer["objective"], answer["optimal"], answer["solver"]) == (5, True, host)
    assert answer["report"]["answered_by"] == host and answer["solution"]["y"] == 3
    for name in "bikes", "laptop.uvl":
        assert solved(capsys, EXAMPLES / name, host, "--level", "gac")["status"] == "sat"


def test_a_missing_host_is_named_with_what_to_install(monkeypatch, capsys):
    monkeypatch.setattr(cp.SolverLookup.lookup("z3"), "supported", lambda: False)
    for host, advice in ("z3", 'pip install "cpmpy[z3]"'), ("abacus", "choco"):
        with pytest.raises(SystemExit):
            main(["solve", str(EXAMPLES / "bicycle.xml"), "--solver", host])
        assert advice in capsys.readouterr().err


def test_the_example_draws_a_picture_with_the_same_clues(capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["nonogram.py"])
    example = runpy.run_path(str(EXAMPLES / "nonogram.py"), run_name="__main__")
    picture, clue = example["PICTURE"], example["clue"]
    drawn = capsys.readouterr().out.splitlines()[-len(picture) :]
    assert list(map(clue, [*drawn, *zip(*drawn)])) == list(map(clue, [*picture, *zip(*picture)]))
