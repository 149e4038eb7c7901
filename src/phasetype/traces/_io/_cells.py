"""A column's cells as values, with what is wrong with those that have none."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasetype._files import SPREADSHEET_ERROR
from phasetype.traces._io._spelling import AmbiguousCellError, BadCellError, is_missing
from phasetype.traces._io._table import Cells

#: By their names in NumPy and in Arrow.
_NARROW: dict[str, Any] = {
    "float32": np.float32,
    "float": np.float32,
    "float16": np.float16,
    "halffloat": np.float16,
}


class Fault(NamedTuple):
    rows: NDArray[np.intp]
    #: What is wrong in one of them. For a cell it follows the column's name.
    complaint: Callable[[int], str]
    #: Whether --skip-invalid may go past it.
    can_skip: bool = True


class Values(NamedTuple):
    #: NaN where a cell is missing or faulty.
    values: NDArray[Any]
    faults: tuple[Fault, ...] = ()


def unreadable(cell: str, expected: str) -> BadCellError:
    if "\0" in cell:
        return BadCellError("which is not plain text. Save the file as UTF-8.")
    if SPREADSHEET_ERROR.fullmatch(cell):
        return BadCellError("a spreadsheet's error, so the value is missing.")
    return BadCellError(f"which is not {expected}.")


def one_by_one(
    cells: Cells, rows: NDArray[np.intp], values: NDArray[Any], parse: Callable[[str], Any]
) -> Values:
    """Fills these rows of `values`, with one call of `parse` for each distinct cell."""
    from phasetype.traces._io import _arrow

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
        from phasetype.traces._io import _arrow

        values = _arrow.floats(cells).copy()
    with np.errstate(over="ignore"):
        for limit in limits:
            if 0 < abs(stored := float(narrow(limit))) < np.inf:
                values[values == stored] = limit
    return values
