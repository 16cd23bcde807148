import csv
import gzip
import io
import random
import re
import warnings
from pathlib import Path

import pytest

import strongprop as sp
from strongprop.adapters import tables
from strongprop.adapters.tables import limits
from strongprop.adapters.tables.formats import delimited
from strongprop.adapters.tables.params import SheetParameters
from strongprop.limits import Ceiling, Clock

CLEAN = "Frame,Wheel\nCité,26\nRoad bike,27.5\nNA,007\nNone,2\n"
ROWS = {("Cité", 26), ("Road bike", 27.5), ("NA", "007"), ("None", 2)}
HEADER, *BODY = CLEAN.splitlines()


def lines(*parts):
    return "\n".join(parts) + "\n"


def each(form):
    return lines(*(form.format(*line.split(","), i) for i, line in enumerate([HEADER, *BODY])))


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "hard spaces": each('\u00a0"{}"\u00a0;{}'),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "gzip": gzip.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "semicolons": each("{};{}"),
    "decimal commas": each("{};{}").replace(".", ","),
    "a title with a comma over decimal commas": "Bikes, 2025\n" + each("{};{}").replace(".", ","),
    "Unicode text": each("{}\t{}").encode("utf-16"),
    "bars": each("{}|{}"),
    "a declared separator": "sep=:\r\n" + each("{}:{}"),
    "quotes": each('"{}","{}"'),
    "spaces around quotes": each(' "{}" , " {} "'),
    "invisible spaces": each("\u00a0{}\t,\u200b{} "),
    "a title": "Our bikes\n" + CLEAN,
    "a padded title": "Our bikes,\n,\n" + CLEAN,
    "comments": "# Exported: Monday, 9:00\n# Source: the shop\n" + CLEAN + "# the end\n",
    "a code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": lines("", HEADER, "", BODY[0], " ", ",", *BODY[1:], ",", ""),
    "an offset": "\n" + each(",{},{},"),
    "an index": each("{2},{0},{1}").removeprefix("0"),
    "an index that pandas has read": "Unnamed: " + each("{2},{0},{1}"),
    "a column of notes": lines(HEADER + ",Why (note)", BODY[0] + ",#N/A", *BODY[1:]),
    "other spellings": CLEAN.replace("26", "2.6E+01").replace(",2\n", ",2.0\n").replace("007", '="007"'),
    "repeated rows": CLEAN + lines(*BODY),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(save, read, form):
    assert read(save(frames=SAVED[form])) == (ROWS, [])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (lines(HEADER, BODY[0] + ",,ask Bob", *BODY[1:]), "row 2: 'ask Bob' stands beside the table"),
        (lines(HEADER + ",,ask Bob", *BODY), "row 1: 'ask Bob' stands beside the table"),
        (CLEAN + "\nPrices may change,\n", "row 7: the notes from here on"),
        ("Exported:,Monday\n" + CLEAN, "row 2: this is taken as the header"),
        ("Bikes,2025\n\n" + CLEAN, "row 3: this is taken as the header"),
        ("Bikes, and their wheels\n\n" + CLEAN, "row 3: this is taken as the header"),
        ("Bikes\n" + CLEAN, "row 1: 'Bikes' is taken as a title"),
        (CLEAN.encode("cp1252"), "the encoding is guessed to be Windows-1252"),
        (lines(HEADER, *BODY[:2], HEADER, *BODY[2:]), "row 4: the header is repeated"),
    ],
)
def test_what_is_left_out_is_told(save, read, text, warning):
    rows, [told] = read(save(frames=text))
    assert rows == ROWS and re.search(f"frames.csv[,:] {warning}", told)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", " is empty"),
        (CLEAN + "Gravel\n", ", row 6: under 'Wheel', the cell is empty"),
        (CLEAN + "\nNA,\n", ", row 7: under 'Wheel', the cell is empty"),
        (CLEAN + " ,28\n", ", row 6: under 'Frame', the cell is empty"),
        (CLEAN + "Gravel,27,5\n", ", row 6: '5' is in column C, which has no name"),
        (CLEAN + "Gravel,#N/A\n", ", row 6: under 'Wheel', #N/A is a spreadsheet's error"),
        (CLEAN + '"Gravel,28\nRoad,28\n', ", row 6: a cell opens a quote"),
        (CLEAN + '"Gravel,28\n"Road",28\n', ", row 6: a cell opens a quote"),
        (CLEAN + "Gravel\0,28\n", ", row 6: there is a NUL"),
        (CLEAN.encode() + "Vélo,28\n".encode("cp1252"), ", row 6: the encoding is neither"),
        (CLEAN.encode("utf-16")[:-1], ", row 5: the text is not valid UTF-16"),
        ("Frame,Wheel, FRAME\na,1,b\n", ", row 1: the columns A and C are both called 'FRAME'"),
        ("Frame,,Tyre\na,b,c\n", ", row 2: 'b' is in column B, which has no name"),
        (",Tyre\na,b\nc,d\n", ", row 1: column A has no name"),
        ("Frame,\na,b\na,d\n", ", row 1: column B has no name"),
        (lines(*BODY), ", row 1: this should be the header, but '26' looks like a value"),
        ("Wheel\n27,5\n28,5\n", ", row 2: this should be the header"),
        ("Colour\nred\nblue, dark\n", ", row 3: this row has more cells"),
        ("Bikes\n\nColour\nred\n", ", row 3: the header could be 'Bikes' or 'Colour'"),
        ("Our colours\nColour\nred\n", ", row 2: the header could be 'Our colours' or 'Colour'"),
        ("Options\nFrame\nCity\nRoad\n", ", row 2: the header could be 'Options' or 'Frame'"),
        ("a,b\nx,y\n\nc,d,e\nu,v,w\n", ", row 4: 'e' is in column C"),
        ("a;b,c\n1;2,3\n", ", row 1: the separator could be semicolons or commas"),
        ("a;b\nx;1.250\n", ", row 2: under 'b', '1.250' could have a decimal mark or a thousands separator"),
        ("a\tb\nx\t1,250\n", ", row 2: under 'b', '1,250' could have"),
        (CLEAN + "\nWheel,Tyre\n26,Slick\n", ", row 7: 'Wheel' names a column of shop"),
        ("a,b\nx,*\n", ", row 2: * stands for any value of 'b', but no table names one"),
        ("a,b (cost)\nx,5%\n", ", row 2: under 'b (cost)', the cost '5%' is not a number"),
        ("a,b,(cost)\nx,y,1\nz,y,1\n*,y,2\n", ", row 4: 'x', 'y' has another cost in row 2"),
    ],
)
def test_what_is_ambiguous_is_refused_by_file_row_and_cause(save, text, cause):
    with pytest.raises(sp.InputError) as error:
        tables.read(save(frames=text))
    assert f"frames.csv{cause}" in str(error.value)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("007 7 7.0 -0 +7 12E4 1e-2 nan null N/A", ["007", 7, 0, "+7", "12E4", 0.01, "nan", "null", "N/A"]),
        ("12345678901234567890 12345678901234567891", [12345678901234567890, 12345678901234567891]),
        ("0.07 -3,50 12.00 -0.0 01.5 1.", [0.07, -3.5, 12, 0, "01.5", "1."]),
        ("true FALSE True", [True, False]),
        ("true 1 0", ["TRUE", 1, 0]),
        ("'* '2 '=A1 =A1 ''2 '90s 26\"", ["*", "2", "=A1", "'2", "'90s", '26"']),
        ("1,5 1.250 1,250 1.234,5", [1.5, 1250, 1.25, 1234.5]),
        ("1.5 1.250 1,250 1,234.5", [1.5, 1.25, 1250, 1234.5]),
    ],
)
def test_values(save, cells, values):
    domain = tables.read(save(t="Key;Value\n" + "".join(f"k;{cell}\n" for cell in cells.split()))).domain(
        "Value"
    )
    assert [(a, type(a)) for a in domain] == [(a, type(a)) for a in values]


def test_tables_meet_whatever_the_spelling_of_their_headers(save, read):
    folder = save(a=CLEAN, b=" WHEEL ;Tyre\n26,0;x\n27,50;y\n007;x\n2;z\n", c="Our tyres\ntyre\nx\ny\nz\n")
    assert tables.read(folder).variables == ["Frame", "Wheel", "Tyre"]
    assert read(folder) == ({(frame, tyre, wheel) for (frame, wheel), tyre in zip(sorted(ROWS), "xxzy")}, [])


@pytest.mark.parametrize(
    "above",
    ["", "Our colours, as of today\n", "Our colours\n", "Our colours\n\n", "Paints\n", "# Checked: today\n"],
)
def test_a_single_column_is_told_from_its_title_by_the_other_tables(save, read, above):
    assert read(save(a=f"{above}Colour\n\nred\nblue\n", b="colour\nblue\nred\n"))[0] == {("red",), ("blue",)}


@pytest.mark.parametrize("top", ["Paint\n\n", "Options\n\nPaint\n", "Price list, spring 2025\nPaint\n"])
def test_a_single_column_is_told_from_its_title_by_its_own_name(save, top):
    with warnings.catch_warnings(action="ignore"):
        net = tables.read(save(paints=f"{top}red\nblue\n"))
    assert net.variables == ["Paint"] and net.domain("Paint") == ["red", "blue"]


def test_a_folder_gives_its_tables_and_nothing_else(save, read):
    folder = Path(save(**{"frames": CLEAN, "~$frames": "\0", "._frames": "\0", "Plans (note)": "\0"}))
    (folder / "README.txt").write_text("Bikes, and how to build them\n")
    (folder / "old.csv").mkdir()
    (folder / "Forbidden.TXT").write_bytes("Frame\tWheel\nNA\t*\n".encode("utf-16"))
    assert read(folder) == (ROWS - {("NA", "007")}, [])
    assert read([folder / "frames.csv"]) == read(io.BytesIO(CLEAN.encode())) == (ROWS, [])
    for source, cause in [(folder / "old.csv", "has no CSV file"), ([], "no table"), (5, "not int")]:
        with pytest.raises(sp.InputError, match=cause):
            tables.read(source)


@pytest.mark.parametrize(
    ("contents", "warning"),
    [
        ({"b": "Colour\nred\nblue\nbleu\n"}, "b.csv, row 4: 'bleu' is in no other table that has the column"),
        ({"b": "Colour\nred\nblue\nredd\n"}, "'Colour'; is it 'red'?"),
        ({"b": "Trim\nDark oak\ndark  oak.\n"}, "row 3: 'dark  oak.' and 'Dark oak' are two values"),
        ({"forbidden": "Colour,Size\nrde,S\n"}, "forbidden.csv, row 2: 'rde'"),
        ({"b": "Color,Trim\nred,x\n"}, "the column 'Colour' is not joined with 'Color'"),
        ({"b": "blue,L\nblue,S\n"}, "is the header missing?"),
        ({"b": "Size,Version\nS,1.1\nL,1.10\n"}, "row 3: under 'Version', 1.10 is read as the same number"),
        ({"b": "Width,Height\nmm,mm\n1,2\n3,4\n"}, "row 2: 'mm' stands above numbers"),
        ({"b": "Colour,Size\n"}, "b.csv: the table has no rows"),
        ({"b": "Colour,Size\n*,S\nred,*\n", "forbidden": "Colour,Size\nred,L\n"}, None),
    ],
)
def test_likely_slips(save, read, contents, warning):
    told = read(save(a="Colour,Size\nred,S\nblue,L\n", **contents))[1]
    assert [warning in each for each in told] == [True] * bool(warning)


@pytest.mark.parametrize("seed", range(60))
def test_cells_are_those_that_the_csv_module_wrote(seed, monkeypatch):
    rng, text = random.Random(seed), io.StringIO()
    sizes = SheetParameters(sample_bytes=20, block_bytes=rng.choice([1, 64, 4096]), fewest_array_rows=1)
    monkeypatch.setattr(delimited, "SHEETS", sizes)
    alphabet, longest = (
        rng.choice(["ab", "0019/:", "019", 'ab,"é', 'ab,;"\né ']),
        rng.choice([3, 11, 20, 200]),
    )
    words = ["".join(rng.choices(alphabet, k=rng.randrange(longest))) for _ in range(rng.choice([5, 300]))]
    widths = rng.choice([[4], [3, 3, 3, 1, 4]])
    rows = [rng.choices(words, k=rng.choice(widths)) for _ in range(150)]
    quoting = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
    csv.writer(text, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"])).writerows(rows)
    stray = rng.choice(["", 'x"'])  # which takes the careful way through the quotes
    data = f"sep=,\n{stray}\n{text.getvalue()}".encode()
    grid = delimited.read_csv(data, "t", "t", limits.ReadingLog(Clock()))
    padded = {
        i: [cell.strip() for cell in [*row, "", "", ""][:4]] for i, row in enumerate([[stray], *rows], 2)
    }
    assert {n: grid.row(i) for i, n in enumerate(grid.numbers)} == {n: r for n, r in padded.items() if any(r)}
    codes = set(grid.cells.ravel().tolist())
    assert len(set(map(grid.text, codes))) == len(codes)


@pytest.mark.parametrize("width", [3, 30])
def test_a_long_table_keeps_every_row(save, width):
    rng = random.Random(width)
    rows = [tuple(rng.choices(range(i // 50 + 1), k=width)) for i in range(120_000 // width)]
    net = tables.read(save(t=lines(",".join(f"x{j}" for j in range(width)), *(str(r)[1:-1] for r in rows))))
    assert net.domain("x1") == list(dict.fromkeys(row[1] for row in rows))
    assert sorted(sp.enforce(net, "gac").rows(0)) == sorted(set(rows))


@pytest.mark.parametrize(
    "name", ["BYTES", "TABLES", "ROWS", "CELLS", "COLUMNS", "TEXTS", "VALUES", "EXPANDED_CELLS"]
)
def test_each_limit_is_named(save, monkeypatch, name):
    monkeypatch.setattr(limits, name, ceiling := Ceiling(1, getattr(limits, name).of))
    with pytest.raises(sp.LimitError, match=r"shop.*over the limit of 1 ") as error:
        tables.read(save(a=CLEAN, b="Frame,Bell,(cost)\n*,yes,1\n"))
    assert ceiling.of in str(error.value)


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp1252", "Cadre;Couleur\nVélo;Crème brûlée\nCœur;Forêt à 5 €\n"),
        ("cp1252", "Make;Model\nCitroën;Mégane\nŠkoda;Ærø\nSeñor;Größe 2 m³\n"),
        ("cp1252", "Stell;Litur\nFjallahjól;Rauður\nÞríhjól;Grænn\n"),
        ("cp1250", "Rama;Kolor\nMiejska;Żółty koszyk\nSzosowa;Białe wąskie siodełko\nGórska;Brązowy\n"),
        ("cp1250", "Rám;Barva\nMěstské;Červená\nSilniční;Žlutý řetěz\n"),
        ("cp1250", "Váz;Szín\nVárosi;Első kosár\nHegyi;Könnyű\n"),
        ("cp1254", "Kadro;Renk\nŞehir;Kırmızı\nDağ;Yeşil\n"),  # noqa: RUF001
        ("cp1251", "Модель;Цвет\nГородская;Красный с багажником\nШоссейная;Белый и лёгкий\n"),  # noqa: RUF001
        ("cp932", "フレーム;装備\nシティ;前かごと荷台が付いています\nロード;軽いホイールと細いサドル\n"),
        ("gb18030", "车架;配置\n城市自行车;带有前车筐和后货架\n公路自行车;重量很轻的车轮和座垫\n"),
    ],
)
def test_a_code_page_is_guessed_and_named(save, read, page, text):
    rows, [told] = read(save(t=text.encode(page)))
    assert rows == read(save(t=text))[0] and f"({page})" in told


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (['26" wheel', '"28" wheel', ' "a, b" '], ['26" wheel', '"28" wheel', "a, b"]),
        (['26"', 'a"b"'], ['26"', 'a"b"']),
    ],
)
def test_quotes_that_are_text_are_kept(save, cells, values):
    text = "Size\n" + lines(*cells) * 10_000
    assert tables.read(save(t="sep=,\n" + text)).domain("Size") == values


@pytest.mark.parametrize("separator", ["|", "; ", ", "])
def test_a_single_column_is_not_split_in_silence(save, read, separator):
    told = read(save(hubs="Rear hub\nNexus|steel\nAlfine|black\n".replace("|", separator)))[1]
    assert "if it heads a single column, put each cell in quotes" in told[0]


def test_a_text_file_with_tabs_may_have_a_title(save, read):
    folder = save(**{"a": CLEAN, "b.txt": "In stock\r\n\r\nWheel\tTyre\r\n26\tx\r\n2\ty\r\n"})
    assert read(folder)[0] == {("Cité", "x", 26), ("None", "y", 2)}


def test_files_that_are_not_read_are_named_in_one_warning(save, read):
    folder = Path(save(**{"a": CLEAN, "todo.txt": "Call Ann\n\tand Bob\n", "plan (note).txt": "Later"}))
    (folder / "rules.pdf").write_text("%PDF")
    save("shop/old", a=CLEAN)
    rows, [told] = read(folder)
    assert rows == ROWS and "not read: old, rules.pdf, todo.txt. " in told


def test_typos_are_grouped_and_the_likeliest_come_first(save, read):
    names = [f"Option {i}" for i in range(30)]
    first, second = (
        lines(
            ",".join(names), ",".join(["Crimson"] * 30), *(",".join([f"{kind}{i}"] * 30) for i in range(40))
        )
        for kind in "XY"
    )
    told = read(save(a=first, b="Option 29\nCrimsonn\nCrimson\n", c=second))[1]
    assert len(told) == 9 and "'Crimsonn' is in no other table" in told[0] and "is it 'Crimson'?" in told[0]
    assert told[1].endswith("and 74 more") and told[-1].startswith("there may be more typos")


def test_a_row_without_end_is_refused(save):
    with pytest.raises(sp.LimitError, match="row 2: over the limit of 4,194,304 bytes in a row"):
        tables.read(save(t="a,b\n" + "x" * 5_000_000))
