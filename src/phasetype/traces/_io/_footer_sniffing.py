"""The rows at the foot of a table that are not data.

A total has a label that no row above has. It is known by that label, by how it breaks the pattern
of the rows (`footer`), or by its value (`Totals`).

pyarrow reads such a row as data.
"""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype._text import listing
from phasetype.traces._io._cell_syntax import kind_of
from phasetype.traces._io._header_sniffing import SAMPLE, VALUES, Row, cells_of, is_rule
from phasetype.traces._io._row_faults import Sieve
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
_FIGURE = re.compile(r"[-+$\u00a3\u20ac]?\d[\d.,]* ?(?:%|\u20ac|[kKMG]i?B|/s)?$")
_OPEN_END = re.compile(r"(?i)[>\u2265]=? ?\d.*|\d[\d.,]* ?\+|\+?inf(?:inity)?|more|over \d.*")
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
    rows, body = ([row for row in each if _has_value(row)] for each in (last, body))
    # The body of a short table includes its last rows.
    is_whole = [row.cells for row in body[-len(rows) :]] == [row.cells for row in rows]
    above = [*(body[: -len(rows)] if is_whole else body), *rows]
    is_whole &= len(body) < SAMPLE - FOOT
    trim: list[Row] = []
    totals: list[Row] = []
    is_sure = False
    for row in reversed(last):
        label = _label(row).casefold()
        above = above[:-1] if _has_value(row) else above
        is_new = len(row.cells) > 1 and _label(row) not in map(_label, above)
        if _SIGN_OFF.fullmatch(" ".join(row.cells).strip()) or (is_wide and is_rule(row)):
            trim.append(row)
        elif is_new and (_TOTAL.fullmatch(label) or _is_total(row, above, used, is_whole)):
            totals, is_sure = [row, *totals], True
        elif (is_new and _STATISTIC.fullmatch(label)) or (
            is_new and _has_value(row) and _follows_a_total(row, last)
        ):
            totals = [row, *totals]
        elif _has_value(row):
            break
    if not is_sure:
        kept = [row for row in last if row not in trim]
        found = _strangers([*(body[: -len(rows)] if is_whole else body), *rows], used)
        ends_in_them = all(map(_has_value, kept[-len(found) :])) and len(found) <= len(kept)
        return Footer(trim, [], found if ends_in_them and rows[-1:] == kept[-1:] else [])
    words = ([cell for cell in row.cells if kind_of(cell) == "text"] for row in totals)
    notes = [_left_out([each[0].rstrip(": ") for each in words])]
    others = (_label(row) for row in (*body, *last) if _label(row) not in map(_label, totals))
    if label := next((label for label in others if _SUBTOTAL.fullmatch(label.casefold())), ""):
        notes.append(f"read the row {label!r:.60} as data. If there are subtotals, delete them.")
    return Footer(trim + totals, notes, [])


def _follows_a_total(row: Row, last: Sequence[Row]) -> bool:
    """Such as P95 below Total. After a subtotal the data go on, with labels like those above."""
    at = last.index(row)
    labels = [_label(each).casefold() for each in last[: at + 1]]
    for total in range(at - 1, max(at - 1 - _STRANGERS, 0), -1):
        if _TOTAL.fullmatch(labels[total]) and not _SUBTOTAL.fullmatch(labels[total]):
            forms = {_form(label) + label[:1] for label in labels[:total]}
            return all(_form(label) + label[:1] not in forms for label in labels[total + 1 :])
    return False


def _strangers(rows: Sequence[Row], used: Collection[int]) -> list[Stranger]:
    """The run of them at the end."""
    found = (
        _stranger(rows[at], rows[:at], used) for at in range(len(rows))[: -_STRANGERS - 1 : -1]
    )
    return list(filter(None, takewhile(bool, found)))[::-1]


def _left_out(labels: Sequence[str]) -> str:
    names = listing(repr(label) if label else "which has no label" for label in labels)
    if len(labels) > 1:
        return f"left out the last rows, {names}, as totals."
    return f"left out the last row, {names}, as a total. If it is data, move it up."


def _has_value(row: Row) -> bool:
    return any(kind_of(cell) in VALUES for cell in row.cells)


def _label(row: Row) -> str:
    words = (cell for cell in row.cells if kind_of(cell) != "empty")
    return next(words, "").rstrip(": ")


def _form(label: str) -> str:
    """The same for web1 and db22, and for /a and /b/c. Words have none."""
    if len(label) > 1 and re.fullmatch(r"[^\W\d_][^\d/_@]*|[(\[<*=-]+[^\d/_@]*", label):
        return ""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", label))[:2]


def _stranger(row: Row, above: Sequence[Row], used: Collection[int]) -> Stranger | None:
    """None if a label, a number or a date shows that the row is one more of those above."""
    if len(above) < 2 or not _has_value(row):
        return None
    # The first column says what each row is about, so a break in it counts twice.
    key = next((i for i in range(len(above[0].cells)) if any(cells_of(above, i))), 0)
    labels, breaks, is_alone, is_odd = [], 0, False, False
    for index, cell in enumerate(row.cells):
        kind, is_key = kind_of(cell), index == key
        if _OPEN_END.fullmatch(cell):  # the last bar of a histogram
            return None
        if kind in ("number", "duration") and not is_key:
            continue
        column = cells_of(above, index)
        kinds = set(map(kind_of, column))
        if not is_key and (set(column) == {cell} or _FIGURE.match(cell)) and kind != "time":
            continue  # such as a unit or 5%, which says nothing of the row
        if kind == "time" or (kind in VALUES and is_key and key not in used):
            return None
        forms, form = set(map(_form, column)), _form(cell)
        if kind == "text" and (cell in column or (form and form in forms)):
            return None
        if kind == "text":
            labels.append(cell.rstrip(": "))
            is_alone |= 2 <= len(set(column)) <= len(column) / 2
        if "empty" in kinds:
            continue
        is_regular = len(forms) == 1 or kinds <= set(VALUES)
        is_id = is_key and key not in used and is_regular
        if kind == "empty" and (is_id or kinds == {"text"}):
            breaks += 1 + (is_id and len(above) > 2)
        elif kind == "text" and form not in forms and (is_regular or not form):
            # Odd words, such as localhost and root, are one break however many there are.
            breaks += (not is_odd) + (is_id and not form and kinds <= set(VALUES))
            is_odd = True
    if not (labels or breaks):
        return None
    return Stranger(labels[0] if labels else "", breaks, is_alone or breaks > 0)


def _is_total(row: Row, above: Sequence[Row], used: Collection[int], is_whole: bool) -> bool:
    """Whether it is one whatever its duration, which may be a mean with weights that are not shown.

    It has a label, and either breaks the pattern twice or has a sum in some column.
    """
    stranger = _stranger(row, above, used)
    if stranger is None or not stranger.label:
        return False
    if stranger.breaks >= 2:
        return True
    for index in range(len(row.cells) * is_whole):
        cells = cells_of([*above, row], index)
        if all(re.fullmatch(r"\d{1,15}(?:\.\d{1,15})?", cell) for cell in cells):
            *values, total = map(float, cells)
            if len(set(np.diff([*values, total]).round(9))) == 1:  # such as bounds: 0, 15, 30, 45
                continue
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

    def with_more(self, values: Floats) -> _Figures:
        with np.errstate(over="ignore"):
            total = self.total + float(values.sum())
        least, most = values.min(initial=self.least), values.max(initial=self.most)
        return _Figures(self.size + values.size, total, float(least), float(most))

    def chance_of_sum(self, value: float) -> float:
        """Infinite if it is not the sum. The values that were added may have been rounded."""
        off = abs(value - self.total)
        allowed = min(_last_digit(value) * math.sqrt(self.size), 5e-4 * value)
        allowed = allowed if value > 2 * self.most else 1e-11 * value  # 4096 is no 1 + ... + 2048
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
            if count == 1:
                self._doubt(rows[0], chances[0], above, float(durations[-1]))
        self._figures, self._last = self._figures.with_more(durations), float(durations[-1])

    def _doubt(self, row: Stranger, chance: float, above: _Figures, value: float) -> None:
        if chance <= _LIKELY:
            why = f"its value is the {'sum' if value > above.most else 'mean'} of the others"
        elif row.breaks and above.size > 2 and above.least < value < above.most:
            why = "it breaks the pattern of the others"
        else:
            return
        label = f", {row.label!r:.60}," * bool(row.label)
        self._notes.append(
            f"read the last row{label} as data, though {why}. If it is a total, delete it."
        )

    def notes(self) -> Iterator[str]:
        size, total = self._figures[:2]
        is_sum = self._last > 0 and math.isclose(self._last, total / 2, rel_tol=5e-4)
        if is_sum and 5 < size <= _SHEET_ROWS and not self._notes:
            yield (
                f"{self._name}: the last value, {self._last:g}, is the sum of the others. If it is "
                "a total, delete it."
            )
        yield from (f"{self._name}: {note}" for note in self._notes)
