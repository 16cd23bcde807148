"""What calamine does not tell of a zipped workbook, and the limits that it does not keep.

It gives a blank for an error and for a formula that was never calculated, and knows neither a leading
apostrophe nor the format 000. Such cells are rewritten as text before it sees them.
"""

from __future__ import annotations

import io
import re
import struct
import zipfile
from functools import cached_property, partial
from xml.etree import ElementTree

from strongprop.errors import InputError

from .. import limits
from ..grid import UNCALCULATED, letters

Area = tuple[tuple[int, int], tuple[int, int]]  # the first and the last row and column, from 0
# Characters for private use, put before a text typed with an apostrophe and before the sum of a column.
QUOTED, SUM = "\ue001", "\ue002"

_ODD_CELL = rb"""<((?:\w+:)?)c(?=[\s>])
    (?=[^>]*\s(?:t=["']e|s=["'](?:%b))["'] | [^>]*>\s*<\1(?:f[\s/>]|v>-?\d{16,}<))
    ([^>]*)(?<!/)>(.*?)</\1c>"""
_SIGNS_OF_ODD_CELLS = (rb"f(?<=[<:]f)[\s/>]", rb"t=.e['\"]", rb"v>-?\d{16}")  # far quicker to seek
_FILLED_CELL = re.compile(rb"""c\s(?:[^>]*?\s)?r=["']([A-Z]+)(\d+)[^>]*(?<!/)>""")
_ROW, _PAST_Z = re.compile(rb'row r="(\d+)'), re.compile(rb"""r=["'][A-Z]{2}""")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?>([^<]+)")
_SUM = re.compile(rb">\+?(?:SUM\(|AVERAGE\(|SUBTOTAL\(\d+,)(?:\$?([A-Z]+)\$?\d+:\$?\1\$?\d+|\w*\[[^]]*])\)<")
_REAL_RESULT = re.compile(rb"(?:f>|<f [^<>]*/>)\s*<(?:\w+:)?v(?:\s[^>/]*)?>(?!0?<)")
_ODS_ERROR = re.compile(rb'office:value-type="string"[^<>]*calcext:value-type="error"')
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_XLSB_DIMENSIONS = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)


class WorkbookArchive:
    """The parts of an .xlsx, .xlsb or .ods file."""

    def __init__(self, data: bytes, source: str, log: limits.ReadingLog) -> None:
        self._source, self._log = source, log
        archive = zipfile.ZipFile(io.BytesIO(data))
        if not any(re.search(r"(?i)workbook\d*\.(xml|bin)$|^content\.xml$", n) for n in archive.namelist()):
            raise InputError(f"{source} is a zip archive, and no workbook: extract it first")
        log.count(
            limits.BYTES, max(0, sum(part.file_size for part in archive.infolist()) - len(data)), source
        )
        self._parts = {part.filename: _unpacked(archive, part) for part in archive.infolist()}

    def repacked(self) -> bytes:
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for name, part in self._parts.items():
                if name == "content.xml":
                    part = _ODS_ERROR.sub(b'office:value-type="string"', part)
                elif name.endswith(".bin") and "worksheets/" in name:
                    self._check_xlsb(part)
                elif re.search(rb"sheetData(?<=[<:]sheetData)[\s>]", part):
                    part = self._sheet(part)
                archive.writestr(name, part)
        return file.getvalue()

    def merged_in_ods(self, sheet: str) -> list[Area]:
        areas, top = [], 0
        for row in self._ods_tables[sheet].iter(f"{_ODS}table-row") if self._ods_tables else ():
            left = 0
            for cell in row:
                height, width = (
                    int(cell.get(f"{_ODS}number-{way}-spanned", 1)) for way in ("rows", "columns")
                )
                if height * width > 1:
                    areas.append(((top, left), (top + height - 1, left + width - 1)))
                left += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            top += int(row.get(f"{_ODS}number-rows-repeated", 1))
        return areas

    @cached_property
    def _ods_tables(self) -> dict[str | None, ElementTree.Element]:
        if b"-spanned" not in (xml := self._parts.get("content.xml", b"")):
            return {}
        return {table.get(f"{_ODS}name"): table for table in ElementTree.fromstring(xml).iter(f"{_ODS}table")}

    def _check_xlsb(self, sheet: bytes) -> None:
        if found := _XLSB_DIMENSIONS.search(sheet):
            top, bottom, left, right = struct.unpack("<4I", found[1])
            limits.check(limits.SPANNED_CELLS, (bottom - top + 1) * (right - left + 1), self._source)

    def _sheet(self, xml: bytes) -> bytes:
        self._log.count(limits.WORKBOOK_CELLS, xml.count(b"</c>") or xml.count(b":c>") // 2, self._source)
        xml = self._within_limits(xml)
        if not self._styles and not any(re.search(sign, xml) for sign in _SIGNS_OF_ODD_CELLS):
            return xml
        # XlsxWriter, and so pandas, saves 0 in place of each result, and asks for all to be calculated.
        is_stale = re.search(rb"fullCalcOnLoad=.(1|true)", self._part("workbook.xml"))
        rewritten = partial(self._cell, has_results=not is_stale or bool(_REAL_RESULT.search(xml)))
        odd = re.compile(_ODD_CELL % b"|".join([b"none", *self._styles]), re.DOTALL | re.VERBOSE)
        return odd.sub(rewritten, xml)

    def _within_limits(self, xml: bytes) -> bytes:
        """calamine allocates the rectangle around all cells. If it is too large, far columns move in."""
        last_row = max(map(int, _ROW.findall(xml)), default=limits.SPANNED_CELLS.most)
        highest = min(limits.SHEET_ROWS.most, limits.SPANNED_CELLS.most // 26)
        if last_row <= highest and not _PAST_Z.search(xml):  # which spares most sheets a look at each cell
            return xml
        filled = [set(each) for each in zip(*_FILLED_CELL.findall(xml))] or [set(), set()]
        columns = sorted(filled[0], key=lambda column: (len(column), column))
        height = max(map(int, filled[1]), default=0)
        limits.check(limits.SHEET_ROWS, height, self._source)
        if not columns or height * 26 ** len(columns[-1]) <= limits.SPANNED_CELLS.most:
            return xml
        numbers = {letters(j).encode(): j for j in range(limits.COLUMNS.most)}
        if height * (numbers[columns[-1]] + 1) <= limits.SPANNED_CELLS.most:
            return xml
        moved, last = {}, -1
        for column in columns:
            last = numbers[column] if len(column) == 1 else last + 2
            moved[column] = letters(last).encode()
        limits.check(limits.SPANNED_CELLS, height * (last + 1), self._source)
        return _FILLED_CELL.sub(lambda cell: cell[0].replace(cell[1], moved[cell[1]], 1), xml)

    def _cell(self, cell: re.Match[bytes], has_results: bool) -> bytes:
        prefix, attributes, content = cell[1], dict(_ATTRIBUTE.findall(cell[2])), cell[3]
        kind, style = attributes.get(b"t", b"n"), self._styles.get(attributes.get(b"s", b""))
        text = saved = found[1] if (found := _VALUE.search(content)) else b""
        if style == "'" and kind in (b"s", b"inlineStr") and (saved or kind != b"s"):
            runs = (
                self._shared_texts[int(saved)]
                if kind == b"s"
                else re.sub(rb"</?(\w+:)?is\s*/?>", b"", content)
            )
            text = b"<r><t>%b</t></r>%b" % (QUOTED.encode(), runs)
        else:
            if re.match(rb"\s*<%bf" % prefix, content) and (not has_results or (kind == b"n" and not saved)):
                text = UNCALCULATED.encode()
            elif kind == b"n" and style and style != "'" and saved.isdigit():
                text = saved.zfill(len(style))
            if (summed := _SUM.search(content)) and summed[1] in (
                None,
                attributes.get(b"r", b"").rstrip(b"0123456789"),
            ):
                text = SUM.encode() + text
            if text == saved and kind != b"e" and not re.fullmatch(rb"-?\d{16,}", saved):
                return cell[0]
            text = b"<t>%b</t>" % text
        place = b' r="%b"' % attributes[b"r"] if b"r" in attributes else b""
        return b'<%bc%b t="inlineStr"><is>%b</is></%bc>' % (prefix, place, text, prefix)

    @cached_property
    def _styles(self) -> dict[bytes, str]:
        """Those that change a value, by number: an apostrophe, or a format of zeros."""
        root = ElementTree.fromstring(self._part("styles.xml") or b"<none/>")
        formats = {each.get("numFmtId"): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/*")}
        found = {}
        for i, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
            if re.fullmatch("00+", zeros := formats.get(style.get("numFmtId"), "")):
                found[b"%d" % i] = zeros
            elif style.get("quotePrefix") in ("1", "true"):
                found[b"%d" % i] = "'"
        return found

    @cached_property
    def _shared_texts(self) -> list[bytes]:
        return re.findall(rb"(?s)<(?:\w+:)?si(?:\s*/>|>(.*?)</(?:\w+:)?si>)", self._part("sharedstrings.xml"))

    def _part(self, name: str) -> bytes:
        """The names of parts have no case."""
        return next(
            (xml for path, xml in self._parts.items() if re.split(r"[/\\]", path.lower())[-1] == name), b""
        )


def _unpacked(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bytes:
    """A part that is larger than it says fails its checksum, one byte past that size."""
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others are unpacked whole
        raise zipfile.BadZipFile(f"{part.filename} is packed in a way that spreadsheets do not use")
    part.file_size += 1
    with archive.open(part) as file:
        return file.read(part.file_size)
