"""Workbooks, which calamine reads a sheet at a time."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice, repeat
from pathlib import Path
from typing import Any

from phasetype._errors import LimitError
from phasetype._extras import extra
from phasetype._text import cause_of, listing, printable
from phasetype.traces._io import _arrow
from phasetype.traces._io._cell_syntax import PADDING, spelled
from phasetype.traces._io._footer_sniffing import FOOT, footer
from phasetype.traces._io._header_sniffing import SAMPLE, Heading, Row, cells_of, heading
from phasetype.traces._io._input import PIECE, ByteStream
from phasetype.traces._io._table import Batch, Stranger, Table, Wanted, loosely
from phasetype.traces._reading_options import ReadingOptions

#: Unpacked, and in the rectangle around a sheet's content. calamine holds both in memory.
_MAX_BYTES, _MAX_CELLS = 2**30, 50_000_000
_ROWS = 2**15
_DAY = 86400


class Workbook(Table):
    def __init__(self, stream: ByteStream, reading: ReadingOptions) -> None:
        calamine = extra("python_calamine", "excel", f"{stream.name} is a workbook, which")
        self.name, path = stream.name, stream.on_disk()
        with self._failing_clearly(), Path(path).open("rb") as file:
            if stream.head.startswith(b"PK"):
                _check_size(path)
            book = calamine.CalamineWorkbook.from_filelike(file)
        tables, self._decimal, self._path = {}, reading.decimal, path
        for title in self._titles(book.sheet_names, reading.sheet):
            with self._failing_clearly():
                sheet = book.get_sheet_by_name(title, load_merged_cells=False)
                sample = list(islice(_rows(sheet, None, self._decimal), SAMPLE))
                tables[title] = sheet, heading(sample, reading)
        likely = [title for title, (_, found) in tables.items() if _suits(found, reading)]
        if len(likely) > 1:
            raise ValueError(f"{self.name} has the sheets {listing(likely)}. Pass `sheet`.")
        if not tables:
            raise ValueError(f"{self.name} is empty: it has no sheets.")
        title = (likely or list(tables))[0]
        self._sheet, self._heading = tables[title]
        self._calamine = calamine
        name = f"{self.name}, sheet {printable(title)}"
        super().__init__(name, self._heading.names, self._heading.kinds)
        self.notes += [f"{name}, {note.replace('line', 'row', 1)}" for note in self._heading.notes]

    @contextmanager
    def _failing_clearly(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt, MemoryError:
            raise
        except LimitError as error:
            raise LimitError(f"{self.name} is too large a workbook: {error}.") from None
        except BaseException as error:  # a panic in Rust is no Exception
            raise ValueError(f"{self.name} is not a usable workbook: {cause_of(error)}.") from None

    def _titles(self, titles: list[str], asked: str | int | None) -> list[str]:
        if asked is None:
            return titles
        numbers = {str(number): title for number, title in enumerate(titles, 1)}
        names = {title.casefold(): title for title in titles} if isinstance(asked, str) else {}
        if title := (numbers | names).get(str(asked).casefold()):
            return [title]
        raise ValueError(f"{self.name} has no sheet {asked!r:.60}, only {listing(titles)}.")

    def sample(self, column: int) -> list[str]:
        return cells_of(self._heading.body, column)

    def batches(self, wanted: Wanted, threads: int) -> Iterator[Batch]:
        with self._failing_clearly():
            has_times = any(self.kinds[i] in ("time", "duration", "empty") for i in wanted())
            source = self._body(self._serials() if has_times else None)
            following = list(islice(source, FOOT))
        while following:
            with self._failing_clearly():
                rows = following + list(islice(source, _ROWS))
            if len(rows) > len(following):
                rows, following, foot = rows[:-FOOT], rows[-FOOT:], list[Stranger]()
            else:
                left_out, notes, foot = footer(rows, self._heading.body, wanted())
                self.notes += [f"{self.name}: {note}" for note in notes]
                rows, following = [row for row in rows if row not in left_out], []
            cells = {i: _arrow.strings([row.cells[i] for row in rows]) for i in wanted()}
            yield Batch(
                len(rows), cells, [row.line for row in rows].__getitem__, offset=0, foot=foot
            )

    def _serials(self) -> Any:
        """The sheet with the numbers that its times are stored as, or None.

        calamine rounds times to milliseconds, but gives the numbers of a workbook without styles.
        """
        if not zipfile.is_zipfile(self._path):
            return None
        with zipfile.ZipFile(self._path) as archive, tempfile.TemporaryFile() as file:
            names = [name for name in archive.namelist() if not name.startswith("xl/styles.")]
            if len(names) == len(archive.namelist()):
                return None
            with zipfile.ZipFile(file, "w") as copy:
                for name in names:
                    with archive.open(name) as part, copy.open(name, "w") as target:
                        shutil.copyfileobj(part, target)
            file.seek(0)
            book = self._calamine.CalamineWorkbook.from_filelike(file)
        return book.get_sheet_by_name(self._sheet.name, load_merged_cells=False)

    def _body(self, serials: Any) -> Iterator[Row]:
        """A row with one error cell looks empty, so in a lone column empty rows are missing."""
        is_lone = sum(kind != "empty" for kind in self.kinds) == 1
        end = 0
        for row in _rows(self._sheet, serials, self._decimal):
            if row.line >= self._heading.start:
                for line in range(end if is_lone and end else row.line, row.line):
                    yield Row(line, line + 1, [""] * len(row.cells))
                end = row.end
                yield row


def _suits(found: Heading, reading: ReadingOptions) -> bool:
    has_names = set(map(loosely, reading.column_names(found.names))) <= set(
        map(loosely, found.names)
    )
    return has_names and any(kind not in ("text", "empty") for kind in found.kinds)


def _rows(sheet: Any, serials: Any, decimal: str | None) -> Iterator[Row]:
    if sheet.start is None:
        return
    # The rows count from the top of the sheet, but the columns from its content.
    margin = [""] * sheet.start[1]
    spans = list(
        map(
            _holds_durations,
            zip(*islice(sheet.iter_rows(), sheet.start[0], sheet.start[0] + SAMPLE), strict=True),
        )
    )
    numbers = repeat([None] * len(spans)) if serials is None else serials.iter_rows()
    for number, (values, days) in enumerate(zip(sheet.iter_rows(), numbers, strict=False), 1):
        cells = [*margin, *map(_as_text, values, days, spans, repeat(decimal))]
        filled = [cell for cell in cells if cell]
        if filled and not (len(filled) == 1 and filled[0].startswith(("# ", "; "))):
            yield Row(number, number + 1, cells)


def _holds_durations(column: Sequence[Any]) -> bool:
    """With the format h:mm:ss, a time of over a day is given as a date soon after day zero."""
    years = [
        getattr(value, "year", 0) for value in column if isinstance(value, date | time | timedelta)
    ]
    real = sum(year > 1950 for year in years)
    return 2 * real < len(years) and any(year in (0, 1899, 1900, 1904) for year in years)


def _as_text(value: Any, days: Any, is_duration: bool, decimal: str | None) -> str:
    """`days` is the number that the cell holds, if it is known."""
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else spelled(value, decimal)
    if not isinstance(value, date | time | timedelta):
        return str(value).strip(PADDING)
    exact = days * _DAY if isinstance(days, int | float) else None
    if exact is not None and abs(exact - round(exact, 3)) <= 1e-14 * abs(exact):
        exact = round(exact, 3)  # a spreadsheet may keep only 15 digits
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        if not is_duration or value.year > 1950:
            rest = timedelta(seconds=0 if exact is None else exact - round(exact, 3))
            return (moment + rest if rest else value).isoformat()
        value = moment - _day_zero(moment)
    if isinstance(value, time) and (exact is None or (exact >= 0 and exact == round(exact, 3))):
        return value.isoformat()
    return spelled(value.total_seconds() if exact is None else exact, decimal) + "s"


def _day_zero(moment: datetime) -> datetime:
    """Excel's calendar has a 29 February 1900, and another of its calendars starts in 1904."""
    if moment.year >= 1904:
        return datetime(1904, 1, 1)
    is_early = datetime(1900, 1, 1) <= moment < datetime(1900, 3, 1)
    return datetime(1899, 12, 31 if is_early else 30)


def _check_size(path: str) -> None:
    """One stray cell in a far corner makes calamine ask for more memory than there is."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
            raise LimitError("it unpacks to over 1 GiB, which is the limit. Save it as CSV")
        for name in archive.namelist():
            if "sheet" in name and name.endswith(".xml"):
                with archive.open(name) as sheet:
                    _check_extent(iter(lambda: sheet.read(PIECE), b""))


def _check_extent(pieces: Iterator[bytes]) -> None:
    """A formatted but empty cell, which ends in />, does not count."""
    rows, columns, overlap = 1, 1, b""
    for piece in pieces:
        places = re.findall(rb' r="([A-Z]{1,9})(\d{1,12})"[^<>]*(?<!/)>', overlap + piece)
        overlap = piece[-200:]
        rows = max([rows, *(int(row) for row in {row for _, row in places})])
        for letters in {letters for letters, _ in places}:
            number = sum((code - 64) * 26**power for power, code in enumerate(letters[::-1]))
            columns = max(columns, number)
        if rows * columns > _MAX_CELLS:
            raise LimitError(
                f"a sheet spans {rows:,} rows and {columns:,} columns, and the limit is "
                f"{_MAX_CELLS:,} cells. Delete stray cells, or save it as CSV"
            )
