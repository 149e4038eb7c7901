"""The flags that say how to read a file, declared once for all commands.

    @reads_files
    def command(trace: TracePaths, reading: ReadingFlags, ...) -> None:
        ph.fit(reading.open(trace))

A parameter `other_reading` gives the same flags for a second file, as --other-column and so on.
"""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Option

import phasetype as ph
from phasetype.cli import _flag_spelling
from phasetype.cli._options import as_typed
from phasetype.traces._reading_options import FILE_OPTIONS, PATIENCE_OPTIONS, WORKLOAD_OPTIONS, flag


class _Flag(NamedTuple):
    kind: Any
    metavar: str | None
    help: str


_FLAGS = {
    "column": _Flag(str, "COLUMN", "The durations' column: its name, or its number from 1."),
    "where": _Flag(
        list[str], "CONDITION", "Keep rows such as outcome=AGENT or 'size>0'; repeat it."
    ),
    "gaps": _Flag(bool, None, "The column holds timestamps: take the times between them."),
    "start": _Flag(str, "COLUMN", "Timestamps, to take from those of --end."),
    "end": _Flag(str, "COLUMN", "Timestamps at which the durations end."),
    "as_of": _Flag(str, "TIME", "When the file was made: rows without an --end are censored then."),
    "time_unit": _Flag(str, "UNIT", "That of timestamps that are numbers, such as s or ms."),
    "unit": _Flag(str, "UNIT", "Give gaps and cells such as 150ms in ns, us, ms, s, min, h or d."),
    "scale": _Flag(float, "FACTOR", "Multiply the durations by this, as 0.001 for ms to s."),
    "time_format": _Flag(str, "FORMAT", "Of unclear timestamps, such as '%d/%m/%Y %H:%M'."),
    "weights": _Flag(str, "COLUMN", "How many observations each row counts as."),
    "cumulative": _Flag(
        bool, None, "Each row counts all durations up to its value, as Prometheus' buckets do."
    ),
    "observed": _Flag(
        list[str], "COLUMN[=VALUE]", "1 where the duration ended, or its code, as in status=2."
    ),
    "censored": _Flag(list[str], "COLUMN[=VALUE]", "The opposite of --observed."),
    "upper": _Flag(str, "COLUMN", "The duration lies between the value and this."),
    "resolution": _Flag(float, None, "The clock's tick: each value stands for an interval."),
    "rounding": _Flag(str, None, "How the clock rounds: nearest (the default), down or up."),
    "truncated_below": _Flag(str, "NUMBER|COLUMN", "Shorter durations could not enter the trace."),
    "truncated_above": _Flag(str, "NUMBER|COLUMN", "Longer durations could not enter the trace."),
    "censored_at": _Flag(float, None, "Values from this on are right-censored, as by a timeout."),
    "missing": _Flag(list[str], "CODE", "A cell that stands for no value, such as -1; repeat it."),
    "skip_invalid": _Flag(bool, None, "Leave out invalid rows, and count them."),
    "decimal": _Flag(str, "MARK", "The decimal mark, . or , if the file leaves it open."),
    "delimiter": _Flag(str, "MARK", "What parts the columns, such as ';', tab or space."),
    "header": _Flag(bool, None, "Whether the table has a header. By default its content decides."),
    "comments": _Flag(bool, None, "Whether a line such as #7,... is a comment."),
    "encoding": _Flag(str, "NAME", "The code page of text that is not Unicode, such as cp1251."),
    "sheet": _Flag(str, "SHEET", "A workbook's sheet: its name, or its number from 1."),
    "format": _Flag(str, "NAME", "text, jsonl or empht, if the content does not show it."),
    "scheduler": _Flag(str, "ADDRESS", "Summarize the files on this Dask cluster."),
}
#: Those that only a log of customers takes.
_LOG_FLAGS = {
    "patience": _Flag(
        str, "COLUMN", "How long each will wait; with --abandoned, how long each did."
    ),
    "abandoned": _Flag(
        list[str], "CONDITION", "Who gave up, such as outcome=HANG; or a column of 1 and 0."
    ),
    "patience_scale": _Flag(float, "FACTOR", "Multiply the times of --patience by this."),
}
_WITH_OPPOSITE = ("header", "comments", "cumulative")
#: The flags of a second file that its command's help lists.
_LISTED = ("column", "where", "gaps", "scale")


@dataclass(frozen=True)
class FileFlags:
    """Those that say how a file is written, whatever it holds."""

    #: By the keywords of `open_trace`.
    given: dict[str, Any]
    prefix: str = ""

    def refuse(self, reason: str) -> None:
        """For a file that is not read, if it was given flags."""
        for name in self.given:
            raise ValueError(f"{flag(self.prefix + name)} says how to read a file, but {reason}.")


class LogFlags(FileFlags):
    """Those for a log of customers."""


class ReadingFlags(FileFlags):
    """All that a trace takes."""

    def open(self, paths: Path | list[Path]) -> ph.TraceFile:
        limits: dict[str, Any] = {
            name: _number_or_name(value)
            for name, value in self.given.items()
            if name.startswith("truncated")
        }
        return ph.open_trace(paths, **self.given | limits)


_OPTIONS_OF = {
    FileFlags: FILE_OPTIONS,
    LogFlags: (*PATIENCE_OPTIONS, *WORKLOAD_OPTIONS),
    ReadingFlags: tuple(_FLAGS),
}


def for_second_file(message: str, role: str) -> str:
    """A message about a file, with --other-column in the place of --column, and so on."""
    names = "|".join(flag(name)[2:] for name in _FLAGS)
    return re.sub(
        rf"(?<![\w-])--((?:no-)?(?:{names}))(?![\w-])",
        rf"--{role}-\1",
        _flag_spelling.with_flags(message),
    )


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _parameter(prefix: str, name: str) -> inspect.Parameter:
    kind, metavar, text = (_FLAGS | _LOG_FLAGS)[name]
    spelling = flag(prefix + name)
    if name in _WITH_OPPOSITE:
        spelling += "/" + flag(f"{prefix}no_{name}")
    if prefix:
        text = f"As {flag(name)}, for the {prefix[:-1]}."
        text += " Every flag for reading has such a twin." * (name == _LISTED[-1])
    hidden = bool(prefix) and name not in _LISTED
    option = Option(spelling, metavar=metavar, help=text, hidden=hidden, show_default=False)
    return inspect.Parameter(
        prefix + name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Puts flags in the place of each parameter whose type is a kind of `FileFlags`."""
    own, groups = [], {}
    for parameter in inspect.signature(command).parameters.values():
        if parameter.annotation in tuple(_OPTIONS_OF):
            names = _OPTIONS_OF[parameter.annotation]
            groups[parameter] = parameter.name.removesuffix("reading"), names
        else:
            own.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        arguments = {name: as_typed(value) for name, value in arguments.items()}
        for parameter, (prefix, names) in groups.items():
            values = {name: arguments.pop(prefix + name) for name in names}
            given = {name: value for name, value in values.items() if value not in (None, [])}
            arguments[parameter.name] = parameter.annotation(given, prefix)
        command(**arguments)

    flags = [_parameter(prefix, name) for prefix, names in groups.values() for name in names]
    with_flags.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
    return with_flags


def counts(trace: ph.TraceFile) -> dict[str, int]:
    """For --json: the rows that the reading left out."""
    return {"missing": trace.missing, "skipped": trace.skipped}
