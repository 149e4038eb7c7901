"""The flags that say how to read a file, declared once for all commands.

    @reads_files
    def command(trace: TracePaths, reading: ReadingFlags, ...) -> None:
        ph.fit(reading.open(trace))

A parameter `other_reading` gives the same flags for a second file, as --other-column and so on.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Option

import phasetype as ph
from phasetype.cli._flag_spelling import flag, flags_of_file
from phasetype.cli._options import as_typed
from phasetype.traces._reading_options import FILE_OPTIONS, PATIENCE_OPTIONS, WORKLOAD_OPTIONS


class _Flag(NamedTuple):
    kind: Any
    metavar: str | None
    help: str


GIVING_UP = "Customers who give up"
#: By their heading in --help. The first are among a command's common options.
_GROUPS: dict[str | None, dict[str, _Flag]] = {
    None: {
        "column": _Flag(
            str,
            "COLUMN",
            "Read the durations from this column. Give its name, or its number from 1. You need "
            "this if the file has several columns of numbers.",
        ),
        "where": _Flag(
            list[str],
            "CONDITION",
            "Keep only the rows that meet a condition, such as outcome=AGENT or 'size>0'. Repeat "
            "it for several that must all hold. Join alternatives with or, as in "
            "'outcome!=HANG or wait>0'.",
        ),
        "gaps": _Flag(bool, None, "The column holds timestamps, so take the times between them."),
    },
    GIVING_UP: {
        "patience": _Flag(
            str,
            "COLUMN",
            "This column says how long each customer is willing to wait. With --abandoned, it "
            "says how long each did wait.",
        ),
        "abandoned": _Flag(
            list[str],
            "CONDITION",
            "Those who gave up meet this condition, such as outcome=HANG. You may also name a "
            "column of 1 and 0.",
        ),
        "patience_scale": _Flag(float, "FACTOR", "Multiply the times of --patience by this."),
    },
    "Timestamps and units": {
        "start": _Flag(str, "COLUMN", "Each duration begins at the timestamp in this column."),
        "end": _Flag(str, "COLUMN", "Each duration ends at the timestamp in this column."),
        "as_of": _Flag(
            str,
            "TIME",
            "The file was made at this time. A row without an --end then counts as having lasted "
            "at least until it.",
        ),
        "time_format": _Flag(
            str, "FORMAT", "Read unclear timestamps in this format, such as '%d/%m/%Y %H:%M'."
        ),
        "time_unit": _Flag(
            str, "UNIT", "Timestamps that are plain numbers have this unit, such as s or ms."
        ),
        "unit": _Flag(
            str,
            "UNIT",
            "Give the differences of timestamps, and cells such as 150ms, in this unit: ns, us, "
            "ms, s, min, h, d or w. The default is s.",
        ),
        "scale": _Flag(
            float, "FACTOR", "Multiply the durations by this, such as 0.001 to turn ms into s."
        ),
    },
    "Counted, censored, rounded and truncated values": {
        "weights": _Flag(str, "COLUMN", "This column says how many observations a row counts as."),
        "cumulative": _Flag(
            bool,
            None,
            "Say whether each row counts all durations up to its value, as the buckets of "
            "Prometheus do.",
        ),
        "observed": _Flag(
            list[str],
            "COLUMN[=VALUE]",
            "This column has 1 where the duration ended, and 0 where it is censored, which means "
            "that it lasted at least so long. For another code than 1, write status=2.",
        ),
        "censored": _Flag(
            list[str],
            "COLUMN[=VALUE]",
            "This is the opposite of --observed: it marks the durations that had not ended.",
        ),
        "censored_at": _Flag(
            float, "NUMBER", "Values of this size or more were cut short, as by a timeout."
        ),
        "upper": _Flag(
            str, "COLUMN", "Each duration lies between its value and the one in this column."
        ),
        "resolution": _Flag(
            float,
            "TICK",
            "The clock rounds to multiples of this, so each value stands for an interval.",
        ),
        "rounding": _Flag(
            str, "WAY", "Say how that clock rounds: nearest, down or up. The default is nearest."
        ),
        "truncated_below": _Flag(
            str, "NUMBER|COLUMN", "Durations shorter than this could not enter the trace."
        ),
        "truncated_above": _Flag(
            str, "NUMBER|COLUMN", "Durations longer than this could not enter the trace."
        ),
    },
    "How the file is read": {
        "missing": _Flag(
            list[str],
            "CODE",
            "A cell with this code, such as -1, stands for no value. Repeat it for several.",
        ),
        "skip_invalid": _Flag(
            bool, None, "Leave out invalid rows and count them, rather than stop at the first."
        ),
        "delimiter": _Flag(
            str,
            "MARK",
            "This mark separates the columns, such as ';', tab or space. By default the content "
            "decides.",
        ),
        "decimal": _Flag(
            str, "MARK", "Give the decimal mark, '.' or ',', if the content leaves it open."
        ),
        "header": _Flag(
            bool,
            None,
            "Say whether the first row names the columns. By default its content decides.",
        ),
        "comments": _Flag(
            bool, None, "Say whether a line that starts with # is a comment. By default it is."
        ),
        "encoding": _Flag(
            str, "NAME", "Text that is not Unicode has this code page, such as cp1251."
        ),
        "sheet": _Flag(
            str, "SHEET", "Read this sheet of a workbook. Give its name, or its number from 1."
        ),
        "format": _Flag(
            str, "NAME", "Name the format if the content does not show it: text, jsonl or empht."
        ),
        "scheduler": _Flag(
            str,
            "ADDRESS",
            "Summarize the files on the Dask cluster at this address. A command that needs more "
            "than their summary reads them on this computer.",
        ),
    },
}
_FLAGS = {name: each for flags in _GROUPS.values() for name, each in flags.items()}
_HEADINGS = {name: heading for heading, flags in _GROUPS.items() for name in flags}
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
        with flags_of_file(self.prefix):
            return ph.open_trace(paths, **self.given | limits)


_OPTIONS_OF = {
    FileFlags: FILE_OPTIONS,
    LogFlags: (*PATIENCE_OPTIONS, *WORKLOAD_OPTIONS),
    ReadingFlags: tuple(name for name in _FLAGS if name not in PATIENCE_OPTIONS),
}


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _parameter(prefix: str, name: str) -> inspect.Parameter:
    (kind, metavar, text), heading = _FLAGS[name], _HEADINGS[name]
    spelling = flag(prefix + name)
    if name in _WITH_OPPOSITE:
        spelling += "/" + flag(f"{prefix}no_{name}")
    if prefix:
        text = f"This is {flag(name)} for that file."
        heading = (
            f"How the file of {flag(prefix[:-1])} is read\nEvery flag that says how to read a "
            f"trace has a twin like these, such as {flag(prefix + 'delimiter')}."
        )
    option = Option(
        spelling,
        metavar=metavar,
        help=text,
        hidden=bool(prefix) and name not in _LISTED,
        show_default=False,
        rich_help_panel=heading,
    )
    return inspect.Parameter(
        prefix + name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Puts flags in the place of each parameter whose type is a kind of `FileFlags`."""
    # The help lists options in this order: the common flags in that place, and the others last.
    first: list[inspect.Parameter] = []
    last: list[inspect.Parameter] = []
    groups = {}
    for parameter in inspect.signature(command).parameters.values():
        if parameter.annotation in tuple(_OPTIONS_OF):
            prefix, names = (
                parameter.name.removesuffix("reading"),
                _OPTIONS_OF[parameter.annotation],
            )
            groups[parameter] = prefix, names
            for name in filter(names.__contains__, _FLAGS):
                (last if prefix or _HEADINGS[name] else first).append(_parameter(prefix, name))
        else:
            first.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))

    @functools.wraps(command)
    def expanded(**arguments: Any) -> None:
        arguments = {name: as_typed(value) for name, value in arguments.items()}
        for parameter, (prefix, names) in groups.items():
            values = {name: arguments.pop(prefix + name) for name in names}
            given = {name: value for name, value in values.items() if value not in (None, [])}
            arguments[parameter.name] = parameter.annotation(given, prefix)
        command(**arguments)

    expanded.__signature__ = inspect.Signature(first + last)  # type: ignore[attr-defined]
    expanded.__annotations__ = {each.name: each.annotation for each in first + last}
    return expanded


def counts(trace: ph.TraceFile) -> dict[str, int]:
    """For --json: the rows that the reading left out."""
    return {"missing": trace.missing, "skipped": trace.skipped}
