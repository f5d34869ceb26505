"""From the bytes of a text file to lines."""

import codecs
import re
from pathlib import Path

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# Typographic minus signs and spaces, a byte-order mark and DOS's end of file.
_PLAIN = str.maketrans("\u2212\u2013\xa0\u202f\u2009", "--   ", "\ufeff\u200b\x1a")


def lines(path: Path) -> list[str]:
    raw = path.read_bytes()
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook or an archive; export the sheet as CSV")
    encoding = next((name for marks, name in _MARKS if raw.startswith(marks)), "utf-8")
    if encoding == "utf-8" and raw[:400].count(0) > len(raw[:400]) / 3:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Numbers and units are the same in every Windows code page.
        text = raw.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    if "\0" in text.rstrip("\0"):
        raise ValueError("it is not a text file; tables, Touchstone and .mat files can be read")
    if not text.strip():
        raise ValueError("it is empty")
    return re.split(r"\r*\n|\r", text.rstrip("\0").translate(_PLAIN))
