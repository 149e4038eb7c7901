"""A column's cells as values, with what is wrong with those that have none."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
lazy import pyarrow.compute as pc

from phasetype._files import SPREADSHEET_ERROR
from phasetype.traces._io._cell_syntax import (
    EITHER_WAY,
    AmbiguousCellError,
    BadCellError,
    is_missing,
    kind_of,
)
from phasetype.traces._io._table import Cells
lazy from phasetype.traces._io import _arrow

#: By their names in NumPy and in Arrow.
_NARROW: dict[str, Any] = {
    "float32": np.float32,
    "float": np.float32,
    "float16": np.float16,
    "halffloat": np.float16,
}
_PLAIN = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?"
_MIDNIGHT = r"(?:[ T]00:00(?::00(?:\.0+)?)?(?:Z|\+00:?00)?)?"
#: Such as >60, 60+ and timeout.
_BOUND = re.compile(r"(?i)[<>\u2264\u2265]=?\s*[\d.].*|\d.*\+|timed?.?out")


class Fault(NamedTuple):
    rows: NDArray[np.intp]
    #: What is wrong in one of them. For a cell it follows the column's name.
    complaint: Callable[[int], str]
    #: Whether `skip_invalid` may go past it.
    can_skip: bool = True

    def advising(self, advice: str) -> Fault:
        return self._replace(complaint=lambda row: self.complaint(row) + advice)


class Values(NamedTuple):
    #: NaN where a cell is missing or faulty.
    values: NDArray[Any]
    faults: tuple[Fault, ...] = ()


def unreadable(cell: str, expected: str) -> BadCellError:
    if "\0" in cell:
        return BadCellError("which is not plain text. Save the file as UTF-8.")
    if SPREADSHEET_ERROR.fullmatch(cell):
        return BadCellError("a spreadsheet's error, so the value is missing.")
    if _BOUND.fullmatch(cell):
        return BadCellError(
            f"which is not {expected} but a bound. Write the bound alone, and mark it with "
            "`censored_at`, `observed` or `upper`."
        )
    return BadCellError(f"which is not {expected}.")


def numbers_among(codes: Sequence[str]) -> list[float]:
    plain = (code for code in codes if re.fullmatch(f"{_PLAIN}|[+-]?(?i:inf)", code))
    return [float(code.replace(",", ".")) for code in plain]


def without(cells: Cells, codes: Sequence[str]) -> Cells:
    """With a null in the place of each of these codes, however a number among them is spelt."""
    numbers = numbers_among(codes)
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "f":
        return np.where(np.isin(meeting(cells, numbers), numbers), np.nan, cells)
    array = _arrow.as_array(cells)
    kind = _arrow.kind_of(array.type)
    if kind == "number":
        if isinstance(exact := meeting(array, numbers), np.ndarray):
            return without(exact, codes)
        found = np.isin(_arrow.floats(array), numbers)
    elif str(array.type).endswith("string") or (kind == "time" and "time" in map(kind_of, codes)):
        texts = pc.replace_substring(_arrow.text(array), "\N{MINUS SIGN}", "-")
        words = (re.escape(code) + _MIDNIGHT * (kind_of(code) == "time") for code in codes)
        found = _arrow.matches(texts, f"(?i:{'|'.join(words)})").copy()
        if numbers:  # only its column can show what 9,999 is, so `Numbers` looks at such cells
            plain = _arrow.matches(texts, _PLAIN) & ~_arrow.matches(texts, EITHER_WAY.pattern)
            spelt = pc.replace_substring(texts.filter(_arrow.from_numpy(plain)), ",", ".")
            found[plain] |= np.isin(_arrow.floats(spelt), numbers)
    else:
        return cells
    return _arrow.nulled(array, found) if found.any() else cells


def one_by_one(
    cells: Cells, rows: NDArray[np.intp], values: NDArray[Any], parse: Callable[[str], Any]
) -> Values:
    """Fills these rows of `values`, with one call of `parse` for each distinct cell."""
    if rows.size == 0:
        return Values(values)
    words, codes = _arrow.distinct(cells.take(_arrow.from_numpy(rows)))
    parsed = np.full(len(words), np.nan, values.dtype)
    errors: dict[int, str] = {}
    ambiguous, bad = np.zeros((2, len(words)), bool)
    for code, word in enumerate(words):
        try:
            if not is_missing(word):
                parsed[code] = parse(word)
        except BadCellError as error:
            errors[code] = str(error)
            (ambiguous if isinstance(error, AmbiguousCellError) else bad)[code] = True
    values[rows] = parsed[codes]

    def complaint(row: int) -> str:
        code = int(codes[np.searchsorted(rows, row)])
        return f"is {words[code]!r:.60}, {errors[code]}"

    faults = Fault(rows[bad[codes]], complaint), Fault(rows[ambiguous[codes]], complaint, False)
    return Values(values, tuple(fault for fault in faults if fault.rows.size))


def meeting(cells: Cells, limits: Sequence[float]) -> Cells:
    """A float of fewer bits that stands for one of these limits becomes that limit. As a double,
    the float32 of 0.7 would lie below 0.7."""
    name = str(cells.dtype.name if isinstance(cells, np.ndarray) else cells.type)
    if (narrow := _NARROW.get(name)) is None:
        return cells
    if isinstance(cells, np.ndarray):
        values = cells.astype(np.float64)
    else:
        values = _arrow.floats(cells).copy()
    with np.errstate(over="ignore"):
        for limit in limits:
            if 0 < abs(stored := float(narrow(limit))) < np.inf:
                values[values == stored] = limit
    return values
