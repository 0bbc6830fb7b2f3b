"""Text as people save it: any common encoding, line ending and way to write a number."""

import codecs
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d+([.,])\d+")
# A hash starts a comment, unless it starts a spreadsheet's error such as #DIV/0! or #N/A.
COMMENT = re.compile(r"#(?![\xa1\xbf]?[A-Z/0]+[!?]|N/[AD]\b)")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, else Windows-1252, with every line ending made ``\\n``."""
    encoding = _wide_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = raw.decode(encoding, errors="replace") if encoding else _legacy(raw)
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").rstrip("\x1a")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def decode_pieces(pieces: Iterable[bytes]) -> Iterator[str]:
    """For XML that is too large to hold. Line endings stay, and stray bytes are Windows-1252."""
    decoder = None
    for raw in pieces:
        if decoder is None:
            wide = _wide_encoding(raw)
            errors = "replace" if wide else "surrogateescape"
            decoder = codecs.getincrementaldecoder(wide or "utf-8")(errors)
        text = decoder.decode(raw).rstrip("\x1a")
        if not text.isascii():
            text = _without_strays(text).replace("\ufeff", "").replace("\xa0", " ")
        yield text


def _wide_encoding(raw: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:400]
    if encoding is None and head.count(0) > len(head) // 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def _legacy(raw: bytes) -> str:
    """Windows-1252, or UTF-8 into which some of it has been pasted."""
    text = raw.decode(errors="surrogateescape")
    if 2 * len(_STRAY_BYTES.findall(text)) > len(re.findall(r"[^\x00-\x7f]", text)):
        return raw.decode("cp1252", "replace")
    return _without_strays(text)


def _without_strays(text: str) -> str:
    return _STRAY_BYTES.sub(
        lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )


def grouping_mark(cells: Iterable[str]) -> str | None:
    """The point or comma that is not a table's decimal mark, if its numbers tell."""
    found = (_DECIMAL.fullmatch(cell) for cell in cells if not _GROUPED.fullmatch(cell))
    marks = Counter(match[1] for match in found if match)
    return None if marks["."] == marks[","] else min(".,", key=marks.__getitem__)


def grouping_fault(cell: str, mark: str | None) -> str | None:
    """Why a number such as 1,200 cannot be read in a table whose ``grouping_mark`` is this."""
    if (match := _GROUPED.fullmatch(cell)) and match[1] == mark:
        return f"{cell!r} may have a thousands separator; write it as the other numbers are"
    return None


def to_number(text: str) -> float | None:
    """The finite number written with a decimal point or comma, or None if it is not one."""
    plain = text.strip().strip("\"'").replace("\u2212", "-").replace("\u2013", "-")
    plain = plain.replace(",", ".")
    return float(plain) if _NUMBER.fullmatch(plain) and math.isfinite(float(plain)) else None


def fold(text: str) -> str:
    """A heading without case, accents, spaces or punctuation."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())
