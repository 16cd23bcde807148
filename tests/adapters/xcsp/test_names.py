"""A constraint's name goes into a file, and comes back."""

import copy
import doctest
import pickle

import pytest
from xcsp.samples import document, solutions
from xcsp.test_constraints import xml
from xcsp.test_core import read

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.expressions import building

NAMES = ["budget", "budget", "a", "c_0", "c_1", "and", 'no <"sun"> & {0}\n é', None, "last"]


def names(net):
    return [net.name(position) for position in range(net.constraint_count)]


def named_network():
    net = sp.Network()
    for x in "abc":
        net.add_variable(x, range(6))
    net.add_linear("abc", [1, 1, 1], upper=9)
    for name in NAMES[:-1]:  # equal tables, which are written as a group
        net.add_table("ab", [(0, 1), (1, 2), (3, 3)], name=name)
    net.add_all_different("bc", name=NAMES[-1])
    return net


def test_any_text_comes_back(tmp_path):
    xcsp.write(net := named_network(), out := tmp_path / "out.xml")
    assert names(xcsp.read(out)) == [None, *NAMES]
    assert solutions(xcsp.read(out)) == solutions(net)
    assert out.read_text().count('id="budget"') == out.read_text().count('id="a"') == 1


def test_ace_takes_the_names(ace, tmp_path):
    xcsp.write(net := named_network(), out := tmp_path / "out.xml")
    assert ace(out) == sp.count(net)


def test_what_xml_cannot_hold_is_written_as_text(tmp_path):
    net = sp.Network()
    net.add_variable("x", range(3))
    net.add_table("x", [(0,)], name=("rule", 1))
    net.add_table("x", [(0,)], name="a\0b")
    xcsp.write(net, out := tmp_path / "out.xml")
    assert names(xcsp.read(out)) == ["('rule', 1)", "a\N{REPLACEMENT CHARACTER}b"]


def test_each_part_of_a_decomposition_has_the_name_even_after_filtering(tmp_path):
    constraints = xml("nValues", 'id="few"', list="a b c", condition="(eq,2)")
    constraints += xml("lex", 'note="in order"', list="a b", list2="b c", operator="lt")
    constraints += '<intension id="not_4">ne(mul(b,c),4)</intension>'
    net = read(document(dict.fromkeys("abc", range(4)), constraints), tmp_path)
    xcsp.write(sp.enforce(net, "gac").network, out := tmp_path / "out.xml")
    assert net.constraint_count > 3 and set(names(net)) == set(names(xcsp.read(out))) == {
        "few",
        "in order",
        "not_4",
    }


def test_a_copy_is_written_with_its_global_constraints(tmp_path):
    text = document('<array id="x" size="[4]">0..3</array>', '<circuit id="tour">x[]</circuit>')
    filtered = sp.enforce(read(text, tmp_path), "gac").network
    for net in copy.copy(filtered), *map(pickle.loads, map(pickle.dumps, (filtered, read(text, tmp_path)))):
        xcsp.write(net, out := tmp_path / "out.xml")
        assert '<circuit id="tour">' in out.read_text() and net.name(0) == "tour"


@pytest.mark.parametrize("module", [xcsp.reader, xcsp.writer, building])
def test_the_examples_in_the_docstrings_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
