"""Columns of words: flags, the names of groups, and the cells that `where` compares."""

import operator
import re
import unicodedata
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype._errors import LimitError
from phasetype._text import listing, printable
from phasetype.traces._io import _arrow
from phasetype.traces._io._cell_syntax import (
    CLOCK_FORMATS,
    AmbiguousCellError,
    BadCellError,
    is_missing,
    kind_of,
)
from phasetype.traces._io._cells import Values, one_by_one
from phasetype.traces._io._table import Cells, Table
from phasetype.traces._io._timestamps import Instants
from phasetype.traces._reading_options import Condition, ReadingOptions

MAX_GROUPS = 10_000
_TRUTHS = dict.fromkeys(["true", "t", "yes", "y"], 1) | dict.fromkeys(["false", "f", "no", "n"], 0)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@lru_cache(maxsize=1024)
def _meaning(word: str) -> str | Decimal:
    """Equal for 1.5, 1.50 and 1,5, for true and True, and for the two ways to encode an accent."""
    if re.fullmatch(r"[+-]?(?:0|[1-9]\d*)(?:\.\d*|,(?!\d{3}$)\d+)?(?:[eE][+-]?\d{1,3})?", word):
        try:
            return Decimal(word.replace(",", "."))
        except InvalidOperation:
            return word
    if word.lower() in ("true", "false"):
        return Decimal(word.lower() == "true")
    return unicodedata.normalize("NFC", word)


def _letters(word: str) -> str:
    plain = re.sub(r"\x1b\[[\d;]*m", "", unicodedata.normalize("NFKC", word))
    plain = re.sub(r"(?<=\d)[ ,'](?=\d{3})", "", plain)
    return plain.casefold().strip(" .\0")


class Flags:
    """A column of true and false. The user named it as `column`, with the keyword `option`."""

    form = None

    def __init__(self, option: str, column: str, meaning: str) -> None:
        self._example, self._meaning = f"`{option}={column + '=VALUE'!r}`", meaning
        #: How the cells have spelled true.
        self.trues: set[str] = set()

    def __call__(self, cells: Cells) -> Values:
        array = _arrow.as_array(cells)
        found = one_by_one(array, np.arange(len(array)), np.empty(len(array)), self._flag)
        if not found.faults:
            return found
        words = (word for word in _arrow.distinct(array)[0] if not is_missing(word))
        codes = f" Its codes are {listing(sorted(words))}."
        advice = f"{codes} Name the one that marks {self._meaning}: {self._example}."
        # A word among flags may be a slip. Without any flags, the words are the codes.
        has_flags = not np.isnan(found.values).all()
        faults = (fault._replace(can_skip=fault.can_skip and has_flags) for fault in found.faults)
        return Values(found.values, tuple(fault.advising(advice) for fault in faults))

    def _flag(self, cell: str) -> float:
        truth = _TRUTHS.get(cell.lower(), _meaning(cell))
        if truth not in (0, 1):
            error = AmbiguousCellError if kind_of(cell) == "number" else BadCellError
            raise error("but must be 1 or 0, true or false, or yes or no.")
        if truth:
            self.trues.add(cell if isinstance(_meaning(cell), str) else "1")
        return float(truth)


class Groups:
    """Numbers the labels in the order in which they appear. An empty cell has none."""

    form = None

    def __init__(self, where: str, knows_missing: bool = False) -> None:
        """With `knows_missing`, a cell such as NA has none either."""
        self._where, self._knows_missing = where, knows_missing
        self.codes: dict[str, int] = {}

    def __call__(self, cells: Cells) -> Values:
        words, indices = _arrow.distinct(cells)
        codes = np.full(len(words), np.nan)
        for index, word in enumerate(words):
            if word and not (self._knows_missing and is_missing(word)):
                label = unicodedata.normalize("NFC", word)
                codes[index] = self.codes.setdefault(label, len(self.codes))
                check_group_count(len(self.codes), self._where)
        return Values(codes[indices])


def check_group_count(count: int, where: str) -> None:
    if count > MAX_GROUPS:
        raise LimitError(
            f"{where} has over {MAX_GROUPS:,} groups, which is the limit. "
            "Group by a coarser column, or choose rows with `where`."
        )


class Filter:
    """One condition of an option. Its values are 1 where it holds and 0 where it does not.

    A missing status does not say whether a duration ended, unless the condition is about it.
    """

    form = None

    def __init__(
        self, condition: Condition, table: Table, reading: ReadingOptions, option: str = "where"
    ) -> None:
        self._condition, self._name, self.option = condition, table.name, option
        self.is_ordered = condition.operator in _ORDERS
        self._meanings = set(map(_meaning, condition.values))
        self._asks_for_missing = any(map(is_missing, condition.values))
        self._near = set(map(_letters, condition.values))
        self._instants = Instants(table, reading)
        #: A cell that differs from a value only in how it is written, and some that differ more.
        self.near_miss: str | None = None
        self.seen: list[str] = []
        self._unseen = set() if self.is_ordered else set(self._meanings)
        if self.is_ordered:
            clock = reading.time_format if reading.time_format in CLOCK_FORMATS else None
            self._bound = Instants(
                Table("", [], []), ReadingOptions(unit=reading.unit, time_format=clock)
            )
            value = condition.values[0]
            self._limit = self._bound(_arrow.strings([value])).values[0]
            if kind_of(value) in ("text", "empty") or np.isnan(self._limit):
                raise ValueError(
                    f"`{option}` compares with {value!r:.60}, but {condition.operator} needs a "
                    "finite number, a duration such as 5s, or a date such as 2024-01-31."
                )

    def unseen(self) -> list[str]:
        """The values that no cell has had."""
        return [value for value in self._condition.values if _meaning(value) in self._unseen]

    def sought(self) -> dict[tuple[str, str], bool]:
        """As in `Tally`."""
        column, values = self._condition.column, self._condition.values
        return {
            (self.option, f"{printable(str(column))} = {value!r:.60}"): _meaning(value)
            not in self._unseen
            for value in values
            if not is_missing(value)
        }

    def __call__(self, cells: Cells) -> Values:
        if self.is_ordered:
            return self._ordered(cells)
        words, indices = _arrow.distinct(cells)
        equal = np.array([_meaning(word) in self._meanings for word in words], bool)
        self._unseen -= {_meaning(words[i]) for i in np.flatnonzero(equal)}
        self.seen = self.seen or words[:20]
        if self.near_miss is None:
            others = (word for word, same in zip(words, equal, strict=True) if not same)
            self.near_miss = next((word for word in others if _letters(word) in self._near), None)
        holds: NDArray[Any] = equal if self._condition.operator == "=" else ~equal
        if self.option in ("observed", "censored") and not self._asks_for_missing:
            holds = np.where(np.array(list(map(is_missing, words)), bool) & ~equal, np.nan, holds)
        return Values(holds[indices])

    def _ordered(self, cells: Cells) -> Values:
        values, faults = self._instants(cells)
        is_zero = self._limit == 0
        if self._instants.kind not in (None, self._bound.kind) and not is_zero:
            raise ValueError(
                f"{self._name}: `{self.option}` compares with {self._condition.values[0]!r:.60}, "
                f"which is {self._bound.kind}, but each cell is {self._instants.kind}. Write it as "
                "they are."
            )
        beyond = self._instants.spans(values, self._limit)
        holds = _ORDERS[self._condition.operator](beyond, 0)
        return Values(np.where(np.isnan(beyond), np.nan, holds), faults)
