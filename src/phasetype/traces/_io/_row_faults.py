"""The rows of one batch that are still to be used, and the faults of the others."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype._errors import LimitError
from phasetype._text import printable
from phasetype.traces._io._cells import Fault, Values
from phasetype.traces._io._left_out_rows import Tally
from phasetype.traces._io._table import Batch, Cells, PastLimit, Stranger, Table
lazy from phasetype.traces._io import _arrow

#: The values of some rows, by role. The durations are those of "column".
Columns = dict[str, NDArray[Any]]
Converter = Callable[[Cells], Values]
#: Several rows with one fault are strays if they are at most one in so many.
_STRAY = 20


def runs(codes: NDArray[Any]) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Each group's number and its rows, in their order."""
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        if rows.size:
            yield int(codes[rows[0]]), rows


class Sieve:
    def __init__(
        self, table: Table, batch: Batch, tally: Tally, skips: bool, needs_all: bool
    ) -> None:
        self._table, self._batch, self._tally, self._skips = table, batch, tally, skips
        #: As a row with a weight stands for many, and a timestamp parts two gaps.
        self._needs_all = needs_all
        #: Their places in the batch; None while they are all there.
        self._rows: NDArray[np.intp] | None = None
        #: Their values, by role.
        self.values: Columns = {}
        #: The names of the groups that the role "by" numbers.
        self.labels: list[str] = []
        #: Lines, messages, and whether they are of a limit. Each check finds its own first, and the
        #: first of all is raised.
        self._errors: list[tuple[int, str, bool]] = []
        self._skipped: list[tuple[int, str]] = []
        if batch.broken:
            line, complaint = batch.broken[0]
            self._record(batch.offset + line, "", complaint, len(batch.broken), True)

    def _line(self, row: int) -> int:
        at = row if self._rows is None else self._rows[row]
        return self._batch.offset + self._batch.line(int(at))

    def _place(self, line: int) -> str:
        return f"{self._table.name}, {self._table.unit} {line}"

    def place(self, row: int) -> str:
        return self._place(self._line(row))

    def lines(self) -> NDArray[np.int64]:
        batch = self._batch
        rows = np.arange(batch.size) if self._rows is None else self._rows
        own = rows if batch.line is int else np.fromiter(map(batch.line, rows.tolist()), np.int64)
        return np.asarray(batch.offset + own, np.int64)

    def foot(self) -> Sequence[Stranger]:
        """That of the batch, if all its rows are still here."""
        foot, size = self._batch.foot, self._batch.size
        first = size - len(foot)
        kept = size - max(first, 0) if self._rows is None else np.count_nonzero(self._rows >= first)
        return foot if kept == len(foot) and not self._batch.broken else ()

    def subject(self, column: int) -> str:
        if name := self._table.names[column]:
            return printable(name)[:60]
        return "the value" if len(self._table.names) == 1 else f"column {column + 1}"

    def keep(self, wanted: NDArray[np.bool_]) -> None:
        rows = np.flatnonzero(wanted)
        if rows.size < wanted.size:
            self._rows = rows if self._rows is None else self._rows[rows]
            self.values = {role: values[rows] for role, values in self.values.items()}

    def read(self, role: str, column: int, convert: Converter, advice: str = "") -> None:
        """Adds a column's values, less the rows in which it is faulty."""
        values, faults = self._converted(column, convert, self._rows)
        self.values[role] = values
        faults = tuple(fault.advising(advice) if fault.can_skip else fault for fault in faults)
        self.reject(faults, f"{self.subject(column)} ")

    def read_some(self, role: str, column: int, convert: Converter, used: NDArray[Any]) -> None:
        """The same, with zero in the rows that are not `used`, whatever their cells hold."""
        rows = np.flatnonzero(used)
        some, faults = self._converted(
            column, convert, rows if self._rows is None else self._rows[rows]
        )
        self.values[role] = np.zeros(used.size, some.dtype)
        self.values[role][rows] = some

        def among_all(fault: Fault) -> Fault:
            return fault._replace(
                rows=rows[fault.rows],
                complaint=lambda row: fault.complaint(int(rows.searchsorted(row))),
            )

        self.reject(tuple(map(among_all, faults)), f"{self.subject(column)} ")

    def _converted(self, column: int, convert: Converter, rows: NDArray[np.intp] | None) -> Any:
        cells = self._batch.cells[column]
        if isinstance(cells, np.ndarray):
            return convert(cells if rows is None else cells[rows])
        try:
            cells = _arrow.as_array(cells)
            return convert(cells if rows is None else cells.take(_arrow.from_numpy(rows)))
        except _arrow.ERRORS:
            raise ValueError(
                f"{self._table.name}: {self.subject(column)} holds "
                f"{printable(str(cells.type))[:60]}, which cannot be read. Choose another column."
            ) from None

    def drop_missing(self, role: str, column: int) -> None:
        values = self.values[role]
        if values.dtype != bool and np.isnan(values.min(initial=0)):
            self.drop(np.isnan(values), column)

    def drop(self, missing: NDArray[np.bool_], column: int) -> None:
        """Counts these rows as lacking their cell in the column."""
        if not missing.any():
            return
        self._tally.missing += int(missing.sum())
        if not self._tally.first_missing:
            place = self.place(int(missing.argmax()))
            has_others = len(self._table.names) > 1
            self._tally.first_missing = place + f", in {self.subject(column)}" * has_others
        self.keep(~missing)

    def reject(self, faults: tuple[Fault, ...], subject: str = "") -> None:
        faults = tuple(fault for fault in faults if fault.rows.size)
        if not faults:
            return
        good = np.ones(self._batch.size if self._rows is None else self._rows.size, bool)
        for rows, complaint, can_skip in faults:
            rows = rows[good[rows]]
            good[rows] = False
            codes = self.values.get("by") if can_skip and not self._skips else None
            firsts = rows[:1] if codes is None else rows[np.unique(codes[rows], True)[1]]
            for row in firsts.tolist():
                line = self._line(row)
                if codes is None:
                    self._record(line, f": {subject}", complaint(row), rows.size, can_skip)
                else:
                    text = f"{self._place(line)}: {subject}{complaint(row)}"
                    self._tally.failures.setdefault(self.labels[int(codes[row])], text)
        self.keep(good)

    def _record(self, line: int, subject: str, complaint: str, count: int, can_skip: bool) -> None:
        text = self._place(line) + subject + complaint
        if can_skip and self._skips:
            self._tally.skipped += count
            self._skipped.append((line, text))
        else:
            text += self._remedy(complaint, count) * can_skip
            self._errors.append((line, text, isinstance(complaint, PastLimit)))

    def _remedy(self, complaint: str, count: int) -> str:
        """Skipping leaves the answer as it is only for stray rows that have no meaning.

        A complaint that names an option has found a meaning. Rows with a common fault have a common
        cause. Some readings need all rows.
        """
        if re.search(r" `[a-z_]+[=`]", complaint):
            return ""
        rows = self._batch.size + len(self._batch.broken)
        if count > max(1, rows // _STRAY):
            return (
                f" {count:,} of {rows:,} rows have such a fault, too many to leave out. "
                "Fix them, or choose the rows that you mean with `where`."
            )
        return " Fix the row." if self._needs_all else " Fix the row or pass `skip_invalid=True`."

    def finish(self) -> None:
        if self._errors:
            _, text, is_limit = min(self._errors)
            raise (LimitError if is_limit else ValueError)(text)
        if self._skipped and not self._tally.first_skipped:
            self._tally.first_skipped = min(self._skipped)[1]
