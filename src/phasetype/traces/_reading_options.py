"""The options for reading a file, checked."""

import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import date, time
from typing import Any, NamedTuple

import numpy as np

from phasetype._checks import choice, positive_number, real_number
from phasetype.traces._censoring_rules import clock
from phasetype.traces._units import UNITS

type Column = str | int

#: The options that may name a column.
ROLES = (
    "column",
    "start",
    "end",
    "weights",
    "observed",
    "censored",
    "upper",
    "truncated_below",
    "truncated_above",
)
#: With a number after it, the role of a column that `regress` reads beside the durations.
COVARIATE = "covariate "
#: Those that name a column of flags, or a condition on a column of codes; with such a condition.
MARKS = {"observed": "status=2", "censored": "status=1", "abandoned": "outcome=HANG"}
#: Those that say how a file is written, whatever it holds.
FILE_OPTIONS = (
    "decimal",
    "delimiter",
    "header",
    "comments",
    "encoding",
    "sheet",
    "format",
    "time_format",
    "time_unit",
    "unit",
    "scale",
)
#: Those for a log of customers, beside its arrivals and its service.
WORKLOAD_OPTIONS = ("where", "start", "end", "missing", "skip_invalid", *FILE_OPTIONS)
#: Those that only a log has, if its customers give up.
PATIENCE_OPTIONS = ("patience", "abandoned", "patience_scale")
_OPERATOR = re.compile("!=|<=|>=|==|=|<|>")
#: A condition up to an "or" that another follows. A value in quotes is passed over whole.
_BEFORE_OR = re.compile(
    rf"""([^=<>]+?(?>{_OPERATOR.pattern})(?>\s*(?:'.*?'|".*?")(?=\s+or\s|\s*$))?+.*?)"""
    r"\s+or\s+(?=(?:(?!\sor\s)[^=<>])+[=<>])",
    re.DOTALL | re.IGNORECASE,
)
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class Condition(NamedTuple):
    column: Column
    operator: str
    #: With = and !=, a cell is compared with each. The other operators have one.
    values: tuple[str, ...]
    #: Its text read as conditions joined by "or", if it can be. `clauses` chooses the reading.
    alternatives: tuple[Condition, ...] = ()


def _alternatives(text: str) -> tuple[Condition, ...]:
    pieces = []
    while found := _BEFORE_OR.match(text):
        pieces.append(found[1])
        text = text[found.end() :]
    return tuple(_conditions(piece)[0] for piece in (*pieces, text)) if pieces else ()


def _conditions(
    where: Any, option: str = "where", example: str = "outcome=AGENT", names: Sequence[str] = ()
) -> tuple[Condition, ...]:
    """`names` are those of the columns, which may have an operator in them."""
    found = []
    odd = sorted(filter(_OPERATOR.search, names), key=len, reverse=True)
    name = "|".join([*map(re.escape, odd), "[^=<>]+?"])
    if isinstance(where, Mapping):
        for column, value in where.items():
            several = isinstance(value, Iterable) and not isinstance(value, str)
            found.append(Condition(column, "=", tuple(map(str, value if several else [value]))))
        return tuple(found)
    is_list = isinstance(where, Iterable) and not isinstance(where, str)
    for text in where if is_list else [where]:
        parts = re.fullmatch(rf"({name})({_OPERATOR.pattern})(.*)", str(text), re.DOTALL)
        if not isinstance(text, str) or not parts:
            raise ValueError(
                f"`{option}` is {text!r:.60}, but must be a column, one of = != < <= > >=, and a "
                f"value, as in {example}."
            )
        value, operator = parts[3].strip(), parts[2].replace("==", "=")
        values: tuple[str, ...] = (value,)
        if re.fullmatch(r"'.*'|\".*\"", value):
            values = (value[1:-1],)
        elif option in ("observed", "censored") and operator in ("=", "!="):
            values = tuple(re.split(r",(?! )", value))
        alternatives = _alternatives(text) if option == "where" else ()
        found.append(Condition(parts[1].strip(), operator, values, alternatives))
    return _merged(found)


def _merged(conditions: Iterable[Condition]) -> tuple[Condition, ...]:
    """No cell equals two values, so type=A and type=B can only mean either."""
    either: dict[Column, tuple[str, ...]] = {}
    others = []
    for each in conditions:
        if each.operator == "=" and not each.alternatives:
            either[each.column] = either.get(each.column, ()) + each.values
        else:
            others.append(each)
    return (*(Condition(column, "=", values) for column, values in either.items()), *others)


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """The keywords of `open_trace`, and the columns that `fit_many` and `regress` add."""

    column: Column | None = None
    where: Any = ()
    gaps: bool = False
    start: Column | None = None
    end: Column | None = None
    unit: str | None = None
    scale: float = 1.0
    time_format: str | None = None
    weights: Column | None = None
    #: As they were given; `marks` says what they mean.
    observed: Any = None
    censored: Any = None
    upper: Column | None = None
    #: A number is a limit, and a string a column.
    truncated_below: float | str | None = None
    truncated_above: float | str | None = None
    censored_at: float | None = None
    resolution: float | None = None
    rounding: str = "nearest"
    skip_invalid: bool = False
    decimal: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    comments: bool = True
    encoding: str | None = None
    sheet: str | int | None = None
    format: str | None = None
    scheduler: Any = None
    as_of: str | None = None
    cumulative: bool | None = None
    missing: tuple[str, ...] = ()
    time_unit: str | None = None
    by: Column | None = None

    @property
    def covariates(self) -> tuple[tuple[str, bool], ...]:
        """Each with whether it is a category even if it holds numbers."""
        return ()

    @property
    def arrival(self) -> Column | None:
        """Only a `LogReadingOptions` has one."""
        return None

    @property
    def has_instants(self) -> bool:
        """Whether gaps are taken between the rows."""
        return self.gaps or self.arrival is not None

    def limits(self) -> list[float]:
        """The numbers that cells are compared with."""
        given = self.censored_at, self.truncated_below, self.truncated_above
        found = [limit for limit in given if limit is not None and not isinstance(limit, str)]
        conditions = [each for whole in self.where for each in (whole, *whole.alternatives)]
        for value in (value for condition in conditions for value in condition.values):
            with suppress(ValueError):
                found.append(float(value))
        return found

    def clauses(self, is_column: Callable[[Column], bool]) -> list[tuple[Condition, ...]]:
        """A row must meet one condition of each.

        An "or" that no column follows is part of a value, if that value may be text.
        """

        def settled(whole: Condition) -> Condition:
            is_text = whole.operator in ("=", "!=")
            if is_text and not all(is_column(each.column) for each in whole.alternatives):
                return whole._replace(alternatives=())
            return whole

        return [each.alternatives or (each,) for each in _merged(map(settled, self.where))]

    def keyword_of(self, role: str) -> str:
        if role.startswith(COVARIATE):
            return "covariates"
        return "service" if role == "column" and self.arrival is not None else role

    def marks(self, role: str, names: Sequence[str] = ()) -> Any:
        """The column or the `Condition` of one of `MARKS`, in a table with these `names`."""
        given = getattr(self, role, None)
        if isinstance(given, list | tuple) and len(given) == 1:
            given = given[0]
        if isinstance(given, str):
            is_name = given.casefold() in map(str.casefold, names)
            if is_name or not _OPERATOR.search(given) or _OPERATOR.match(given):
                return given
        elif not isinstance(given, Iterable):
            return given
        found = _conditions(given, role, MARKS[role], names)
        if len(found) != 1:
            raise ValueError(
                f"`{role}` takes one column or one condition, such as {MARKS[role]}. Give several "
                "only for several values of one column."
            )
        return found[0]

    def columns(self, names: Sequence[str] = ()) -> dict[str, Column]:
        """By the name of the option, in a table with these `names`."""
        given = {role: getattr(self, role, None) for role in (*ROLES, "by", "arrival", "patience")}
        given |= {f"{COVARIATE}{i}": name for i, (name, _) in enumerate(self.covariates)}
        for role in MARKS:
            marks = self.marks(role, names)
            given[role] = marks.column if isinstance(marks, Condition) else marks
        return {
            role: value
            for role, value in given.items()
            if isinstance(value, str) or not (value is None or role.startswith("truncated"))
        }

    def column_names(self, header: Sequence[str] = ()) -> list[str]:
        """Those that a `header` must have."""
        columns = [*self.columns(header).values(), *(condition.column for condition in self.where)]
        names = [name for name in columns if isinstance(name, str)]
        if self.has_instants or self.start is not None:  # date+time
            names = [part.strip() for name in names for part in name.split("+")]
        return [name for name in names if not name.isdecimal()]

    def changes(self) -> list[str]:
        """The keywords that are given."""
        return [f.name for f in fields(self) if getattr(self, f.name) != f.default]


@dataclass(frozen=True, kw_only=True)
class RegressionReadingOptions(ReadingOptions):
    """For durations with covariates beside them."""

    beside: tuple[tuple[str, bool], ...] = ()

    @property
    def covariates(self) -> tuple[tuple[str, bool], ...]:
        return self.beside


@dataclass(frozen=True, kw_only=True)
class LogReadingOptions(ReadingOptions):
    """For a log of customers, whose `column` is that of their service."""

    arrival: Column | None = None
    #: With `abandoned`, this is the column of the time that each customer waited.
    patience: Column | None = None
    patience_scale: float | None = None
    abandoned: Any = None


def _checked_patience(options: dict[str, Any]) -> dict[str, Any]:
    patience, abandoned, scale = map(options.get, PATIENCE_OPTIONS)
    if patience is None and abandoned is not None:
        raise ValueError(
            "`abandoned` needs `patience`, which then names the column of the time that each "
            "customer waited."
        )
    if patience is None and scale is not None:
        raise ValueError("`patience_scale` needs `patience`, the column that it multiplies.")
    return {
        "patience_scale": None if scale is None else positive_number(scale, "`patience_scale`"),
    }


def _as_cell(value: Any, option: str, expected: str) -> str:
    """As a file would have it."""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, np.datetime64):
        return str(value + np.timedelta64(0, "s"))
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError(f"{option} is {value!r:.60}, but must be {expected}.")
    return str(value).strip()


def _codes(given: Any) -> tuple[str, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    codes = given if several else [given] * (given is not None)
    return tuple(_as_cell(code, "`missing`", "a number or a word, such as -1") for code in codes)


def checked_reading(arrival: Column | None = None, /, **options: Any) -> ReadingOptions:
    known = [field.name for field in fields(ReadingOptions) if field.name != "by"]
    if arrival is not None:
        known += PATIENCE_OPTIONS
        options |= _checked_patience(options)
    for name in options.keys() - known:
        raise TypeError(f"there is no option {name!r}. The options are: {', '.join(known)}.")
    where, delimiter = options.get("where"), options.get("delimiter")
    options["where"] = () if where is None else _conditions(where)
    if isinstance(delimiter, str):
        options["delimiter"] = _DELIMITER_NAMES.get(delimiter, delimiter)
    scale = options.get("scale")
    options["scale"] = 1.0 if scale is None else positive_number(scale, "`scale`")
    options["missing"] = _codes(options.get("missing"))
    if (as_of := options.get("as_of")) is not None:
        options["as_of"] = _as_cell(as_of, "`as_of`", "a time, such as '2026-03-02 18:00'")
    reading = (
        ReadingOptions(**options)
        if arrival is None
        else LogReadingOptions(arrival=arrival, **options)
    )
    _check_columns(reading)
    _check_observation(reading)
    _check_dialect(reading)
    return reading


def _check_columns(reading: ReadingOptions) -> None:
    for role, column in reading.columns().items():
        if isinstance(column, bool) or not isinstance(column, str | numbers.Integral):
            raise ValueError(
                f"`{reading.keyword_of(role)}` is a column's name or number, not {column!r:.60}."
            )
    if not isinstance(reading.gaps, bool):
        raise ValueError("gaps is True or False. Name the timestamps with `column`.")
    if (reading.start is None) != (reading.end is None):
        advice = " For the time between rows, pass `gaps=True`." * (reading.arrival is None)
        raise ValueError(f"`start` and `end` go together.{advice}")
    if reading.start is not None and (reading.column is not None or reading.gaps):
        others = "`column` and `gaps`" if reading.arrival is None else "`service`"
        raise ValueError(f"`start` and `end` give the durations, so leave out {others}.")
    if reading.observed is not None and reading.censored is not None:
        raise ValueError("`observed` is the opposite of `censored`, so give one of them.")
    if reading.as_of is not None and reading.start is None:
        raise ValueError(
            "`as_of` is the time at which rows had no `end` yet. Pass `start` and `end`."
        )


def _check_observation(reading: ReadingOptions) -> None:
    if reading.cumulative not in (None, True, False):
        raise ValueError("cumulative is True or False. Name the counts with `weights`.")
    others = "gaps", "start", "observed", "censored", "upper", "censored_at", "resolution"
    for option in set(others) & set(reading.changes()) if reading.cumulative else ():
        raise ValueError(f"`cumulative=True` makes each row a bucket, so leave out `{option}`.")
    if reading.resolution is None and reading.rounding != "nearest":
        raise ValueError("`rounding` needs `resolution`.")
    clock(reading.resolution, reading.rounding)
    cap = reading.censored_at
    if cap is not None and not real_number(cap, "`censored_at`") > 0:
        raise ValueError(f"`censored_at` is {cap}, but must be positive.")
    below, above = (
        default if limit is None or isinstance(limit, str) else real_number(limit, "a limit")
        for limit, default in ((reading.truncated_below, 0), (reading.truncated_above, math.inf))
    )
    if not 0 <= below < above:
        raise ValueError(
            f"the truncation window is from {below:g} to {above:g}, but `truncated_below` must be "
            "zero or more, and `truncated_above` must lie above it."
        )


def _check_dialect(reading: ReadingOptions) -> None:
    for option, unit in ("`unit`", reading.unit), ("`time_unit`", reading.time_unit):
        if unit is not None and unit not in UNITS:
            choice(unit, option, dict.fromkeys(["ns", "us", "ms", "s", "min", "h", "d", "w"]))
    if reading.format is not None:
        choice(reading.format, "`format`", dict.fromkeys(["text", "jsonl", "empht"]))
    if reading.decimal not in (None, ".", ","):
        raise ValueError(f"`decimal` is {reading.decimal!r:.60}, but must be '.' or ','.")
    delimiter = reading.delimiter
    if delimiter is not None and not re.fullmatch(r'(?![\w"#.\r\n])[\x01-\x7f]', str(delimiter)):
        raise ValueError(
            f"`delimiter` is {delimiter!r:.60}, but must be one mark, such as ';', or tab or space."
        )
    if reading.encoding is not None:
        try:
            "x".encode(reading.encoding)
        except LookupError, TypeError, UnicodeError:
            raise ValueError(
                f"`encoding` is {reading.encoding!r:.60}, but must name one, such as cp1251."
            ) from None
