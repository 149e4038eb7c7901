"""What a reading left out, and its report."""

import warnings
from dataclasses import dataclass, field

from phasetype._text import amount, printable
from phasetype.traces._io._table import loosely

_MAX_NOTES = 10


class TraceWarning(UserWarning):
    r"""Part of a file was left out, or was read in a way that is worth checking.

    The reader warns of rows with a missing cell, of invalid rows that it was told to skip, of a
    last row that it took for a total, of rows that it had to sort, and of the like. The `TraceFile`
    keeps the same texts in its ``warnings``.

    Examples
    --------
    >>> import phasetype as ph
    >>> import io, warnings
    >>> log = io.StringIO("host,wait\na,1.5\nb,NA\nc,2\n")
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     trace = ph.read_trace(log, "wait")
    >>> caught[0].category is ph.TraceWarning
    True
    >>> print(caught[0].message)
    Left out 1 row with a missing (empty or NA) cell. The first is at the file, line 3, in wait.
    """


@dataclass
class Tally:
    #: Rows with an empty or NA cell, and rows that `skip_invalid` left out; and the first of each.
    missing: int = 0
    skipped: int = 0
    first_missing: str = ""
    first_skipped: str = ""
    notes: list[str] = field(default_factory=list)
    #: Rows that `where` left out, and what it saw in them.
    filtered: int = 0
    seen: str = ""
    #: For each option and value that it compares with, whether a cell had the value.
    sought: dict[tuple[str, str], bool] = field(default_factory=dict)
    #: The names that the durations' column has in the files, and the first file with each.
    columns: dict[str, str] = field(default_factory=dict)
    #: The first fault of each group that has one.
    failures: dict[str, str] = field(default_factory=dict)
    #: The codes of `missing`.
    codes: tuple[str, ...] = ()
    #: The missing rows that lack only their end; and the rows that start, or end, after `as_of`.
    unended: int = 0
    unborn: int = 0
    overdue: int = 0

    def __add__(self, later: Tally) -> Tally:
        return Tally(
            self.missing + later.missing,
            self.skipped + later.skipped,
            self.first_missing or later.first_missing,
            self.first_skipped or later.first_skipped,
            list(dict.fromkeys(self.notes + later.notes)),
            self.filtered + later.filtered,
            self.seen or later.seen,
            self.sought
            | {text: self.sought.get(text) or had for text, had in later.sought.items()},
            later.columns | self.columns,
            later.failures | self.failures,
            self.codes or later.codes,
            self.unended + later.unended,
            self.unborn + later.unborn,
            self.overdue + later.overdue,
        )

    @property
    def missing_cells(self) -> str:
        *some, last = "empty", "NA", *(printable(code)[:30] for code in self.codes[:5])
        return f"({', '.join(some)} or {last})"

    def _losses(self) -> list[str]:
        losses = []
        if self.missing:
            losses.append(
                f"Left out {amount(self.missing, 'row')} with a missing {self.missing_cells} cell. "
                f"The first is at {self.first_missing}."
            )
        if self.unended:
            losses[-1] += (
                f" Leaving out {amount(self.unended, 'row')} with a start but no end favours short "
                "durations. If such rows are still open, pass `as_of` with the time at which the "
                "file was made."
            )
        if self.unborn:
            losses.append(f"Left out {amount(self.unborn, 'row')} with a start after `as_of`.")
        if self.skipped:
            losses.append(
                f"Skipped {amount(self.skipped, 'invalid row')}. The first: {self.first_skipped}"
            )
        return losses

    def _doubts(self) -> list[str]:
        doubts = []
        if self.overdue:
            doubts.append(
                f"Took {amount(self.overdue, 'row')} with an end after `as_of` for still open then."
            )
        unseen = [key for key, had in self.sought.items() if not had]
        for option in dict(unseen):
            texts = [text for own, text in unseen if own == option][:5]
            doubts.append(f"No row has {' or '.join(texts)}. Check the spelling in `{option}`.")
        if len(set(map(loosely, self.columns))) > 1:
            places = (f"{name!r:.60} in {file}" for name, file in sorted(self.columns.items())[:5])
            doubts.append(f"The files' durations are in different columns: {', '.join(places)}.")
        return doubts

    def remarks(self) -> tuple[str, ...]:
        notes = self.notes[:_MAX_NOTES]
        if more := len(self.notes) - len(notes):
            notes.append(f"There are {more:,} more such notes on the other files.")
        return (*notes, *self._doubts(), *self._losses())

    def warn(self) -> None:
        for text in self.remarks():
            warnings.warn(text, TraceWarning, stacklevel=2)

    def emptiness(self, name: str) -> ValueError:
        reasons = self._losses()
        if self.filtered:
            reasons.insert(0, f"`where` left out {amount(self.filtered, 'row')}.{self.seen}")
        why = " ".join(reasons) or "A trace needs at least one duration."
        why += "".join(f" ({note.rstrip('.')}.)" for note in self.notes[:1] if "took" in note)
        return ValueError(f"{name} is empty: it has no values. {why}")
