"""How an option is declared, and those that commands share."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

#: Headings in --help that several commands have.
MODEL = "The kind of model"
_RUN = "Speed and randomness"


def option(metavar: str, text: str, *flags: str, under: str | None = None) -> Any:
    """An option that takes a value. `under` is its heading in --help, unless it is a common one."""
    return Option(*flags, metavar=metavar, help=text, rich_help_panel=under)


def switch(flag: str, text: str, under: str | None = None) -> Any:
    return Option(flag, help=text, rich_help_panel=under)


def argument(metavar: str, text: str) -> Any:
    return Argument(metavar=metavar, help=text)


def output_option(text: str) -> Any:
    return option("FILE", text, "--output", "-o")


def seed_option(text: str, under: str | None = _RUN) -> Any:
    return Option(metavar="N", help=text, rich_help_panel=under, callback=_checked_seed)


def _checked_seed(seed: int | None) -> int | None:
    """The library would advise a NumPy Generator."""
    if seed is not None and seed < 0:
        raise ValueError(f"--seed is {seed}, but must be a whole number, zero or more.")
    return seed


def one_of(names: Iterable[str]) -> str:
    """Such as "a, b or c"."""
    *others, last = names
    return f"{', '.join(others)} or {last}"


def as_typed(value: Any) -> Any:
    """An argument whose letters the locale lacks, read as UTF-8. A file keeps the name it has."""
    if isinstance(value, list):
        return list(map(as_typed, value))
    if not isinstance(value, str) or value.isascii() or os.path.lexists(value):
        return value
    return value.encode(errors="surrogateescape").decode(errors="surrogateescape")


TracePaths = Annotated[
    list[Path],
    argument(
        "TRACE",
        "Read the durations from these files or globs, or from standard input for -. A file may be "
        "plain text, CSV, JSON Lines, Parquet, Arrow, .npy, Excel, EMpht's input or a summary, and "
        "it may be compressed.",
    ),
]
Output = Annotated[Path | None, output_option("Save the model to this JSON file.")]
Report = Annotated[
    Path | None,
    option("FILE", "Also write a report with plots to this HTML file. It needs matplotlib."),
]
Json = Annotated[bool, switch("--json", "Print one JSON object in place of the text.")]
Threads = Annotated[
    int | None,
    option(
        "N",
        "Use this many threads, which never changes the result. The default is "
        "PHASETYPE_THREADS if that is set, or else the cores that are free.",
        under=_RUN,
    ),
]
Seed = Annotated[int, seed_option("Seed the random starts with this number.")]
Objective = Annotated[
    str,
    option(
        "NAME",
        "Say what to maximise: likelihood, or queue for a service time whose waits you will "
        "predict. That gives long values the weight that they have in a wait.",
        under=MODEL,
    ),
]
