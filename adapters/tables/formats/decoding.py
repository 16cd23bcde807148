"""Which encoding a text file has."""

from __future__ import annotations

import codecs
import io
import re
from collections import deque
from collections.abc import Sequence
from itertools import islice

from strongprop.errors import InputError

from ..params import SHEETS

_MARKS = {
    codecs.BOM_UTF8: "UTF-8",
    codecs.BOM_UTF32_LE: "UTF-32LE",
    codecs.BOM_UTF32_BE: "UTF-32BE",
    codecs.BOM_UTF16_LE: "UTF-16LE",
    codecs.BOM_UTF16_BE: "UTF-16BE",
}
# Those that spreadsheet programs save in, and what people call them. Of two that fit, the first is taken.
_CODE_PAGES = {
    **{f"cp{number}": f"Windows-{number}" for number in (1250, 1251, *range(1253, 1258), 1252, 874)},
    **{"cp932": "Shift JIS", "gb18030": "GBK", "cp949": "EUC-KR", "cp950": "Big5", "euc_jp": "EUC-JP"},
    **{"iso8859_2": "ISO 8859-2", "koi8_r": "KOI8-R", "cp866": "IBM866", "cp850": "IBM850"},
    "mac_roman": "Mac Roman",
}
# charset-normalizer gives the Latin code pages one score. So, for each language whose letters would pass for
# Western ones: its code page, its letters, and two groups of them that Western text seldom has together.
_ALPHABETS = [
    ("cp1250", "áäčďéěíĺľňóôŕřšťúůýž", "ýšžů", "čěřľť"),
    ("cp1250", "áéíóöőúüű", "őű", "öü"),
    ("cp1250", "čćđšž", "šž", "čćđ"),
    ("cp1254", "âçğıîi\u0307öşûü", "ı", "çğşü"),  # noqa: RUF001
    ("cp1257", "ąčęėįšųūžāēģīķļņ", "šž", "ėųūāī"),
]
_POLISH = ("cp1250", "ąćęłńóśźż", "ął")  # which are signs in the West, as in m³
# Western text has few accents in a row, no word of them alone, and no sign or unused byte inside a word.
_NOT_WESTERN = re.compile(
    rb"[\xa1-\xff]{4}|(?<![\w\x80-\xff])[\xc0-\xff]{2,}(?![\w\x80-\xff])|[\x81\x8d\x8f\x90\x9d]"
    rb"|[a-z][\x82-\x84\x86-\x88\xa1-\xa3\xa5\xb1\xb3\xb9\xbc\xbe\xbf][a-z\xe0-\xff]"
)
_ADVICE = 'save it as "CSV UTF-8"'


def as_utf8(data: bytes, place: str, warnings: list[str]) -> bytes:
    """The text without a byte-order mark, and with a line feed at the end of each line."""
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    data = data[len(mark) :]
    encoding = _MARKS.get(mark) or _unmarked(data[: SHEETS.sample_bytes])
    is_utf8 = encoding in (None, "UTF-8") and _is_utf8(data)
    if encoding is None and not is_utf8 and (encoding := _code_page(data)):
        name = f"{_CODE_PAGES[encoding]} ({encoding})"
        warnings.append(f"{place}: the encoding is guessed to be {name}; if letters look wrong, {_ADVICE}")
    try:
        data = data if is_utf8 else data.decode(encoding or "UTF-8").encode()
    except UnicodeDecodeError as error:
        row = _row_after(data[: error.start].decode(encoding or "UTF-8").encode())
        cause = "the encoding is neither UTF-8 throughout nor one code page"
        cause = f"the text is not valid {encoding}" if encoding else cause
        raise InputError(f"{place}, row {row}: {cause}; {_ADVICE}") from None
    if (nul := data.find(0)) >= 0:
        row = _row_after(data[:nul])
        raise InputError(f"{place}, row {row}: there is a NUL byte, so this is not text; {_ADVICE}")
    if b"\r" in data:
        is_windows = re.search(rb"\r(?!\n)", data) is None  # for which one quick replacement does
        data = data.replace(b"\r", b"") if is_windows else data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data if data.endswith(b"\n") else data + b"\n"


def _unmarked(start: bytes) -> str | None:
    """In UTF-16, every other byte of a separator, a digit or a Latin letter is NUL."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 8:
        return None
    return "UTF-16BE" if even > odd else "UTF-16LE"


def _code_page(data: bytes) -> str | None:
    """The likeliest, by the first lines that are not ASCII. None if a part of the file is UTF-8."""
    lines = list(islice((line for line in io.BytesIO(data) if not line.isascii()), SHEETS.sample_rows))
    in_utf8, sample = sum(_is_utf8(line) for line in lines), b"".join(lines)
    if 2 * in_utf8 >= len(lines) or b"\0" in sample:
        return None
    if not _NOT_WESTERN.search(sample):
        return None if in_utf8 else _latin_page(sample, _ALPHABETS) or "cp1252"
    if page := _latin_page(sample, [_POLISH, *_ALPHABETS]):
        return page
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=list(_CODE_PAGES), preemptive_behaviour=False, threshold=0.5)
    if (best := matches.best()) is None:
        return None
    tied = [each for each in matches if not best < each]
    return min((page for each in tied for page in each.could_be_from_charset), key=list(_CODE_PAGES).index)


def _latin_page(sample: bytes, alphabets: Sequence[tuple[str, ...]]) -> str | None:
    for page, alphabet, *groups in alphabets:
        letters = {
            c for c in sample.decode(page, errors="replace").lower() if c.islower() and not c.isascii()
        }
        if letters <= set(alphabet) and not any(map(letters.isdisjoint, groups)):
            return page
    return None


def _is_utf8(data: bytes) -> bool:
    """In pieces, since the whole as a string can take four times the memory."""
    starts = range(0, 0 if data.isascii() else len(data), SHEETS.sample_bytes)
    try:
        deque(codecs.iterdecode((data[i : i + starts.step] for i in starts), "utf-8"), maxlen=0)
    except UnicodeDecodeError:
        return False
    return True


def _row_after(text: bytes) -> int:
    return 1 + max(map(text.count, b"\r\n"))
