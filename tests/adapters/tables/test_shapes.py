"""Matrices, lists, prices and totals."""

import warnings
from decimal import Decimal

import pytest

import strongprop as sp
from strongprop.adapters import tables

FITS = {("City", 26), ("City", 28), ("Road", 28)}
WHEELS = "Wheel\n26\n28\n"
COSTS = "Frame,Price (cost)\nCity,300\nRoad,600\n"
PAINTS = "Frame,Colour\nCity,Red\nRoad,Blue\n"


@pytest.mark.parametrize(
    ("yes", "no"),
    [
        ("x", ""),
        ("X", "-"),
        ("yes", "no"),
        ("1", "0"),
        ("1.0", ""),
        ("TRUE", "FALSE"),
        ("✓", "x"),
        ("✔️", "✗"),
    ],
)
@pytest.mark.parametrize("above", ["", "What fits\n\n", "What fits\n"])
def test_a_matrix_with_both_names_in_its_corner(save, read, yes, no, above):
    text = f"{above}Frame \\ Wheel,26,28,Why (note)\nCity,{yes},{yes},any\nRoad,{no},{yes},\n"
    assert read(save(fits=text)) == (FITS, [])


@pytest.mark.parametrize(
    ("top", "others"),
    [
        ("Frame,26,28", {"wheels": WHEELS}),
        (",26,28", {"wheels": WHEELS, "frames": "Frame\nCity\nRoad\n"}),
        ("Frame / Wheel,26,28", {}),
        ("Wheel x Frame,26,28", {"wheels": WHEELS}),
        (",Wheel,\nFrame,26,28", {}),
        ("Frame,Wheel,\n,26,28", {}),
    ],
)
def test_a_matrix_whose_names_are_inferred_is_told(save, read, top, others):
    rows, [told] = read(save(fits=f"{top}\nCity,x,x\nRoad,,x\n", **others))
    assert rows == FITS and "read as a matrix of 'Frame' and 'Wheel'" in told


def test_options_of_yes_and_no_are_no_matrix(save, read):
    text = "Frame,Bell,Rack\nCity,yes,no\nRoad,no,no\n"
    assert read(save(a=text)) == ({("yes", "City", "no"), ("no", "Road", "no")}, [])
    assert "if this is a matrix" in read(save(a=text.replace("yes", "x")))[1][0]
    rows, [told] = read(save(a=text, b="Extra\nBell\nRack\n"))
    assert len(rows) == 4 and "if this is a matrix" in told


def test_a_matrix_may_forbid_have_prices_or_have_more_options_at_its_side(save, read):
    assert read(save("a", forbidden="Frame \\ Wheel,26,28\nCity,,\nRoad,x,\n"))[0] == FITS
    net = tables.read(save("b", fits="Frame \\ Wheel (cost),26,28\nCity,$5,0\nRoad,-,$7\n"))
    assert {pair: sp.Space(net).given(dict(zip(net.variables, pair))).best().cost for pair in FITS} == {
        ("City", 26): 5,
        ("City", 28): 0,
        ("Road", 28): 7,
    }
    assert sp.count(net) == 3
    rows, _ = read(save("c", fits="Frame,Motor \\ Wheel,26,28\nCity,Hub,x,\nCity,Mid,,x\n"))
    assert rows == {("City", "Hub", 26), ("City", "Mid", 28)}


def test_filter_names_the_pairs_of_a_matrix(save, read, run):
    folder = save(fits="Frame \\ Wheel,20,26,28\nCity,,x,x\nRoad,,,x\nBMX,,x,\n", wheels="Wheel\n28\n")
    found = run("filter", folder, "--json", "-o", "out")
    assert found["unused_options"] == {"Frame": ["BMX"], "Wheel": [20, 26]}
    assert found["unused_rows"] == {"fits": [4]}
    assert found["unused_combinations"] == {"fits": [{"row": 2, "values": ["City", 26]}]}
    assert read("out") == ({("City", 28), ("Road", 28)}, [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A \\ B,p,q\nu,x,maybe\nv,x,x\n", "row 2: under 'q', 'maybe' is no mark"),
        ("A \\ B,p,q\nu,x,yes\nv,,yes\n", "row 2: under 'p', 'x' could mean yes or no"),
        ("A \\ B,p,q\nu,no,\nv,,no\n", "'no' is the only kind of mark"),
        ("A \\ B,p,q\nu,x,x\n,x,\n", "row 3: this row of the matrix has no value at its side"),
        ("A \\ B,p,,q\nu,x,x,x\n", "row 2: there is a mark in column C"),
        ("A,p,q\nu,x,\nv,x,x\n", "the cell is empty.* if this is a matrix, write both options in its corner"),
        ('A,B (list)\nu,"26,28"\n', "row 2: under 'B', '26,28' could be one number or several"),
        ("A,(cost)\nu,$5\nv,5 €\n", "a cost is in '€', and one of .* in '\\$'"),
        ("A;(cost)\nu;1.250 €\n", "could have a decimal mark or a thousands separator"),
    ],
)
def test_what_is_open_to_doubt_is_refused(save, text, cause):
    with pytest.raises(sp.InputError, match=cause):
        tables.read(save(t=text))


@pytest.mark.parametrize(
    "cell", ["Red, Blue", "Red,Blue", "Red; Blue", "Blue|Red", "Red\nBlue", "Red or Blue"]
)
def test_a_list_of_known_values_stands_for_each(save, read, cell):
    rows, [told] = read(save(paints=f'{PAINTS}Cargo,"{cell}"\n'))
    assert rows == {("Red", "City"), ("Blue", "Road"), ("Red", "Cargo"), ("Blue", "Cargo")}
    assert "row 4" in told and "is read as several values" in told


def test_a_list_with_new_values_needs_its_mark(save, read):
    rows, [told] = read(save(paints=f'{PAINTS}Cargo,"Red, Green"\n'))
    assert ("Red, Green", "Cargo") in rows and "end the column's name with (list)" in told
    text = "Frame (list);Wheel (list);(cost)\nCity, Road;26, 27,5;1\nBMX;*;2\n"
    pairs = {(frame, wheel) for frame in ("City", "Road", "BMX") for wheel in (26, 27.5)}
    assert read(save(paints=text)) == (pairs, [])


@pytest.mark.parametrize(
    ("cell", "others"), [("Red/Blue", {}), ("Red, Blue", {"b": 'Colour,Bell\n*,a\n"Red, Blue",a\n'})]
)
def test_what_may_be_two_tones_is_kept_and_told(save, read, cell, others):
    rows, told = read(save(a=f'{PAINTS}Cargo,"{cell}"\n', **others))
    assert len(rows) == 3 and "is read as one value" in told[0]


def test_a_table_of_one_column_keeps_a_text_whole(save, read):
    folder = save(paints=f'{PAINTS}Cargo,"Red, Blue"\n', colours='Colour\nRed\nBlue\n"Red, Blue"\n')
    assert read(folder) == ({("Red", "City"), ("Blue", "Road"), ("Red, Blue", "Cargo")}, [])


@pytest.mark.parametrize(
    ("typed", "cost", "currency"),
    [
        ("$12.50", "12.5", "$"),
        ("12,50 €", "12.5", "€"),
        ("1 234,50\u00a0zł", "1234.5", "zł"),
        ("US$1,234.05", "1234.05", "US$"),
        ("CHF 1'200.-", "1200", "CHF"),
        ("-£5", "-5", "£"),
        ("$-5", "-5", "$"),
        ("($5.25)", "-5.25", "$"),
        ("+15 EUR", "15", "EUR"),
        ("0.99", "0.99", ""),
    ],
)
def test_costs_come_back_as_typed(save, typed, cost, currency):
    with warnings.catch_warnings(action="error"):
        shop = tables.read_priced(save(t=f"Frame;Price (cost)\nCity;{typed}\n"))
    assert (shop.cost(sp.solve(shop.network).objective), shop.currency) == (Decimal(cost), currency)


@pytest.mark.parametrize(
    "rest",
    ["Total,900", "Total price:,$900", "Grand total,", ",900", "Итого,900", "Subtotal,900\nTOTAL,900"],
)
def test_a_total_is_left_out(save, read, rest):
    rows, [told] = read(save(frames=f"{COSTS}{rest}\n"))
    assert rows == {("City",), ("Road",)} and "a row of totals is left out" in told


def test_subtotals_among_the_rows_are_left_out(save, read):
    rows, _ = read(save(frames=f"{COSTS}Subtotal,900\nCargo,1500\nCargo total,1500\nSum,2400\n"))
    assert rows == {("City",), ("Road",), ("Cargo",)}


@pytest.mark.parametrize(("label", "cost"), [("Total", 20), ("Cargo", 900)])
def test_a_row_that_may_be_a_total_is_kept_and_told(save, read, label, cost):
    rows, [told] = read(save(frames=f"{COSTS}{label},{cost}\n"))
    assert (label,) in rows and "a total, delete it" in told
