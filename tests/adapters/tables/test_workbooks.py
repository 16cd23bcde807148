import datetime
import io
import re
import struct
import sys
import tempfile
import zipfile
import zlib
from pathlib import Path

import pytest

import strongprop as sp
from strongprop.adapters import tables
from strongprop.adapters.tables import limits
from strongprop.limits import Ceiling

calamine = pytest.importorskip("python_calamine")
openpyxl = pytest.importorskip("openpyxl")

FRAMES = [["Frame", "Wheel"], ["City", 26], ["City", 28.0], ["Road", "28"]]
ROWS = {("City", 26), ("City", 28), ("Road", 28)}
SHEET = "xl/worksheets/sheet1.xml"


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return made


def saved(made, pattern=b"^", replacement=b"", part=SHEET):
    """With a change that openpyxl would not write."""
    made.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as old, zipfile.ZipFile("shop.xlsx", "w") as new:
        for name in old.namelist():
            data, changes = (
                re.subn(pattern, replacement, old.read(name)) if name == part else (old.read(name), 1)
            )
            assert changes
            new.writestr(name, data)
    return "shop.xlsx"


def test_titles_merged_cells_and_sheets_that_are_no_tables(read):
    made = book(
        Frames=[["Our bikes"], [], *FRAMES],
        Empty=[],
        Old=[["Frame"], ["Road"]],
        Notes=[["How to use this"], ["Ask at the desk"], ["Prices may change"]],
    )
    made.create_sheet("Plans (note)").append(["#REF!", 5])
    made["Frames"].merge_cells("A1:B1")
    made["Frames"].merge_cells("A4:A5")
    made["Frames"].row_dimensions[6].hidden = True
    made["Old"].sheet_state = "hidden"
    rows, (hidden, notes) = read(saved(made))
    assert rows == ROWS and "sheet 'Old': the sheet is hidden" in hidden and "sheet 'Notes'" in notes


def test_cells_meet_those_of_a_csv_export(read, save):
    cells = [0.1 + 0.2, True, datetime.datetime(2025, 3, 1), 7, 1.125, "NA"]
    made = book(Cells=[["Key", "Value"], *(["k", cell] for cell in cells)])
    made["Cells"]["B5"].number_format = "000"
    rows, told = read([saved(made), save(export="Value\n0.3\nTRUE\n2025-03-01\n007\n1.125\nNA\n")])
    assert rows == {("k", a) for a in (0.3, True, "2025-03-01", "007", 1.125, "NA")} and not told


def test_a_formula_counts_as_its_saved_result(read):
    made = book(Frames=[*FRAMES[:3], ["Road", "=B3"]])
    assert read(saved(made, rb"</f><v ?(/>|></v>)", b"</f><v>28</v>")) == (ROWS, [])
    with pytest.raises(sp.InputError, match="sheet 'Frames', row 5: the formula in A5 has no saved result"):
        tables.read(saved(book(Frames=[*FRAMES, ["=A2", "=B2"]])))


def test_a_zero_that_stands_in_for_a_result_is_refused(read):
    made, zero = book(Frames=[*FRAMES, ["Kids", "=B2-6"]]), (rb"</f><v ?(/>|></v>)", b"</f><v>0</v>")
    with pytest.raises(sp.InputError, match="row 5: the formula in B5 has no saved result"):
        tables.read(saved(made, *zero))
    made.calculation.fullCalcOnLoad = False
    assert read(saved(made, *zero))[0] == ROWS | {("Kids", 0)}


def test_a_cell_merged_across_holds_for_the_columns_with_names(read):
    made = book(
        Brakes=[["Our brakes"], ["Frame", "Front", "Rear"], ["City", "Rim"], ["Road"], ["BMX", "a", "b"]]
    )
    for area in ("A1:D1", "C2:D2", "B3:D4", "C5:D5"):
        made["Brakes"].merge_cells(area)
    assert read(saved(made)) == ({("City", "Rim", "Rim"), ("Road", "Rim", "Rim"), ("BMX", "a", "b")}, [])


def test_escaped_control_characters_are_read(read):
    made = book(Texts=[["Text"], ["two_x000D_\nlines"], ["tab_x000B_bed"], ["2_x_4"]])
    assert read(saved(made))[0] == {("two\nlines",), ("tab\vbed",), ("2_x_4",)}


def test_a_wrong_statement_of_size_loses_no_row(read):
    assert read(saved(book(Frames=FRAMES), b'ref="A1:B4"', b'ref="A1:A2"')) == (ROWS, [])


def test_a_far_cell_takes_no_room(read):
    made = book(Frames=FRAMES)
    far = b'<row r="100000"><c r="XFD100000"><v>1</v></c></row></sheetData>'
    assert read(saved(made, b"</sheetData>", far))[0] == ROWS


def test_bad_workbooks_are_named(monkeypatch):
    good = Path(saved(book(Frames=FRAMES))).read_bytes()
    for data, cause in [
        (good[:-50], "is a damaged workbook"),
        (b"\xd0\xcf\x11\xe0 and so on", "old .xls workbook, or has a password"),
        (b"<html>", "is not a workbook"),
        (
            Path(saved(book(Frames=[*FRAMES, ["Road", "#DIV/0!"]]))).read_bytes(),
            "row 5: under 'Wheel', #DIV/0!",
        ),
        (Path(saved(book(Frames=[]))).read_bytes(), "is empty"),
    ]:
        Path("bad.xlsx").write_bytes(data)
        with pytest.raises(sp.InputError, match=f"bad.xlsx.*{cause}"):
            tables.read("bad.xlsx")
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(sp.MissingHostError, match=r"strongprop\[xlsx\]"):
        tables.read(io.BytesIO(good))


@pytest.mark.parametrize(("name", "most"), [("BYTES", 12_000), ("WORKBOOK_CELLS", 7), ("SHEET_ROWS", 3)])
def test_limits_come_before_parsing(monkeypatch, name, most):
    book(Frames=FRAMES).save("shop.xlsx")
    monkeypatch.setattr(limits, name, Ceiling(most, "things"))
    monkeypatch.setattr(calamine, "CalamineWorkbook", None)
    with pytest.raises(sp.LimitError, match=f"shop.xlsx: over the limit of {most:,} things"):
        tables.read("shop.xlsx")


def test_cells_that_span_too_much_are_refused_unparsed(monkeypatch):
    made = book(Frames=[list(range(30))])
    made["Frames"]["A1000000"] = "far"
    monkeypatch.setattr(calamine, "CalamineWorkbook", None)
    with pytest.raises(sp.LimitError, match="20,000,000 cells in a sheet"):
        tables.read(saved(made))


def test_a_leading_apostrophe_makes_text():
    made = book(Keys=[["Key"], ["*"], ["1.10"], ["a & b"], [28]])
    for cell in made["Keys"]["A"]:
        cell.quotePrefix = True
    assert tables.read(saved(made)).domain("Key") == ["*", "1.10", "a & b", 28]
    with zipfile.ZipFile(saved(made, rb't="inlineStr"><is><t>\*</t></is>', b't="s"><v>1</v>')) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["xl/sharedStrings.xml"] = "<sst><si><t/></si><si><r><t>2</t></r><r><t>.0</t></r></si></sst>"
    assert tables.read(zipped("shared.xlsx", parts)).domain("Key")[0] == "2.0"


def test_a_date_in_an_east_asian_format():
    made = book(Days=[["Day"], [45688]])
    made["Days"]["A2"].number_format = "0.00"
    assert tables.read(saved(made, b'numFmtId="2"', b'numFmtId="57"', "xl/styles.xml")).domain("Day") == [
        "2025-01-31"
    ]


def test_numbers_keep_their_digits_and_their_kind():
    made = book(Keys=[["Key"], [5], [1], [True], [1e20], [-0.5]])
    path = saved(made, b"<v>5<", b"<v>12345678901234567891<")
    assert tables.read(path).domain("Key") == [12345678901234567891, 1, "TRUE", 10**20, -0.5]


def test_cells_need_no_addresses_and_tags_may_have_a_prefix():
    made = book(Frames=[*FRAMES, ["Road", "#N/A"]])
    for change in [
        (rb' r="[A-Z]\d"', b""),
        (rb"<(/?)(?=\w)| xmlns(?==)", lambda found: b" xmlns:x" if found[1] is None else b"<%bx:" % found[1]),
    ]:
        with pytest.raises(sp.InputError, match="row 5: under 'Wheel', #N/A"):
            tables.read(saved(made, *change))


def test_a_formula_that_is_no_part_of_the_table_needs_no_result(read):
    rows = [["Frame", "Size (note)", "Price (cost)"], ["City", "=1+1", 3], ["Road", "=2+2", 4]]
    found, [told] = read(saved(book(Frames=[*rows, ["Yhteenveto", None, "=SUM(C2:C3)"]])))
    assert found == {("City",), ("Road",)} and "row 4: a row of totals is left out" in told


def test_forbidden_in_the_name_of_the_file_holds_for_its_sheets(read, save):
    save(frames="Frame,Wheel\nCity,26\nCity,28\nRoad,28\n")
    book(Sheet1=FRAMES[:2], Sheet2=[["Frame"], ["Road"]]).save("shop/forbidden.xlsx")
    assert read("shop") == ({("City", 28)}, [])
    book(Frames=FRAMES, Forbidden=FRAMES[:2]).save("with forbidden.xlsx")
    rows, [told] = read("with forbidden.xlsx")
    assert rows == ROWS - {("City", 26)} and "read as allowed" in told


def test_rules_and_a_matrix_in_sheets(read):
    fits = [["Our wheels"], [], ["Frame \\ Wheel", 26, 28], ["City", "x", "x"], ["Road", "x", "x"]]
    made = book(Fits=fits, Sheet2=[["Road", "excludes", 26]])
    assert read(saved(made)) == (ROWS, [])


def zipped(name, parts):
    with zipfile.ZipFile(name, "w") as archive:
        for path, content in parts.items():
            archive.writestr(path, content)
    return name


def test_a_strict_workbook(read):
    with zipfile.ZipFile(saved(book(Frames=FRAMES))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    usual = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006"
    strict = {name: re.sub(usual, rb"purl.oclc.org/ooxml/\1", xml) for name, xml in parts.items()}
    assert read(zipped("strict.xlsx", strict)) == (ROWS, [])


def test_an_opendocument_sheet_with_a_merged_cell_and_an_error(read):
    def text(content, more=""):
        start = f'<table:table-cell office:value-type="string" {more}>'
        return f"{start}<text:p>{content}</text:p></table:table-cell>"

    def ods(last):
        rows = [
            text("Frame") + text("Wheel"),
            text("City", 'table:number-rows-spanned="2"') + text(26),
            "<table:covered-table-cell/>" + text(28),
            text("Road") + last,
        ]
        spaces = (
            f'xmlns:{a}="urn:oasis:names:tc:opendocument:xmlns:{a}:1.0"'
            for a in ("office", "table", "text", "calcext")
        )
        content = (
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
            + '<table:table table:name="A">'
            + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
            + "</table:table></office:spreadsheet></office:body></office:document-content>"
        )
        kind = "application/vnd.oasis.opendocument.spreadsheet"
        return zipped(
            "shop.ods", {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
        )

    assert read(ods(text(28))) == (ROWS, [])
    with pytest.raises(sp.InputError, match="row 4: under 'Wheel', #N/A"):
        tables.read(ods(text("#N/A", 'office:string-value="" calcext:value-type="error"')))


def test_a_binary_workbook(read):
    def record(kind, content=b""):
        return (
            bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(content)]) + content
        )

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def xlsb(last_row, last_column):
        sheet = record(0x94, struct.pack("<4I", 0, last_row, 0, last_column)) + record(0x91)
        for i, row in enumerate(FRAMES):
            sheet += record(0, struct.pack("<I13x", i))
            for j, a in enumerate(row):
                kind, content = (6, wide(a)) if isinstance(a, str) else (5, struct.pack("<d", a))
                sheet += record(kind, struct.pack("<2I", j, 0) + content)
        relations = '<Relationships><Relationship Id="rId1" Type="x/{}" Target="{}"/></Relationships>'.format
        parts = {
            "_rels/.rels": relations("relationships/officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": record(0x9C, bytes(8) + wide("rId1") + wide("A"))
            + record(0x90)
            + record(0x9D)
            + record(0x84),
            "xl/_rels/workbook.bin.rels": relations("relationships/worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(0x92),
        }
        return zipped("shop.xlsb", parts)

    assert read(xlsb(3, 1)) == (ROWS, [])
    with pytest.raises(sp.LimitError, match="cells in a sheet"):
        tables.read(xlsb(10**6, 10**4))


def test_a_workbook_is_refused_without_a_temporary_folder(run, save, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "missing")
    assert "no temporary file" in run("filter", save(t="a,b\nx,y\n"), "-o", "out.xlsx", status=2)
    assert not Path("out.xlsx").exists()


def test_written_text_is_never_an_escape(run, read, save):
    run("filter", save(t="a,b\nx_x0041_,_x005F_\n"), "-o", "out.xlsx")
    assert read("out.xlsx")[0] == {("x_x0041_", "_x005F_")}


def test_a_part_that_is_larger_than_it_says_is_refused():
    with zipfile.ZipFile(saved(book(Frames=FRAMES)), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", b" " * 10**6)
        part = archive.getinfo("xl/more.xml")
        part.file_size, part.CRC = 10, zlib.crc32(b" " * 10)
    with pytest.raises(sp.InputError, match=r"damaged workbook.*more.xml"):
        tables.read("shop.xlsx")


def test_written_text_is_never_a_formula(run, save):
    run("filter", save(t="=Name,Kind\n=1+1,a\n@x,b\n'#N/A,c\n"), "-o", "out.xlsx")
    [sheet] = openpyxl.load_workbook("out.xlsx")
    assert [cell.value for cell in sheet["A"]] == ["=Name", "=1+1", "@x", "'#N/A"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert "a workbook cannot hold" in run("filter", save(t="a,b\n\x1b[2J,c\n"), "-o", "no.xlsx", status=2)
    assert not Path("no.xlsx").exists()


def test_names_are_made_to_fit_and_keep_their_meaning(run, read, save):
    long = "a [very] long name for a table of "
    folder = save(
        **{long + "frames": "a,b\nx,y\nz,y\n", long + "more": "b\ny\n", long + "forbidden": "a\nz\n"}
    )
    run("filter", folder, "-o", "out.xlsx")
    assert read("out.xlsx") == ({("x", "y")}, [])
    assert "over the input" in run("filter", "out.xlsx", "-o", "./out.xlsx", status=2)
