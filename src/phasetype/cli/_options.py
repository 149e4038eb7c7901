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
from phasetype.traces._reader import read_blocks

TracePath = Annotated[Path, Argument(help="A text file with one duration a line; may be gzipped.")]
Output = Annotated[Path | None, Option("--output", "-o", help="Save the model to this JSON file.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Threads = Annotated[int | None, Option(help="By default, all cores.")]
Seed = Annotated[int, Option(help="Seed of the random starts.")]
Resolution = Annotated[
    float | None, Option(help="The clock's tick: each value stands for an interval.")
]
Rounding = Annotated[str, Option(help="How the clock rounds: nearest, down or up.")]
Below = Annotated[float | None, Option(help="Shorter durations could not enter the trace.")]
Above = Annotated[float | None, Option(help="Longer durations could not enter the trace.")]
Cap = Annotated[
    float | None, Option(help="Values from this on are right-censored, as by a timeout.")
]


def source(
    path: Path,
    resolution: float | None,
    rounding: str,
    below: float | None,
    above: float | None,
    cap: float | None,
) -> Any:
    """The file, streamed, with the way in which it was observed."""
    if resolution is None and rounding != "nearest":
        raise ValueError("--rounding needs --resolution.")
    if cap is not None and not cap > 0:
        raise ValueError(f"--censored-at is {cap}, but must be positive.")
    if resolution is None and below is None and above is None and cap is None:
        return path

    def traces() -> Iterator[ph.Trace]:
        count = 0
        for values in read_blocks(path):
            if values.size:
                observed = None if cap is None else values < cap
                try:
                    yield ph.Trace(values, None, observed, None, below, above, resolution, rounding)
                except ValueError as error:
                    later = f", after its first {count:,} values" if count else ""
                    raise ValueError(f"{path}{later}: {error}") from None
            count += values.size

    return traces()


@contextmanager
def warnings_once(as_json: bool) -> Iterator[None]:
    """A report holds the warnings, but a reader of a pipe or of JSON may not see them there."""
    with warnings.catch_warnings():
        if os.isatty(1) and not as_json:
            warnings.simplefilter("ignore", ph.FitWarning)
        yield


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False), flush=True)
