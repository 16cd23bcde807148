"""The published figures for real instances."""

import csv
from functools import lru_cache

import strongprop as sp
from strongprop.adapters import xcsp
from strongprop.api.solve import is_solution

read = lru_cache(maxsize=1)(xcsp.read)


def listed(corpus, name):
    with open(corpus / name) as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_each_fixpoint_leaves_the_listed_values_and_rows(corpus):
    for row in listed(corpus, "FILTERING.tsv"):
        out = sp.enforce(read(corpus / row["file"]), row["level"])
        found = ["infeasible"] * 2 if out.infeasible else [out.report.values.after, out.report.rows.after]
        assert [str(found[0]) if row["values"] else "", str(found[1])] == [row["values"], row["rows"]], row


def test_the_published_solution_counts(corpus):
    for row in listed(corpus, "INSTANCES.tsv"):
        if row["solutions"]:
            assert sp.count(read(corpus / row["file"])) == int(row["solutions"]), row


def test_the_search_gives_each_established_status(corpus):
    for row in listed(corpus, "INSTANCES.tsv"):
        if row["status"]:
            assert sp.solve(read(corpus / row["file"])).status == row["status"], row


def test_a_compilation_among_dead_ends_does_not_starve_the_search(corpus, stop_after):
    stop_after(10**8)
    [file] = corpus.glob("aim-50/*aim-50-1-6-3*")
    assert sp.Space(read(file)).count() == len(list(sp.solutions(read(file))))


def test_the_catalogues_have_their_known_counts(corpus):
    known = {
        "renault/Renault-medium.xml": 278_744,
        "renault/Renault-big.xml": 24_566_537_954_855_761_920_000,
        "modifiedRenault/normalized-renault-mod-0_ext.xml.xz": 212_573_703_712_768,
        **{row["file"]: int(row["solutions"]) for row in listed(corpus, "INSTANCES.tsv") if row["solutions"]},
    }
    del known["frb/frb35-17-1_ext.xml.xz"]  # it takes long, and is counted above
    for file, count in known.items():
        space = sp.Space(net := read(corpus / file))
        assert space.count() == count and (count < 1000 or sp.count(net) == count), file
        assert all(is_solution(net, each) for each in space.sample(min(count, 2), seed=0))
