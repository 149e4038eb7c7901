"""pyarrow's arrays to and from NumPy's and Python's.

They go through buffers, because pyarrow's own conversions import pandas, which takes half a second.
"""

import importlib
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from phasetype._text import cause_of
from phasetype.traces._io._cell_syntax import MISSING, PADDING, Kind
from phasetype.traces._io._table import Cells

ERRORS = pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError
TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_NULLS = sorted({form(word) for word in MISSING for form in (str, str.lower, str.upper)})


def view(array: Any, dtype: Any) -> NDArray[Any]:
    """The array's memory. What it holds at a null is arbitrary."""
    if len(array) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def mask(flags: Any) -> NDArray[np.bool_]:
    """False at a null."""
    known = pc.and_kleene(flags, flags.is_valid()) if flags.null_count else flags
    return view(known.cast(pa.uint8()), np.bool_)


def floats(array: Any) -> NDArray[np.float64]:
    """NaN at a null."""
    values = view(array.cast(pa.float64(), safe=False), np.float64)
    return np.where(mask(array.is_null()), np.nan, values) if array.null_count else values


def from_numpy(values: NDArray[Any]) -> Any:
    if values.dtype == bool:
        return from_numpy(values.view(np.uint8)).cast(pa.bool_())
    native = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
    kind = pa.from_numpy_dtype(native.dtype)
    return pa.Array.from_buffers(kind, native.size, [None, pa.py_buffer(native)])


def strings(texts: Sequence[str]) -> Any:
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def joined(column: Any) -> Any:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def as_array(cells: Cells) -> Any:
    """Of a type that pyarrow's functions take."""
    if isinstance(cells, np.ndarray):
        return from_numpy(cells)
    if pa.types.is_dictionary(cells.type):
        values = as_array(cells.dictionary)
        return values.take(cells.indices)
    if str(cells.type) in ("string_view", "binary_view", "binary", "large_binary", "null"):
        return cells.cast(pa.large_string())
    return cells


def is_number(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def kind_of(kind: Any) -> Kind:
    if pa.types.is_dictionary(kind):
        return kind_of(kind.value_type)
    if is_number(kind) or pa.types.is_decimal(kind):
        return "number"
    if pa.types.is_duration(kind) or pa.types.is_time(kind):
        return "duration"
    return "time" if pa.types.is_timestamp(kind) or pa.types.is_date(kind) else "text"


def period_of(field: Any) -> str | None:
    """The frequency of a column of pandas' Periods, which pyarrow knows once pandas has told it."""
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return str(field.type.freq)
    notes = field.metadata or {}
    if notes.get(b"ARROW:extension:name") != b"pandas.period":
        return None
    found = re.search(rb'"freq": *"([^"]+)"', notes.get(b"ARROW:extension:metadata", b""))
    return found[1].decode(errors="replace") if found else "unknown"


def starts_of_periods(array: Any, frequency: str, file: str) -> Any:
    """They are stored as counts of periods, which only pandas can turn into times."""
    counts = getattr(array, "storage", array)
    try:
        pandas = importlib.import_module("pandas")
        known = pandas.PeriodDtype(frequency)
        periods = pandas.arrays.PeriodArray(view(counts.fill_null(0), np.int64), dtype=known)
        return pa.array(periods.to_timestamp().to_numpy(), mask=mask(counts.is_null()))
    except (ImportError, TypeError, ValueError) as error:
        raise ValueError(
            f"{file} holds pandas' Periods of the frequency {frequency!r:.40}, which cannot be "
            f"read here: {cause_of(error)}. Save them as timestamps, by to_timestamp()."
        ) from None


def ticks(array: Any) -> Any:
    """The whole numbers that a timestamp, a time or a duration is stored as."""
    return array.view(pa.int64() if array.type.bit_width == 64 else pa.int32()).cast(pa.int64())


def text(cells: Cells) -> Any:
    """Without the spaces and quotes around them."""
    array = as_array(cells)
    if not pa.types.is_string(array.type):
        array = array.cast(pa.large_string())
    return pc.utf8_trim(array, PADDING)


def with_nulls(texts: Any) -> Any:
    """In the place of missing cells."""
    return nulled(texts, is_among(texts, _NULLS))


def nulled(array: Any, rows: NDArray[np.bool_]) -> Any:
    return pc.if_else(from_numpy(rows), pa.nulls(len(array), array.type), array)


def matches(texts: Any, pattern: str) -> NDArray[np.bool_]:
    return mask(pc.match_substring_regex(texts, f"^(?:{pattern})$"))


def blanks(cells: Any) -> NDArray[np.bool_]:
    """Of a column from `csv_columns`: where it may be empty."""
    if is_number(cells.type):
        return mask(cells.is_null()) if cells.null_count else np.zeros(len(cells), bool)
    return ~mask(pc.binary_length(text(cells)).cast(pa.bool_()))


def distinct(cells: Cells) -> tuple[list[str], NDArray[np.int32]]:
    """The distinct cells as text, where a null is empty, and the index of each cell in them."""
    encoded = pc.dictionary_encode(as_array(cells), null_encoding="encode")
    words = [word or "" for word in text(encoded.dictionary).to_pylist()]
    return words, view(encoded.indices, np.int32)


def csv_columns(
    block: bytes, rows: int, delimiter: str | None, width: int, wanted: Mapping[int, str | None]
) -> dict[int, Cells] | None:
    """The wanted columns, as numbers if all can be. None unless each line is a regular row."""
    mark = next(filter(None, wanted.values()), ".")
    types: dict[str | None, Any] = {mark: pa.float64()}
    if "" in wanted.values() and not _may_have_hexadecimals(block):
        types[""] = pa.int64()
    as_numbers = {str(i): types.get(form, pa.string()) for i, form in wanted.items()}
    as_text = dict.fromkeys(as_numbers, pa.string())
    names = list(map(str, range(width)))
    reading = csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names)
    parsing = csv.ParseOptions(delimiter=delimiter or "\x1f", newlines_in_values=True)
    for columns in [as_text] if as_numbers == as_text else [as_numbers, as_text]:
        converting = csv.ConvertOptions(
            check_utf8=False,
            column_types=columns,
            null_values=_NULLS,
            decimal_point=mark,
            include_columns=list(columns),
        )
        try:
            table = csv.read_csv(pa.BufferReader(block), reading, parsing, converting)
        except pa.ArrowInvalid:
            continue
        return {i: joined(table[str(i)]) for i in wanted} if table.num_rows == rows else None
    return None


def _may_have_hexadecimals(block: bytes) -> bool:
    """pyarrow would take them for integers. The search for one byte is much the faster."""
    return any(x in block and b"0" + x in block for x in (b"x", b"X"))


def nested_column(table: Any, field: Sequence[str]) -> Any:
    """Of a table or a record batch."""
    column = table.column(field[0])
    column = joined(column) if isinstance(column, pa.ChunkedArray) else column
    for name in field[1:]:
        column = pc.struct_field(column, [column.type.get_field_index(name)])
    return column


def is_among(texts: Any, words: Sequence[str]) -> NDArray[np.bool_]:
    return mask(pc.is_in(texts, strings(words).cast(texts.type)))
