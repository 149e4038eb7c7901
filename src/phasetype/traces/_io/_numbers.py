"""Columns of numbers and of typed durations."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
lazy import pyarrow.compute as pc

from phasetype.traces._io import _cell_syntax as spelling
from phasetype.traces._io._cell_syntax import AmbiguousCellError, BadCellError, other_mark
from phasetype.traces._io._cells import Fault, Values, numbers_among, one_by_one, unreadable
from phasetype.traces._io._table import Cells, Table
from phasetype.traces._reading_options import ReadingOptions
lazy from phasetype.traces._io import _arrow

_SETTLE = 'Pass `decimal="."` or `decimal=","` to say which mark is decimal.'
_POWERS = {"s": 0, "ms": -3, "us": -6, "\u00b5s": -6, "ns": -9}


class Numbers:
    """Reads one column. Its first cells settle how it is written, and all others must agree."""

    def __init__(self, table: Table, reading: ReadingOptions, has_units: bool = True) -> None:
        self._table, self._reading, self._has_units = table, reading, has_units
        self._unit = spelling.UNITS[reading.unit or "s"]
        #: The decimal mark; empty while there have been only whole numbers.
        self._mark = reading.decimal or ""
        #: Whether the cells or the user have shown the mark, and that the other parts thousands.
        self._is_sure = self._has_thousands = bool(reading.decimal)
        self._is_bare = table.is_bare and not reading.decimal
        #: Whether the cells name their unit.
        self._is_typed: bool | None = None
        self._typed_cells: set[str] = set()
        self._is_plain = True

    @property
    def form(self) -> str | None:
        """As in `Wanted`."""
        return self._mark if self._is_plain and not self._is_typed else None

    def __call__(self, cells: Cells) -> Values:
        if isinstance(cells, np.ndarray) and not self._is_typed:
            return self._converted(cells.astype(np.float64, copy=False), cells.dtype.kind == "f")
        array = _arrow.as_array(cells)
        if _arrow.is_number(array.type) and not self._is_typed:
            return self._converted(_arrow.floats(array), "int" not in str(array.type))
        if _arrow.kind_of(array.type) == "duration" and self._has_units:
            tick = 10**9 // _arrow.TICKS_PER_SECOND[array.type.unit]
            counts = _arrow.floats(_arrow.ticks(array))
            if tick < self._unit:
                return Values(counts / (self._unit // tick))
            return Values(counts * (tick // self._unit))
        if _arrow.kind_of(array.type) == "number" and not self._is_typed:
            return Values(_arrow.floats(_arrow.text(array)))
        return self._of_text(_arrow.text(array))

    def _converted(self, values: Any, had_marks: bool) -> Values:
        if self._is_typed is None and (values > 0).any():
            self._is_typed = False
        if had_marks:
            self._mark = self._mark or "."
        return Values(values)

    def _of_text(self, texts: Any) -> Values:
        self._learn(texts)
        is_number = _arrow.matches(texts, self._pattern())
        numbers = texts.filter(_arrow.from_numpy(is_number))
        grouped = _arrow.mask(pc.match_substring_regex(numbers, f"[{self._separators()}]")).any()
        if grouped:
            numbers = pc.replace_substring_regex(numbers, f"[{self._separators()}]", "")
        if self._mark == ",":
            numbers = pc.replace_substring(numbers, ",", ".")
        values = np.full(len(texts), np.nan)
        values[is_number] = _arrow.floats(numbers)
        values[np.isin(values, numbers_among(self._reading.missing))] = np.nan
        self._typed_cells.clear()
        typed = np.zeros(len(texts), bool)
        for rows, spans in self._metric_spans(texts, np.flatnonzero(~is_number)):
            typed[rows], values[rows] = True, spans
        found = one_by_one(texts, np.flatnonzero(~is_number & ~typed), values, self._number)
        typed |= _arrow.is_among(texts, list(self._typed_cells))
        self._is_plain = not grouped and not typed.any()
        return self._in_one_unit(found, texts, typed)

    def _metric_spans(self, texts: Any, rows: Any) -> Iterator[tuple[Any, Any]]:
        """Those of the rows with cells such as 150ms, and their values, read as 150e-3."""
        own = _POWERS.get(self._reading.unit or "s")
        if own is None or rows.size == 0 or not self._has_units or self._reading.decimal:
            return
        cells = texts.take(_arrow.from_numpy(rows))
        for unit, power in _POWERS.items():
            if (found := _arrow.matches(cells, rf"\d+(?:\.\d+)? ?{unit}")).any():
                spans = cells.filter(_arrow.from_numpy(found))
                numbers = pc.replace_substring_regex(spans, f" ?{unit}", f"e{power - own}")
                yield rows[found], _arrow.floats(numbers)

    def _separators(self) -> str:
        thousands = other_mark(self._mark) if self._has_thousands else ""
        return " " * (not self._is_bare) + spelling.SPACERS + thousands

    def _pattern(self) -> str:
        return spelling.number_pattern(self._mark, self._separators())

    def _learn(self, texts: Any) -> None:
        """A cell that is a number with only one of the marks shows that mark."""
        if self._has_thousands:
            return
        fits = {mark: _arrow.matches(texts, spelling.NUMBERS[mark]) for mark in ".,"}
        shows = {mark: fits[mark] & ~fits[other_mark(mark)] for mark in ".,"}
        if not self._mark:
            mark = "." if self._is_bare else max(".,", key=lambda mark: shows[mark].sum())
            if shows[mark].any():
                self._mark = mark
            else:
                likely = self._table.likely_marks
                used = (m for m in likely if _arrow.matches(texts, rf"[^{m}]*\d[{m}]\d+").any())
                self._mark = next(used, "")
        if self._mark and shows[self._mark].any():
            has_other = _arrow.matches(texts, f".*[{other_mark(self._mark)}].*")
            self._is_sure = True
            self._has_thousands = bool((shows[self._mark] & has_other).any())

    def _number(self, cell: str) -> float:
        """A cell that the column's pattern does not match."""
        if re.fullmatch(self._pattern(), cell):  # with digits of another script
            return float(re.sub(f"[{self._separators()}]", "", cell).replace(",", "."))
        if spelling.possible_marks(cell):
            raise self._disagreement(cell)
        if self._has_units and (span := self.nanoseconds(cell)) is not None:
            self._typed_cells.add(cell)
            return spelling.in_unit(span, self._unit)
        try:
            return float(cell.replace("\N{INFINITY}", "inf"))
        except ValueError:
            pass
        if spelling.kind_of(cell) == "time":
            gaps = "`gaps=True`, or " * (self._reading.arrival is None)
            raise AmbiguousCellError(f"a timestamp. For durations pass {gaps}`start` and `end`.")
        if self._table.delimiter and cell in self._table.names:
            raise AmbiguousCellError(
                "the name of a column, so another table seems to start. Give each its own file."
            )
        raise unreadable(cell, "a number")

    def nanoseconds(self, cell: str) -> Any:
        if (mark := self._reading.decimal) and ":" not in cell:
            cell = re.sub(rf"(?<=\d)[{other_mark(mark)}](?=\d{{3}}(?!\d))", "", cell)
            cell = cell.replace(mark, ".")
        return spelling.nanoseconds(cell, self._reading.time_format)

    def _disagreement(self, cell: str) -> BadCellError:
        if self._reading.decimal:
            return BadCellError(f"which is not a number with `decimal={self._mark!r}`.")
        if self._is_bare and " " in cell:
            return AmbiguousCellError(
                "but the file seems to have one column. If the space parts thousands, pass "
                '`decimal="."` and if it parts columns, `delimiter="space"`.'
            )
        if self._is_bare and "," in cell:
            return AmbiguousCellError(
                "whose comma may be a decimal mark, a thousands separator or a second column. "
                + _SETTLE
            )
        if spelling.EITHER_WAY.fullmatch(cell):
            mark = "comma" if "," in cell else "point"
            return AmbiguousCellError(
                f"whose {mark} may be a decimal mark or a thousands separator. {_SETTLE}"
            )
        error = BadCellError if self._is_sure else AmbiguousCellError
        return error(f"but other cells have the decimal mark {self._mark!r}. {_SETTLE}")

    def _in_one_unit(self, found: Values, texts: Any, typed: Any) -> Values:
        """Beside 150ms, a bare 3 has no known unit, unless the user gave one."""
        values, faults = found
        if self._reading.unit is not None:
            return found
        bare = ~typed & (values != 0) & np.isfinite(values)
        if self._is_typed is None and (typed.any() or bare.any()):
            self._is_typed = bool(typed.sum() > bare.sum())
        odd = np.flatnonzero(bare if self._is_typed else typed)
        if odd.size == 0:
            return found
        values[odd] = np.nan
        others = "have a unit" if self._is_typed else "have no unit"
        advice = f"but other cells {others}. Pass the `unit` of the bare numbers."
        fault = Fault(odd, lambda row: f"is {texts[row].as_py()!r:.60}, {advice}")
        return Values(values, (*faults, fault))
