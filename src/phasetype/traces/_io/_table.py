"""What every format offers: named columns, in batches of rows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from phasetype._text import listing
from phasetype.traces._io._cell_syntax import Kind, kind_of

#: A NumPy array of numbers, or any pyarrow array.
type Cells = Any
#: How text may be converted as it is parsed, for each wanted column: to whole numbers (""), to
#: numbers with a decimal mark ("." or ","), or not at all (None). It is asked before each batch.
type Wanted = Callable[[], Mapping[int, str | None]]


class PastLimit(str):
    """A complaint about a row that may be valid, but is past a limit of the reader."""

    __slots__ = ()


class Stranger(NamedTuple):
    """A last row whose label no row above has, so that it may be a total."""

    label: str
    #: The ways in which it breaks the pattern of the labels: by another form, or by lacking one.
    breaks: int
    #: Whether it breaks that, or is the only one whose label is not repeated.
    stands_out: bool


@dataclass
class Batch:
    size: int
    cells: dict[int, Cells]
    #: Of a row, counted from `offset`.
    line: Callable[[int], int] = int
    offset: int = 1
    #: The line and the complaint of each row that does not have the table's shape.
    broken: list[tuple[int, str]] = field(default_factory=list)
    #: Its last rows, if they are the table's last and may be totals.
    foot: Sequence[Stranger] = ()


class Share(NamedTuple):
    """Part of a table that can be read without the rest."""

    row_groups: range
    rows_before: int


class Table:
    #: What `Batch.line` counts.
    unit = "row"
    #: The marks that are decimal in a cell such as 1.234, unless its column shows otherwise.
    likely_marks = "."
    #: What parts the columns of a text file.
    delimiter: str | None = None
    #: Whether a comma or a space in a cell could as well start a second column.
    is_bare = False
    guessed_encoding = False
    #: Whether it is known to have no rows, and so perhaps no columns.
    is_empty = False
    #: Whether the names may be the words of a comment or a title.
    may_lack_header = False
    #: Whether a row may leave out its last cell, as one without an end may.
    has_optional_end = False

    def __init__(self, name: str, names: Sequence[str], kinds: Sequence[Kind]) -> None:
        self.name = name
        #: Empty for a column without a name.
        self.names, self.kinds = list(names), list(kinds)
        #: The columns whose meaning the format fixes, by the name of their option.
        self.roles: dict[str, int] = {}
        #: What the user should know of how the file was read.
        self.notes: list[str] = []

    def batches(self, wanted: Wanted, threads: int) -> Iterator[Batch]:
        raise NotImplementedError

    def sample(self, column: int) -> list[str]:
        """Some first cells, if the format may have text beside its timestamps."""
        return []

    def confine(self, share: Share) -> None:
        raise ValueError(f"{self.name} has changed its format while it was read.")

    def choice_advice(self) -> str:
        """What else may be wrong, if the column of durations is not clear."""
        return ""

    def label(self, index: int) -> str:
        return self.names[index] or str(index + 1)

    def has(self, column: str | int) -> bool:
        """Whether it is the name or the number of a column."""
        return loosely(str(column)) in map(loosely, self.names) or self._is_number(column)

    def _is_number(self, column: str | int) -> bool:
        return bool(re.fullmatch(r"\d{1,9}", str(column))) and 1 <= int(column) <= len(self.names)

    def find(self, column: str | int, keyword: str) -> int:
        """By name, as exactly as need be, or else by number."""
        if isinstance(column, str):
            for form in str, str.casefold, loosely:
                found = [i for i, name in enumerate(self.names) if form(name) == form(column)]
                if len(found) > 1:
                    raise ValueError(
                        f"{self.name}: the columns {listing(str(i + 1) for i in found)} are all "
                        f"named {column!r:.60}. Give `{keyword}` the number of one."
                    )
                if found:
                    return found[0]
        if self._is_number(column):
            return int(column) - 1
        has = f"Its columns are {listing(map(self.label, range(len(self.names))))}"
        advice = "" if any(self.names) else " It has no header; if it does, pass `header=True`."
        if self.guessed_encoding:
            advice += " It is not UTF-8, so pass its `encoding`."
        raise ValueError(
            f"{self.name} has no column {column!r:.60} for `{keyword}`. {has}; numbers count "
            f"from 1.{advice}"
        )


def loosely(name: str) -> str:
    """Without regard to case, to how words are parted, and to the mark of a comment."""
    return re.sub(r"^[;%] |[\s_.-]+", "", unicodedata.normalize("NFKC", name).casefold()) or name


def column_kind(cells: Iterable[str]) -> Kind:
    """What most of the cells are, if a third of those with content are values at all."""
    counts = Counter(map(kind_of, cells))
    del counts["empty"]
    words = counts.pop("text", 0)
    if counts and 2 * counts.total() >= words:
        return counts.most_common(1)[0][0]
    return "text" if words else "empty"
