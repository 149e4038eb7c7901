"""Which format a file has, going by its content, and the table in it."""

import json
import re

from phasetype.traces._io import _text_blocks
from phasetype.traces._io._cells import numbers_among
from phasetype.traces._io._delimited_text import Delimited
from phasetype.traces._io._empht import Empht, is_empht
from phasetype.traces._io._input import ByteStream
from phasetype.traces._io._table import Table
from phasetype.traces._reading_options import ReadingOptions
lazy from phasetype.traces._io._excel import Workbook
lazy from phasetype.traces._io._json_lines import JsonLines
lazy from phasetype.traces._io._npy import Npy
lazy from phasetype.traces._io._parquet_and_arrow import Arrow, Parquet
lazy from phasetype.traces._io._prometheus import Prometheus

_MAGIC = {
    b"PAR1\x15": "parquet",
    b"ARROW1\0": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "excel",
    b"\xd0\xcf\x11\xe0": "excel",
}
_MODEL_KEYS = {"format", "model", "alpha", "params"}
_REFUSALS = {
    "summary": "is a summary, which no longer has the values that this needs. Give the trace.",
    "document": (
        "is a model or another JSON document, and no trace. JSON Lines has one object on each line."
    ),
    "tar": "is a tar archive. Unpack it, and give its files.",
    "binary": "is not plain text, nor Parquet, Arrow, .npy or a workbook. Save it as CSV.",
}


def format_of(stream: ByteStream, reading: ReadingOptions) -> str:
    for magic, name in _MAGIC.items():
        if stream.head.startswith(magic):
            return name
    if stream.head.startswith((b"ustar\0", b"ustar  \0"), 257):
        return "tar"
    text = b"".join(_text_blocks.recoded([stream.head], stream.head, reading.encoding)).lstrip()
    if text.startswith(b"{") and re.search(rb'"format"\s*:\s*"phasetype-summary"', text):
        return "summary"
    if reading.format is not None:
        return reading.format
    text = re.sub(rb"\A(?:(?:[#;%]|//)[^\r\n]*+\s*+)++(?=\{)", b"", text)
    if re.match(rb'\{\s*["}]|\{\s*$', text):
        return "jsonl" if _has_rows(text) else "document"
    if re.match(rb"\[\s*[{\[]|\[\s*[\d.]+\s*(?:,|\]\s*$)", text):
        return "document"
    if re.match(rb'(?:[^\n]*+\n){1,5}?(?:\{\s*"[^\n]*\}\s*+){2}', text[:65536]):  # below a banner
        return "jsonl"
    if len(re.findall(rb"[\x01-\x08]", text[:1024])) > 4:
        return "binary"
    if re.search(rb'(?m)^[\w:]+_bucket\{(?:.*, ?)?le="', text[:65536]):
        return "prometheus"
    return "empht" if -1 not in numbers_among(reading.missing) and is_empht(stream) else "text"


def _has_rows(text: bytes) -> bool:
    """Whether its lines are objects. One of the first two may be damaged."""
    lines = text.strip().splitlines()
    if len(lines) > 1:
        return any(line.startswith(b"{") and line.rstrip().endswith(b"}") for line in lines[:2])
    try:
        return not json.loads(text.decode(errors="replace")).keys() & _MODEL_KEYS
    except ValueError, RecursionError:
        return False


def table_of(stream: ByteStream, reading: ReadingOptions) -> Table:
    found = format_of(stream, reading)
    if found in _REFUSALS:
        raise ValueError(f"{stream.name} {_REFUSALS[found]}")
    if reading.sheet is not None and found != "excel":
        raise ValueError(f"{stream.name} is no workbook, so it has no `sheet`.")
    if found in ("parquet", "arrow"):
        return Parquet(stream) if found == "parquet" else Arrow(stream)
    if found == "npy":
        return Npy(stream)
    if found == "excel":
        return Workbook(stream, reading)
    if found == "jsonl":
        return JsonLines(stream, reading)
    if found == "prometheus":
        return Prometheus(stream, reading)
    return Empht(stream, reading) if found == "empht" else Delimited(stream, reading)
