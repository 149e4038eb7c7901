"""Columns of points in time: dates, times of day, or numbers such as Unix time.

A double cannot hold nanoseconds since 1970, so an instant is a complex number: seconds and
nanoseconds, or for a plain number its multiples of 4096 and the rest. NumPy subtracts and orders
these as it should.
"""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from phasetype._checks import Floats
from phasetype.traces._io import _arrow
from phasetype.traces._io import _cell_syntax as spelling
from phasetype.traces._io._cell_syntax import AmbiguousCellError, BadCellError
from phasetype.traces._io._cells import Values, one_by_one, unreadable
from phasetype.traces._io._header_sniffing import SAMPLE
from phasetype.traces._io._numbers import Numbers
from phasetype.traces._io._table import Cells, Table
from phasetype.traces._reading_options import ReadingOptions

_NUMBER, _CLOCK = "a number", "a duration or a time of day"
_LOCAL, _ZONED = "a date without a time zone", "a date with a time zone"
_STEP = 4096
#: Such as 20240131 and 20240131235959.
_DATE_DIGITS = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:[0-2]\d(?:[0-5]\d){1,2})?")
#: Unix time with a fraction, of whose digits a double would lose some.
_UNIX_TIME = r"\d{10}(?:\.\d{1,9})?"
#: A date that does not start with a year of four digits.
_SHORT_DATE = r"^\D*(?P<date>\d\d?[-/. ](?:\d\d?|[A-Za-z]{3,9}),?[-/. ]\d{1,4})"


def _of_whole_numbers(array: Any, per_high: int, scale: int = 1) -> NDArray[np.complex128]:
    counts = _arrow.view(array, np.int64)
    low = np.fmod(counts, per_high)
    instants = np.empty(counts.size, np.complex128)
    instants.real, instants.imag = (counts - low) // per_high, low * scale
    if array.null_count:
        instants[_arrow.mask(array.is_null())] = np.nan
    return instants


def _of_floats(values: Floats) -> NDArray[np.complex128]:
    instants = np.empty(values.size, np.complex128)
    with np.errstate(invalid="ignore"):
        instants.imag = np.fmod(values, _STEP)
        instants.real = (values - instants.imag) / _STEP
    return instants


def _of_unix_times(texts: Any) -> NDArray[np.complex128]:
    nanoseconds = _arrow.view(texts.cast(pa.decimal128(19, 9)), np.dtype((np.uint64, 2)))[:, 0]
    high, low = np.divmod(nanoseconds, np.uint64(_STEP * 10**9))
    return np.asarray(high + 1j * (low / 1e9))


def _fit_in_nanoseconds(dates: Any) -> bool:
    """Of ISO dates. A cast would tell too, but one that fails takes some 15 times as long."""
    if pc.all(pc.starts_with(dates, "20"), min_count=0).as_py():  # much the faster
        return True
    first, last = (each.as_py() for each in pc.min_max(dates).values())
    return bool(first >= "1678" and last < "2262")


class Instants:
    """Reads one column, whose cells must all be of one kind."""

    def __init__(self, table: Table, reading: ReadingOptions, is_date: bool = False) -> None:
        self._numbers = Numbers(table, reading, has_units=False)
        self._unit, self._format = spelling.UNITS[reading.unit or "s"], reading.time_format
        self._reading = reading
        #: That of the cells.
        self.kind: str | None = None
        #: A table's columns of timestamps may share it.
        self.order = spelling.DateOrder()
        #: Whether another column gives the offsets from UTC.
        self.has_offsets = False
        self._has_point = reading.decimal != ","
        #: Whether the cells' text is needed; and the first, if all the first look like dates.
        self._is_unix_time = False
        self.date_digits: str | None = None
        #: Whether digits must be dates; and how they were read, if they could be in another way.
        self._is_date, self.guess = is_date, ""

    @property
    def form(self) -> str | None:
        return self._numbers.form if self.kind == _NUMBER and not self._is_unix_time else None

    def spans(self, later: Any, earlier: Any) -> Floats:
        """In the unit asked for, or in that of plain numbers if it is not known."""
        difference = later - earlier
        if self.kind != _NUMBER:
            return np.asarray((difference.real * 1e9 + difference.imag) / self._unit)
        counts = np.asarray(difference.real * _STEP + difference.imag)
        if self._reading.time_unit is None:
            return counts
        tick = spelling.UNITS[self._reading.time_unit]
        if tick < self._unit:
            return np.asarray(counts / (self._unit // tick))
        with np.errstate(over="ignore"):
            return np.asarray(counts * (tick / self._unit))

    def given(self, text: str, option: str, name: str) -> complex:
        """The instant of an option, which is written as the cells are, or as ISO 8601 does."""
        time_unit = self._reading.time_unit
        for form in dict.fromkeys([self._format, None]):
            own = Instants(Table("", [], []), replace(self._reading, time_format=form, missing=()))
            own.order = self.order
            instant = complex(own(_arrow.strings([text])).values[0])
            if not np.isfinite(instant):
                continue
            if own.kind == self.whole_kind:
                return instant
            if own.is_zoned and self.has_numbers and time_unit:
                since = int(instant.real) * 10**9 + int(instant.imag)
                high, low = divmod(since, _STEP * spelling.UNITS[time_unit])
                return complex(high, low / spelling.UNITS[time_unit])
            advice = {
                _ZONED: "Write it with an offset, as in '2026-03-02 18:00+01:00', or Z for UTC.",
                _NUMBER: "Give such a number, or pass `time_unit` and a date such as "
                "'2026-03-02 18:00Z'.",
            }.get(self.whole_kind or "", "Write it as they are.")
            raise ValueError(
                f"{name}: `{option}` is {text!r:.60}, which is {own.kind}, but each timestamp is "
                f"{self.whole_kind}. {advice}"
            )
        raise ValueError(
            f"{name}: `{option}` is {text!r:.60}, which is no clear time. Write it as the "
            "timestamps are, or as in '2026-03-02 18:00'."
        )

    @property
    def whole_kind(self) -> str | None:
        """With the zone of another column."""
        return _ZONED if self.has_offsets and self.kind == _LOCAL else self.kind

    @property
    def digit_format(self) -> str | None:
        """That of dates such as 990201, if the cells showed it. To `where` they are numbers."""
        return None if self._format == self._reading.time_format else self._format

    @property
    def lacks_zone(self) -> bool:
        return self.kind in (_LOCAL, _CLOCK)

    @property
    def has_dates(self) -> bool:
        return self.kind in (_LOCAL, _ZONED)

    def since_midnight(self, instant: complex) -> float:
        """Plain numbers count from a midnight, in the unit asked for."""
        if self.has_numbers:
            return float(self.spans(np.array(instant), 0)) % (86400e9 / self._unit)
        return (instant.real % 86400 * 1e9 + instant.imag) / self._unit

    @property
    def has_numbers(self) -> bool:
        return self.kind == _NUMBER

    @property
    def is_zoned(self) -> bool:
        return self.whole_kind == _ZONED

    @property
    def has_clocks(self) -> bool:
        return self.kind == _CLOCK

    def __call__(self, cells: Cells) -> Values:
        array = _arrow.as_array(cells)
        kind = _arrow.kind_of(array.type)
        if kind in ("time", "duration"):
            if pa.types.is_date(array.type):
                array = array.cast(pa.timestamp("s"), safe=False)
            self.kind = _CLOCK if kind == "duration" else _ZONED if array.type.tz else _LOCAL
            per_second = _arrow.TICKS_PER_SECOND[array.type.unit]
            return Values(_of_whole_numbers(_arrow.ticks(array), per_second, 10**9 // per_second))
        if self._is_date and self.kind is None and self._format in (None, *spelling.CLOCK_FORMATS):
            self._learn_date_format(array)
        if kind == "number" and self._format is None and self.kind in (None, _NUMBER):
            if self.kind is None:
                self._learn_digits(array)
            self.kind = _NUMBER
            return self._of_numbers(array)
        texts = _arrow.text(array)
        if self.kind is None:
            self.kind = self._usual_kind(texts)
            if self.kind == _NUMBER:
                self._learn_digits(texts)
        return self._of_numbers(texts) if self.kind == _NUMBER else self._of_times(texts)

    def _learn_date_format(self, array: Any) -> None:
        cells = [cell.removesuffix(".0") for cell in _arrow.distinct(_arrow.text(array))[0] if cell]
        if forms := spelling.digit_date_formats(cells[:SAMPLE]):
            self._format = forms[0]
        if len(forms) > 1:
            self.guess = (
                f"read dates such as {cells[0]!r:.20} as {forms[0]}. If they are "
                f"{' or '.join(forms[1:])}, pass that as `time_format`."
            )

    def _learn_digits(self, array: Any) -> None:
        cells = list(filter(None, _arrow.distinct(array.slice(0, SAMPLE))[0]))
        if cells and all(map(_DATE_DIGITS.fullmatch, cells)):
            self.date_digits = cells[0]

    def _of_numbers(self, array: Any) -> Values:
        if not pa.types.is_floating(array.type):
            try:
                return Values(_of_whole_numbers(array.cast(pa.int64()), _STEP))
            except pa.ArrowInvalid:
                pass
        values, faults = self._numbers(array)
        instants = _of_floats(values)
        if self._has_point and _arrow.kind_of(array.type) == "text" and (values >= 1e9).any():
            exact = _arrow.matches(array, _UNIX_TIME) & ~np.isnan(values)
            instants[exact] = _of_unix_times(array.filter(_arrow.from_numpy(exact)))
            self._is_unix_time = True
        return Values(instants, faults)

    def _of_times(self, texts: Any) -> Values:
        """pyarrow casts ISO 8601 a batch at a time, and refuses every other form."""
        if self._format is None and self.kind in (_LOCAL, _ZONED):
            known = _arrow.with_nulls(texts)
            unit = "ns" if _fit_in_nanoseconds(known) else "us"
            try:
                iso = known.cast(pa.timestamp(unit, "UTC" if self.kind == _ZONED else None))
                per_second = _arrow.TICKS_PER_SECOND[unit]
                return Values(_of_whole_numbers(_arrow.ticks(iso), per_second, 10**9 // per_second))
            except pa.ArrowInvalid:
                self.learn_order(texts)
        values = np.empty(len(texts), np.complex128)
        return one_by_one(texts, np.arange(len(texts)), values, self._of_this_kind)

    def learn_order(self, cells: Cells) -> None:
        if not str((array := _arrow.as_array(cells)).type).endswith("string"):
            return
        found = pc.extract_regex(array, _SHORT_DATE)
        self.order.learn(_arrow.distinct(pc.struct_field(found, [0]))[0])

    def _usual_kind(self, texts: Any) -> str | None:
        cells = [cell for cell in _arrow.distinct(texts)[0] if not spelling.is_missing(cell)]
        self.learn_order(texts)
        kinds: Counter[str] = Counter()
        for cell in cells[:SAMPLE]:
            try:
                kinds[self._instant(cell)[1]] += 1
            except BadCellError:
                kinds[_NUMBER] += bool(spelling.possible_marks(cell) and not self._format)
        return kinds.most_common(1)[0][0] if kinds.total() else None

    def _of_this_kind(self, cell: str) -> complex:
        instant, kind = self._instant(cell)
        self.kind = self.kind or kind
        if kind != self.kind:
            raise BadCellError(f"which is {kind}, but each cell above is {self.kind}.")
        return instant

    def _instant(self, cell: str) -> tuple[complex, str]:
        found = None
        if self._format is not None and self._format not in spelling.CLOCK_FORMATS:
            # A program that took a date for a number may have given it a fraction.
            date = cell.removesuffix(".0") if self._is_date else cell
            found = spelling.formatted_moment(date, self._format)
        if found := found or spelling.moment(cell, self.order):
            return complex(found.seconds, found.nanoseconds), _ZONED if found.zoned else _LOCAL
        if (span := self._numbers.nanoseconds(cell)) is not None:
            return complex(*divmod(spelling.in_unit(span, 1), 1e9)), _CLOCK
        if self.kind is None and not spelling.possible_marks(cell):
            raise AmbiguousCellError(
                "which is not a timestamp in a known form. Pass `time_format`."
            )
        raise unreadable(cell, "a timestamp like the others")
