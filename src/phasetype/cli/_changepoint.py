"""`phasetype changepoint`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import phasetype as ph
from phasetype.cli import _options as shared
from phasetype.cli._options import option, seed_option
from phasetype.cli._printing import print_json, print_text
from phasetype.cli._reading_flags import ReadingFlags, reads_files
from phasetype.cli._time_argument import model_of_a_time

_TEST = "What the p-value assumes"


@reads_files
def changepoint(
    trace: shared.TracePaths,
    reading: ReadingFlags,
    as_json: shared.Json = False,
    shape: Annotated[
        int,
        option(
            "N",
            "The durations are Erlang times with this many phases. With 1 they are exponential.",
            under=_TEST,
        ),
    ] = 1,
    model: Annotated[
        Path | None,
        option(
            "FILE",
            "The durations have the shape of the model in this file, at any scale. Give it in "
            "place of --shape.",
            under=_TEST,
        ),
    ] = None,
    seed: Annotated[int, seed_option("Seed the simulation that gives the p-value.", _TEST)] = 0,
) -> None:
    """Find where the rate of a trace changed.

    The command finds the likeliest single change in durations that are in their order. It prints
    the rates before and after, each of which is one over the mean duration, and a p-value. A small
    p-value means that independent durations would rarely show such a change by chance.

    Examples:
        # Find where requests began to arrive at another rate.
        phasetype dataset requests requests.csv
        phasetype changepoint requests.csv --column timestamp --gaps
    """
    if model is not None and shape != 1:
        raise ValueError("give --shape or --model, not both.")
    result = ph.change_point(
        reading.open(trace), shape if model is None else model_of_a_time(model), rng=seed
    )
    if as_json:
        return print_json(asdict(result))
    print_text(result)
