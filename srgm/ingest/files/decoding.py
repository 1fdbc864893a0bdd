"""From bytes to text."""

import codecs
import re

from srgm.errors import InputError
from srgm.ingest import vocabulary
from srgm.ingest.files.cells import is_known_header, is_value
from srgm.messages import Message

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# The first is taken unless another yields more known words.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1254", "mac_roman", "cp850")
_SPELLINGS = {
    "cp1251": re.compile(r"\b[А-Я]?[а-я]{3,}\b"),
    "cp932": re.compile("[ぁ-ヶ]|(?<![A-Za-z])[一-龥]{2}"),
}
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_NOT_ASCII = re.compile("[^\x00-\x7f]")
_SAMPLE_BYTES = 8192
_CELL_EDGE = re.compile(r'[,;|\t"\r\n]')
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
_STRAY_MARKS = re.compile("^(?:\ufeff|ï»¿)+", re.MULTILINE)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
# DOS ended a file with Ctrl-Z, and some programs pad one with NULs.
_PADDING = "\x1a\x00"


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text with plain line ends, and a remark if its encoding had to be guessed."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    certain = marked or encoding or _unmarked_utf16(data)
    remarks = []
    try:
        text = data.decode(certain or "utf-8")
    except UnicodeError as error:
        if certain and marked != "utf-8":
            message = Message(
                "bad-encoding",
                "The file is not valid {encoding} at byte {byte:,}. Save it as UTF-8, or give its real `encoding`.",
                encoding=certain,
                byte=getattr(error, "start", 0),
            )
            raise InputError(message, field="encoding") from None
        text, remark = _guessed(data, is_marked_utf8=marked is not None)
        remarks.append(remark)
    text = text.rstrip(_PADDING + " \r\n")
    if len(_BINARY.findall(sample := text[:_SAMPLE_BYTES])) > len(sample) / 50:
        raise InputError("The file is not text. Save it as CSV, JSON or xlsx.", field="file")
    if not text.isascii():
        text = _INVISIBLE.sub("", _STRAY_MARKS.sub("", text))
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), remarks


def _guessed(data: bytes, is_marked_utf8: bool) -> tuple[str, str]:
    """The text of a file that is not valid UTF-8, and what was done about that."""
    as_utf8 = data.decode("utf-8", "surrogateescape")
    unusual = _NOT_ASCII.findall(as_utf8[: 100 * _SAMPLE_BYTES])
    if is_marked_utf8 or sum(ord(letter) in _STRAY_BYTES for letter in unusual) * 3 < len(unusual):
        return as_utf8.translate(_STRAY_BYTES), "A few bytes are not UTF-8, and were taken to be cp1252."
    code_page = max(_CODE_PAGES, key=lambda name: _plausibility(data[:_SAMPLE_BYTES].decode(name, "replace"), name))
    remark = Message("encoding", "The text is not UTF-8 and was taken to be {name} (`encoding`).", name=code_page)
    return data.decode(code_page, "replace"), remark


def _unmarked_utf16(data: bytes) -> str | None:
    sample = data[:_SAMPLE_BYTES].rstrip(b"\0")
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 5 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _plausibility(text: str, code_page: str) -> tuple[int, int]:
    """How many cells are known words, and how much of the text is spelt as the code page's language is."""
    cells = {cell.strip() for cell in _CELL_EDGE.split(text) if not cell.isascii()}
    # A wrong code page turns letters into symbols, which the word lists would overlook.
    lettered = (cell for cell in cells if all(letter.isascii() or letter.isalpha() for letter in cell))
    known = sum(
        is_known_header(cell) + is_value(cell) + bool(vocabulary.outcome(cell)) + vocabulary.says_defect(cell)
        for cell in lettered
    )
    spelling = _SPELLINGS.get(code_page)
    return known, len(spelling.findall(text)) if spelling and "\ufffd" not in text[:-1] else 0
