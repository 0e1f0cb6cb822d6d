"""From bytes to text, whatever the encoding."""

import codecs
import re
import unicodedata
from itertools import pairwise
from typing import NamedTuple

from uavnoma.errors import InputError, Message, Option

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w-]+)""")
_LEGACY = (
    "cp1250 cp1251 cp1252 cp1253 cp1254 cp1255 cp1256 cp1257 cp874 cp932 cp949 big5 gb18030 "
    "euc_jp koi8_r cp850 mac_roman"
)
# What Windows-1252 makes of other encodings: stray symbols, or long runs of accented letters.
_NOT_WESTERN = re.compile(
    rb"[\x81-\x84\x86-\x89\x8b\x8d-\x90\x98\x9b\x9d\x9f\xa2\xa4-\xa6\xa8\xac\xaf\xb6\xb8\xb9\xbc-\xbe]"
    rb"|[\xa1-\xff]{4}|[a-z][\x8a\x8c\x8e\xa1\xa3\xb1\xb3\xbf][a-z]|[a-z]\x8e"
)
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_PUNCTUATION = "\u00b0\u00a0\u2013\u2019\u3000\u3001\u30fb\u30fc\uff08\uff09"
_NOT_FOR_FILES = {"idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape"}
_SAMPLE_BYTES = 200_000
_ENCODING = Option("encoding")


class Text(NamedTuple):
    """A file's text, and how it was decoded."""

    content: str
    encoding: str
    warnings: tuple[str, ...] = ()


def decode(content: bytes, encoding: str | None) -> Text:
    """The text of a file, without its byte-order mark or a Markdown fence around it."""
    known = encoding or _evident_encoding(content)
    name = known or _guess_legacy(content)
    try:
        if codecs.lookup(name).name in _NOT_FOR_FILES:
            raise LookupError(name)
        text = content.decode(name, "strict" if known else "replace")
    except LookupError:
        raise InputError(
            f"unknown encoding {name[:40]!r}; ",
            _ENCODING,
            " takes names such as cp1252 or shift_jis",
        ) from None
    except ValueError:
        raise InputError(f"it is not {name} text; name the right one with ", _ENCODING) from None
    start = text[:2000].rstrip("\0")
    if len(_BINARY.findall(start)) > len(start) / 20 + 2:
        raise InputError(
            "it is not a kind of file that can be read; save it as CSV, Excel (.xlsx or .xls), "
            "GeoJSON or KML"
        )
    doubt = Message(
        f"the text is not UTF-8, and was read as {name}; if names look wrong, set ", _ENCODING
    )
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\0", "")
    return Text(_unfenced(text), name, () if known else (doubt,))


def _evident_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[:2000:2], content[1:2000:2]
    for zeros, others, name in ((odd, even, "UTF-16-LE"), (even, odd, "UTF-16-BE")):
        if zeros.count(0) > len(zeros) / 2 > others.count(0) * 4:
            return name
    try:
        content.decode()
    except UnicodeDecodeError:
        declared = _DECLARED.match(content[:200])
        return declared[1].decode() if declared and b"utf" not in declared[1].lower() else None
    return "UTF-8"


def _guess_legacy(content: bytes) -> str:
    sample = content[:_SAMPLE_BYTES]
    if content.startswith(codecs.BOM_UTF8):
        return "UTF-8"
    # Statistical detection needs more words than a list of places has, so the commonest
    # encoding is taken whenever it makes sense.
    if not _NOT_WESTERN.search(sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(cell for cell in re.split(rb"[,;\t\r\n]", sample) if not cell.isascii())
    # Its own ranking, which breaks ties here, is unsure of a few short names.
    matches = from_bytes(words, cp_isolation=_LEGACY.split(), threshold=0.5)
    best = min(matches, key=lambda match: _oddness(str(match)), default=None)
    return best.encoding if best else "cp1252"


def _oddness(text: str) -> float:
    """The share of the non-ASCII characters that no word would have there."""
    odd = [
        unicodedata.category(this) not in ("Lu", "Ll", "Lo", "Mn")
        or (this.isupper() and before.islower())
        for before, this in pairwise(f" {text}")
        if not this.isascii() and this not in _PUNCTUATION
    ]
    return sum(odd) / max(len(odd), 1)


def _unfenced(text: str) -> str:
    if not text.lstrip().startswith("```"):
        return text
    return re.sub(r"(?m)^```\w*[ \t]*(?=\r|$)", "", text)
