"""The rows at the foot of a table that are not data.

A total has a label that no row above has. It is known by that label, by how it breaks the pattern
of the rows (`footer`), or by its value (`Totals`).
"""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype._text import listing
from phasetype.traces._io._heading import SAMPLE, VALUES, Row, cells_of, is_rule
from phasetype.traces._io._sieve import Sieve
from phasetype.traces._io._spelling import kind_of
from phasetype.traces._io._table import Stranger

#: So many last rows are looked at.
FOOT = 16
#: So many of them may be known for totals by their values.
_STRANGERS = 3
#: A longer table does not come from a spreadsheet, and so has no total without a label.
_SHEET_ROWS = 2**20
#: The chances of a coincidence below which a row is taken for a total, and is pointed out.
_SURE, _LIKELY = 1e-3, 1e-2
_TOTAL = re.compile(
    r"(?:(?:grand |sub)?totals?|total (?:result|general|général)|totale|totaal|sum|summe|somme"
    r"|gesamt(?:summe|ergebnis)?|average|avg|mean|median|mittelwert|moyenne)(?: \(.*\))?"
)
#: These could be labels of data, unless they stand beside a total.
_STATISTIC = re.compile(r"(?:min|max)(?:imum)?|count|n|sd|std?\.? ?(?:dev)?|standard deviation")
_SUBTOTAL = re.compile(r"subtotal.*|.+ (?:total|result|ergebnis)")
#: As database clients and DOS end their output.
_SIGN_OFF = re.compile(r"\(\d+ rows?(?: affected)?\)|\d+ rows? (?:in set.*|selected\.)|\x1a")


class Footer(NamedTuple):
    left_out: list[Row]
    notes: list[str]
    #: The last rows that remain, if their values are to decide.
    strangers: list[Stranger]


def footer(last: Sequence[Row], body: Sequence[Row], used: Collection[int]) -> Footer:
    """Of a table's `last` rows. `body` is its first rows, and `used` the columns that are read."""
    is_wide = any(len(row.cells) > 1 for row in body)
    rows = [row for row in last if not is_rule(row)]
    # The body of a short table includes its last rows.
    is_whole = [row.cells for row in body[-len(rows) :]] == [row.cells for row in rows]
    above = [*(body[: -len(rows)] if is_whole else body), *rows]
    is_whole &= len(body) < SAMPLE - FOOT
    trim: list[Row] = []
    totals: list[Row] = []
    is_sure = False
    for row in reversed(last):
        label = _label(row).casefold()
        above = above if is_rule(row) else above[:-1]
        is_new = len(row.cells) > 1 and _label(row) not in map(_label, above)
        if _SIGN_OFF.fullmatch(" ".join(row.cells).strip()) or (is_wide and is_rule(row)):
            trim.append(row)
        elif is_new and (_TOTAL.fullmatch(label) or _is_total(row, above, used, is_whole)):
            totals, is_sure = [row, *totals], True
        elif is_new and _STATISTIC.fullmatch(label):
            totals = [row, *totals]
        elif any(kind_of(cell) in VALUES for cell in row.cells):
            break
    if not is_sure:
        kept = [row for row in rows if row not in trim]
        first = body[: -len(rows)] if is_whole else body
        return Footer(trim, [], _strangers([*first, *kept])[-len(kept) :] if kept else [])
    notes = [_left_out([_label(row) for row in totals])]
    others = (_label(row) for row in (*body, *last) if _label(row) not in map(_label, totals))
    if label := next((label for label in others if _SUBTOTAL.fullmatch(label.casefold())), ""):
        notes.append(f"read the row {label!r:.60} as data. If there are subtotals, delete them.")
    return Footer(trim + totals, notes, [])


def _strangers(rows: Sequence[Row]) -> list[Stranger]:
    """The longest run of them at the end."""
    for count in range(_STRANGERS, 0, -1):
        found = [_stranger(row, rows[:-count]) for row in rows[-count:]]
        if all(found):
            return list(filter(None, found))
    return []


def _left_out(labels: Sequence[str]) -> str:
    names = listing(map(repr, labels))
    if len(labels) > 1:
        return f"left out the last rows, {names}, as totals."
    return f"left out the last row, {names}, as a total. If it is data, move it up."


def _label(row: Row) -> str:
    words = (cell for cell in row.cells if kind_of(cell) != "empty")
    return next(words, "").rstrip(": ")


def _form(label: str) -> str:
    """The same for web1 and db22, and for /a and /b/c. Words have none."""
    if len(label) > 1 and re.fullmatch(r"[^\W\d_][^\d/_@]*|[(\[<*=-]+[^\d/_@]*", label):
        return ""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", label))[:2]


def _stranger(row: Row, above: Sequence[Row]) -> Stranger | None:
    """None if a label or a date shows that the row is one more of those above."""
    stands_out = is_labelled = False
    for index, cell in enumerate(row.cells if len(above) > 1 else ()):
        kind, column = kind_of(cell), cells_of(above, index)
        if kind == "time" or (kind == "text" and cell in column):
            return None
        if kind == "text":
            forms = set(map(_form, column))
            if _form(cell) and _form(cell) in forms:
                return None
            is_labelled = True
            stands_out |= _form(cell) not in forms or 2 * len(set(column)) <= len(column)
        elif index == _key(above):
            if kind != "empty":
                return None
            stands_out = True
    return Stranger(_label(row), stands_out) if is_labelled or stands_out else None


def _key(rows: Sequence[Row]) -> int | None:
    """The first column in use, if no row lacks it. It says what each row is about."""
    index = next((i for i in range(len(rows[0].cells)) if any(cells_of(rows, i))), 0)
    return index if "empty" not in map(kind_of, cells_of(rows, index)) else None


def _is_total(row: Row, above: Sequence[Row], used: Collection[int], is_whole: bool) -> bool:
    """Whether it is one whatever its duration, which may be a mean with weights that are not shown.

    It has a word for a label, and either no key like those above or a sum in another column.
    """
    stranger = _stranger(row, above)
    if not any(kind_of(cell) in VALUES for cell in row.cells):
        return False
    if stranger is None or kind_of(stranger.label) != "text" or _form(stranger.label):
        return False
    if (key := _key(above)) is not None and key not in used:
        has_values = all(kind_of(cell) in VALUES for cell in cells_of(above, key))
        if has_values or kind_of(cells_of([row], key)[0]) == "empty":
            return True
    for index in range(len(row.cells) * is_whole):
        cells = cells_of([*above, row], index)
        if all(re.fullmatch(r"\d{1,15}(?:\.\d{1,15})?", cell) for cell in cells):
            *values, total = map(float, cells)
            figures = _Figures(len(values), sum(values), min(values), max(values))
            # The numbers of three rows, 1, 2 and 3, are no sum.
            if total > 3 and figures.chance_of_sum(total) <= (1 if stranger.stands_out else _SURE):
                return True
    return False


class _Figures(NamedTuple):
    """Of some values. A chance is roughly that of one more value being so close to a figure."""

    size: int = 0
    total: float = 0.0
    least: float = math.inf
    most: float = 0.0

    def with_more(self, values: Floats) -> "_Figures":
        with np.errstate(over="ignore"):
            total = self.total + float(values.sum())
        least, most = values.min(initial=self.least), values.max(initial=self.most)
        return _Figures(self.size + values.size, total, float(least), float(most))

    def chance_of_sum(self, value: float) -> float:
        """Infinite if it is not the sum. The values that were added may have been rounded."""
        off = abs(value - self.total)
        allowed = min(_last_digit(value) * math.sqrt(self.size), 5e-4 * value)
        if self.size < 2 or value <= self.most or not off <= allowed:
            return math.inf
        return 1 if self.size == 2 else max(2 * off, _last_digit(value)) / value / self.size**2

    def chance_of_mean(self, value: float) -> float:
        mean, step = self.total / max(self.size, 1), _last_digit(value)
        spread = min(mean - self.least, self.most - mean)
        if self.size < 2 or not abs(value - mean) <= step / 2 < spread:
            return math.inf
        return 1 if self.size == 2 else min(step / spread, 1)

    def chance(self, value: float) -> float:
        return min(self.chance_of_sum(value), self.chance_of_mean(value))


def _last_digit(value: float) -> float:
    """What it is worth, and at most 1."""
    exponent = Decimal(f"{value:.12g}").normalize().as_tuple().exponent
    return max(10.0 ** min(int(exponent), 0), 1e-11 * value)


class Totals:
    """Follows the durations of a table, to tell whether its last ones are their sum or mean."""

    def __init__(self, name: str) -> None:
        self._name, self._figures, self._last = name, _Figures(), 0.0
        self._notes: list[str] = []

    def sift(self, sieve: Sieve) -> None:
        durations = sieve.values["column"]
        if durations.size == 0 or self._figures.size > _SHEET_ROWS:
            return
        foot = sieve.foot()
        for count in range(len(foot), 0, -1):
            above, rows = self._figures.with_more(durations[:-count]), foot[-count:]
            chances = list(map(above.chance, durations[-count:].tolist()))
            limits = [1 if row.stands_out else _SURE for row in rows]
            if all(np.less_equal(chances, limits)) or (count > 1 and math.prod(chances) <= _SURE):
                self._notes.append(_left_out([row.label for row in rows]))
                self._figures = _Figures()
                return sieve.keep(np.arange(durations.size) < durations.size - count)
            if count == 1 and chances[0] <= _LIKELY and above.chance_of_sum(durations[-1]) > 1:
                self._notes.append(
                    f"read the last row, {rows[0].label!r:.60}, as data, though its value is the "
                    "mean of the others. If it is a total, delete it."
                )
        self._figures, self._last = self._figures.with_more(durations), float(durations[-1])

    def notes(self) -> Iterator[str]:
        size, total = self._figures[:2]
        is_sum = self._last > 0 and math.isclose(self._last, total / 2, rel_tol=5e-4)
        if is_sum and 5 < size <= _SHEET_ROWS:
            yield (
                f"{self._name}: the last value, {self._last:g}, is the sum of the others. If it is "
                "a total, delete it."
            )
        yield from (f"{self._name}: {note}" for note in self._notes)
