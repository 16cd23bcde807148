"""Models that other people wrote, with the answers that ACE found."""

import csv

import pytest

import strongprop as sp
from strongprop.adapters import files
from strongprop.adapters.xcsp.reader import parse

FEW_VARIABLES = 20


@pytest.mark.filterwarnings("ignore:.*annotations")
def test_all_are_read_and_the_small_ones_get_the_known_answers(corpus):
    if not (field := corpus.parent / "field").is_dir():
        pytest.skip("the field models are not beside this checkout")
    with open(field / "FIELD.tsv") as listing:
        rows = list(csv.DictReader(listing, delimiter="\t"))
    solved = 0
    for row in rows:
        file = parse(*files.load(field / "xcsp" / f"{row['model']}.xml.xz"))
        is_known = row["optimum"] if file.stated.goal else row["status"]
        if is_known and len(file.stated.model.names) <= FEW_VARIABLES:
            net, stated_solution = file.to_search()
            run, solved = sp.solve(net, workers=1), solved + 1
            assert run.status == row["status"], row
            if run.solution is not None:
                value = file.stated.objective(file.checked(stated_solution(run.solution)))
                assert value == (int(row["optimum"]) if row["optimum"] else None), row
    assert solved > 20
