"""How people write numbers, durations and moments in time."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta
from decimal import Context, Decimal
from typing import Literal, NamedTuple

from phasetype.traces._units import UNITS as UNITS

type Kind = Literal["empty", "number", "duration", "time", "text"]

MISSING = ("", "NA", "N/A", "#N/A", "NaN", "NaT", "<NA>", "NULL", "(null)", "None", "\\N", "-")
_MISSING = {word.lower() for word in MISSING}
#: Between thousands, whatever the decimal mark.
SPACERS = "'\u2019\u00a0\u202f\u2009"
#: One separator before three digits may be a decimal mark or part thousands.
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
#: The values of `time_format` that say what 2:46 is.
CLOCK_FORMATS = ("%H:%M", "%M:%S")
PADDING = ' \t\r\n\v\f\u00a0\u3000\ufeff"'

_EXACT = Context(prec=40, traps=[])
_AMOUNT = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d{1,3})?"
_TERM = re.compile(rf"({_AMOUNT})\s*([a-z\u00b5\u03bc]+)[\s,]*")
_CLOCK = re.compile(r"(\d+):([0-5]?\d)(?::([0-5]?\d))?([.,]\d+)?(?:\s*([ap])m)?")
_ISO_SPAN = re.compile(r"p(\d+[wd])?(?:t((?:[\d.,]+[hms])+))?")

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOMENT = re.compile(
    r"\[?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?!\d{1,3} \d+ \d{1,3}\b)"  # which are three columns
    r"(\d{1,4}|[a-z]{3,9})([-/. ])(\d{1,2}|[a-z]{3,9}),?\2(\d{1,4})"
    r"(?:(?:t|:|,? +)(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?\s?(?:([ap])m)?"
    r" ?(?:(z|utc|gmt|[+-]\d\d(?::?\d\d)?)(?:(?<=\d) [a-z]{3,5})?)?)?\]?"
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
#: In seconds from 1970. Eight digits that lie further off are a date in another order.
_CENTURIES = 130 * 365 * 86400


class BadCellError(ValueError):
    """Its text follows "the value is 'x', "."""


class AmbiguousCellError(BadCellError):
    """Skipping such cells would bias the trace, so only an option settles them."""


def number_pattern(mark: str, separators: str) -> str:
    """For both `re` and pyarrow. Without a `mark` it matches whole numbers."""
    fraction = rf"(?:[{mark}]\d*)?" if mark else ""
    plain = rf"\d+{fraction}" + (rf"|[{mark}]\d+" if mark else "")
    grouped = rf"[1-9]\d{{0,2}}(?:[{separators}]\d{{3}})+{fraction}"
    return rf"[+-]?(?:(?:{plain})(?:[eE][+-]?\d+)?|{grouped})"


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


NUMBERS = {mark: number_pattern(mark, f" {SPACERS}{other_mark(mark)}") for mark in ".,"}
_NUMBERS = {mark: re.compile(pattern) for mark, pattern in NUMBERS.items()}


def possible_marks(cell: str) -> str:
    """The decimal marks with which the cell is a number."""
    return "".join(mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(cell))


def spelled(number: float, mark: str | None) -> str:
    """A number that a file holds as such, as a cell that cannot be read in another way."""
    text = repr(number).replace(".", mark or ".")
    return text + "e0" if EITHER_WAY.fullmatch(text) else text


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def kind_of(cell: str) -> Kind:
    if is_missing(cell):
        return "empty"
    if possible_marks(cell) or re.fullmatch(r"[+-]?(?:inf|infinity|\d[\d_]*\.?\d*)", cell.lower()):
        return "number"
    if _MOMENT.fullmatch(cell.lower()):
        return "time"
    try:
        return "text" if nanoseconds(cell, None) is None else "duration"
    except AmbiguousCellError:
        return "duration"


def in_unit(span: Decimal, unit: int) -> float:
    return float(_EXACT.divide(span, unit))


def nanoseconds(cell: str, time_format: str | None) -> Decimal | None:
    """Of 150ms, 1h 30min, 0:02:46, 2 days 01:00:00 or PT1.5S. None if it is no such thing."""
    # pyarrow has no cast from text to durations.
    text = cell.lower()
    if iso := _ISO_SPAN.fullmatch(text):
        text = "".join(iso.groups(""))
    sign, text = (-1, text[1:]) if text.startswith("-") else (1, text)
    text = re.sub(r"^(\d+)[-.](?=\d\d:\d\d:\d\d)", r"\1d ", text)  # as Slurm and .NET write days
    total, at = Decimal(0), 0
    while (term := _TERM.match(text, at)) and term[2] in UNITS:
        if "," in term[1] and EITHER_WAY.fullmatch(term[1]):
            raise AmbiguousCellError(
                "whose comma may be a decimal mark or a thousands separator. Pass `decimal`."
            )
        total = _EXACT.fma(Decimal(term[1].replace(",", ".")), UNITS[term[2]], total)
        at = term.end()
    if clock := _CLOCK.fullmatch(text, at):
        total = _EXACT.fma(_clock_seconds(clock, time_format), 10**9, total)
    elif at < len(text) or at == 0:
        return None
    return _EXACT.multiply(sign, total)


def _clock_seconds(clock: re.Match[str], time_format: str | None) -> Decimal:
    first, second, third, fraction, half = clock.groups()
    if third is None and not (fraction or half or time_format in CLOCK_FORMATS):
        raise AmbiguousCellError(
            "which may be hours and minutes, or minutes and seconds. "
            'Pass `time_format="%H:%M"` or `time_format="%M:%S"`.'
        )
    if third is None and not half and time_format != "%H:%M":
        first, second, third = "0", first, second
    hours = _hour(int(first[:30]), half)
    whole = 3600 * hours + 60 * int(second[:30]) + int(third or 0)
    return Decimal(f"{whole}.{(fraction or '.0')[1:]}")


def _hour(hour: int, half: str | None) -> int:
    return hour % 12 + 12 * (half == "p") if half else hour


class Moment(NamedTuple):
    #: Since 1970, in UTC if it is `zoned`.
    seconds: int
    nanoseconds: int
    zoned: bool


class DateOrder:
    """What dates such as 31/01/24 have shown of the order of day, month and year."""

    def __init__(self) -> None:
        self.day_first: bool | None = None
        #: Those with a short year, in days: if it comes last, and if it comes first.
        self._days: tuple[set[float], set[float]] = set(), set()
        #: Whether the dates would then lie closer together, as 26/03/01 and 26/03/02 do.
        self.may_start_with_year = False

    def learn(self, dates: Iterable[str]) -> None:
        for cell in dates:
            self._add(cell)
        last, first = (
            math.inf if math.inf in days or not days else max(days) - min(days)
            for days in self._days
        )
        self.may_start_with_year = first < last

    def _add(self, cell: str) -> None:
        parts = _MOMENT.fullmatch(cell.lower())
        if not parts or not parts[1].isdigit() or len(parts[1]) > 2:
            return
        a, _, b, c = parts.groups()[:4]
        if self.day_first is None and b.isdigit():
            self.day_first = True if int(a) > 12 else False if int(b) > 12 else None
        if len(c) == 2:
            for days, (year, day) in zip(self._days, ((c, a), (a, c)), strict=True):
                try:
                    days.add(_midnight(year, b, day).toordinal())
                except ValueError:
                    days.add(math.inf)


def _midnight(year: str, month: str, day: str) -> datetime:
    """A year of two digits lies between 1969 and 2068, as for strptime."""
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
    full = int(year) if len(year) > 2 else 1969 + (int(year) - 69) % 100
    return datetime(full, number, int(day), tzinfo=UTC)


def moment(cell: str, order: DateOrder) -> Moment | None:
    """A date, perhaps with a time and an offset, in any usual form. None if it is no such thing."""
    # dateutil orders day and month anew in each cell, and it and fromisoformat drop nanoseconds.
    if not (parts := _MOMENT.fullmatch(cell.lower())):
        return None
    hour, minute, second, fraction, half, zone = parts.groups()[4:]
    year, month, day = _date(parts[1], parts[2], parts[3], parts[4], order)
    try:
        clock = time(_hour(int(hour or 0), half), int(minute or 0), int(second or 0))
        since = datetime.combine(_midnight(year, month, day), clock, UTC) - _EPOCH
    except ValueError:
        is_swapped = len(parts[1]) < 3 and (month + day).isdigit() and int(day) <= 12 < int(month)
        advice = " Its day and month may be in the other order: pass `time_format`." * is_swapped
        raise BadCellError(f"which is no valid date and time.{advice}") from None
    if zone and zone[0] in "+-":
        offset = timedelta(hours=int(zone[1:3]), minutes=int(zone[3:].lstrip(":") or 0))
        since -= offset if zone[0] == "+" else -offset
    return Moment(since // timedelta(seconds=1), int(f"{fraction or '':0<9.9}"), bool(zone))


def _date(a: str, between: str, b: str, c: str, order: DateOrder) -> tuple[str, str, str]:
    """The year, month and day."""
    if len(a) == 4 and a.isdigit():
        return a, b, c
    day_first = order.day_first
    if not (a + b).isdigit():
        day_first = a.isdigit()
    elif day_first is None and between == ".":
        day_first = True
    if day_first is None or len(c) not in (2, 4) or (len(c) == 2 and order.may_start_with_year):
        month, year = "%m" if (a + b).isdigit() else "%b", "%Y" if len(c) == 4 else "%y"
        raise AmbiguousCellError(
            "which does not show the order of day, month and year. "
            f"Pass `time_format`, such as '{between.join(['%d', month, year])}', with "
            "' %H:%M' or ' %H:%M:%S' after it if the cells have a time."
        )
    return (c, b, a) if day_first else (c, a, b)


def digit_date_formats(cells: list[str]) -> list[str]:
    """Those that read the most of dates such as 990201. The one that spans least comes first."""
    days: dict[str, list[int]] = {}
    for year, width in ("%y", 6), ("%Y", 8):
        digits = [cell for cell in cells if len(cell) == width and cell.isdecimal()]
        for form in f"{year}%m%d", f"%d%m{year}", f"%m%d{year}":
            for cell in digits:
                with suppress(BadCellError):
                    if abs(seconds := formatted_moment(cell, form).seconds) < _CENTURIES:
                        days.setdefault(form, []).append(seconds)
    most = max(map(len, days.values()), default=0)
    forms = (form for form in days if len(days[form]) == most)
    return sorted(forms, key=lambda form: max(days[form]) - min(days[form]))


def formatted_moment(cell: str, time_format: str) -> Moment:
    # pyarrow's strptime has no %f, and takes 24 for the year 0024 under %Y.
    if "%Z" in time_format.replace("%%", ""):
        return _with_a_zone_name(cell, time_format)
    try:
        found = datetime.strptime(cell, time_format)
    except ValueError, re.error:
        raise BadCellError(f"which does not match `time_format={time_format!r}`.") from None
    since = found.replace(tzinfo=found.tzinfo or UTC) - _EPOCH
    return Moment(since // timedelta(seconds=1), 1000 * since.microseconds, bool(found.tzinfo))


def _with_a_zone_name(cell: str, time_format: str) -> Moment:
    """strptime would take the names of this machine's zone, and then ignore them."""
    for name in re.findall(r"[A-Za-z]+", cell)[::-1]:
        try:
            found = formatted_moment(
                cell, "%%".join(part.replace("%Z", name) for part in time_format.split("%%"))
            )
        except BadCellError:
            continue
        if found.zoned or name.lower() in ("utc", "gmt", "z"):
            return found._replace(zoned=True)
        raise AmbiguousCellError(
            f"whose zone {name} has no certain offset, since such names are not unique. Write the "
            f"times with an offset, such as +01:00. If all have this one zone, put {name} in the "
            "place of %Z."
        )
    raise BadCellError(f"which does not match `time_format={time_format!r}`.")
