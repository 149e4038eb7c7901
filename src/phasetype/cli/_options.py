"""The options that commands share."""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import phasetype as ph
from phasetype.cli._flag_spelling import with_flags

TracePaths = Annotated[
    list[Path],
    Argument(
        help="Files or globs, or - for standard input: text, CSV, JSON Lines, Parquet, Arrow, "
        ".npy, Excel, EMpht's or summaries; perhaps compressed."
    ),
]
LogPaths = Annotated[
    list[Path],
    Argument(
        help="A table with a row for each customer, in any format that fit reads; or several."
    ),
]
Output = Annotated[Path | None, Option("--output", "-o", help="Save the model to this JSON file.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Threads = Annotated[int | None, Option(help="By default, all cores.")]
Seed = Annotated[int, Option(help="Seed of the random starts.")]


@contextmanager
def warnings_once(as_json: bool, *others: type[Warning]) -> Iterator[None]:
    """A report holds the warnings, but a reader of a pipe or of JSON may not see them there."""
    with warnings.catch_warnings():
        if os.isatty(1) and not as_json:
            warnings.simplefilter("ignore", ph.FitWarning)
            for category in others:
                warnings.simplefilter("ignore", category)
        yield


def as_typed(value: Any) -> Any:
    """An argument whose letters the locale lacks, read as UTF-8. A file keeps the name it has."""
    if isinstance(value, list):
        return list(map(as_typed, value))
    if not isinstance(value, str) or value.isascii() or os.path.lexists(value):
        return value
    return value.encode(errors="surrogateescape").decode(errors="surrogateescape")


def print_text(result: object) -> None:
    print(with_flags(str(result)), flush=True)


def _with_flags_in_remarks(part: Any, is_remark: bool = False) -> Any:
    if isinstance(part, dict):
        remarks = "warnings", "notes", "error"
        return {key: _with_flags_in_remarks(each, key in remarks) for key, each in part.items()}
    if isinstance(part, list | tuple) and part and not isinstance(part[0], float):
        return [_with_flags_in_remarks(each, is_remark) for each in part]
    return with_flags(part) if is_remark and isinstance(part, str) else part


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(_with_flags_in_remarks(document), allow_nan=False), flush=True)
