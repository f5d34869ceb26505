"""What a table's header says about its columns."""

import math
import re
from typing import NamedTuple

from . import cells

HERTZ = {"mHz": 1e-3, "Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12, "rad/s": 1 / (2 * math.pi)}

_UNIT = re.compile(
    r"(?i)(?<![\d.] )(?<![\d.])(?:(?:kilo|mega|giga|[kmgt])?(?:hz|hertz)"
    r"|(?<![a-z])rad\w*\s*(?:/|_|per)\s*s(?:ec)?)"
)
_FREQUENCY = re.compile(r"(?i)\W*(?:fre[qck]|fr[ée]q|stimulus|angular|(?:f|w|omega|ω)(?![^\W_]))")
_ANGULAR = re.compile(r"(?i)\W*(?:angular|(?:w|omega|ω)(?![^\W_]))")
_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")
_INDEX = re.compile(r"(?i)|#|n|nr\.?|no\.?|index|idx|point|sample|row|unnamed.*")
_UNIT_ONLY = re.compile(
    r"(?i)[(\[]?(?:[kmgt]?hz|rad/s|db\w*|deg\w*\.?|°|rad\w*|ohms?|Ω|v/v|part|in|-|)[)\]]?"
)
# In order of precedence: "Gain phase" is a phase, and "Magnitude (dB)" is in dB.
_WORDS = {
    "phase": set("phase pha ph phi φ theta θ angle ang arg ° deg degree degrees rad radian radians".split()),
    "unknown": {"loss", "attenuation", "delay", "power", "coherence"},
    "db": {"db", "dbm", "dbv", "dbs", "dbohm", "dbω", "decibel", "decibels", "logmag"},
    "im": {"im", "imag", "imaginary", "reactance", "susceptance"},
    "re": {"re", "real", "resistance", "conductance"},
    "mag": set("mag magn magnitude abs amp ampl amplitude mod modulus | lin linear".split()),
}


class Column(NamedTuple):
    kind: str  # freq, index, phase, db, im, re, mag, quantity (a name with some unit) or unknown
    unit: str | None = None  # Of a frequency or a phase.
    sign: int = 1  # Impedance analysers write -Im(Z).
    name: str = ""


def unit_name(text: str) -> str | None:
    """The key of `HERTZ` that `text` mentions. Only "mHz", spelt so, is milli."""
    match = _UNIT.search(text.replace("_", " "))
    if match is None:
        return None
    word = match.group().lower()
    if match.group() == "mHz":
        return "mHz"
    return (
        "rad/s"
        if word.startswith("rad")
        else {"k": "kHz", "m": "MHz", "g": "GHz", "t": "THz"}.get(word[0], "Hz")
    )


def _column(name: str) -> Column:
    unit, bracketed = unit_name(name), _BRACKETED.search(name)
    if _FREQUENCY.match(name) or (
        unit and not re.search(r"(?i)(/|sqrt\W*|√)\s*hz", name) and _kind(name) != "db"
    ):
        if unit is None and (bracketed or "/" in name):
            unit = "?"
        return Column("freq", unit or ("rad/s" if _ANGULAR.match(name) else None), name=name)
    kind = "index" if _INDEX.fullmatch(name) else _kind(name)
    if kind == "phase":
        unit = "deg" if re.search(r"(?i)deg|[°º]|grad", name) else "rad" if "rad" in name.lower() else None
    return Column(kind, unit, -1 if name.startswith("-") else 1, name)


def _kind(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name.replace("º", "°"))
    words = set(re.findall(r"[^\W\d_]+|[°|]", f"{spaced} {name}".lower()))
    for kind, known in _WORDS.items():
        if words & known:
            return kind
    if re.match(r"-?\w+(''|\")|[Xx]s?\s*[(\[]", name):
        return "im"
    if re.match(r"\w+'|[Rr]s?\s*[(\[]", name):
        return "re"
    return "quantity" if re.search(r"(?i)[(\[](ohms?|Ω|[savw]|v/v|v/a|a/v)[)\]]", name) else "unknown"


def _names(line: str, block: cells.Block) -> list[str] | None:
    """One name for each column, however the line sets them apart."""
    width, line = block.values.shape[1], re.sub(r"\((\w+),\s*(\w+)\)", r"_\1_\2", line)  # S(2,1) is one name.
    words: list[str] = []
    for word in re.findall(r"(?:[^\s(\[]|[(\[][^)\]]*[)\]])+", line):
        if words and (word[0] in "([" or _UNIT_ONLY.fullmatch(word)):
            words[-1] += f" {word}"
        else:
            words.append(word)
    marked = cells.split(line, block.separator or "\t")
    attempts = [
        [marked[j] for j in block.columns] if block.columns[-1] < len(marked) and block.separator else marked,
        *(cells.split(line, separator) for separator in "\t;,"),
        re.findall(r'"([^"]*)"', line),
        re.split(r"\s{2,}|\t", line.strip()),
        re.split(r"(?<=[)\]])\s+(?![(\[])", line.strip()),
        words,
        line.split(),
    ]
    return next((names for names in attempts if len(names) == width), None)


def describe(above: list[str], block: cells.Block) -> list[Column]:
    """The columns, from the nearest of the lines `above` the numbers that names them."""
    width, units = block.values.shape[1], None
    texts = [line[match.end() :] if (match := cells.COMMENT.match(line)) else line for line in above[-200:]]
    texts = [text for text in texts if re.search(r"[^\W_]", text)]
    fallback = None
    for text in reversed(texts):
        names = _names(text, block)
        if names and units is None and all(map(_UNIT_ONLY.fullmatch, names)):
            units = names
            fallback = fallback or [_column(name) for name in names]
            continue
        if names:
            joined = [
                f"{name} ({unit})" if unit.strip("-") else name
                for name, unit in zip(names, units or [""] * width, strict=True)
            ]
            columns = [_column(name) for name in joined]
            if any(column.kind == "freq" for column in columns):
                return columns
            if text is texts[-1] and any(column.kind in _WORDS.keys() - {"unknown"} for column in columns):
                fallback = columns
        elif fallback is None and unit_name(text) and (_FREQUENCY.match(text) or _UNIT.match(text.strip())):
            # The names do not match the columns one to one, but the units still hold.
            radians = re.search(r"(?i)\brad(ians?)?\b(?!\s*/)", text)
            fallback = [
                Column("freq", unit_name(text)),
                *[Column("unknown", radians and "rad")] * (width - 1),
            ]
    return fallback or [Column("unknown")] * width
