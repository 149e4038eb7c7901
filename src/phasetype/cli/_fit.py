"""`phasetype fit` and `phasetype compare`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

import phasetype as ph
from phasetype._checks import whole_number
from phasetype._text import figure, table
from phasetype.cli import _options as shared
from phasetype.cli._output import check_output
from phasetype.fitting._request import FAMILIES

_METHODS = (
    "auto (accelerated), em or em-rk4; to match moments, minimal, two-moments, telek-heindl, "
    "erlang-coxian or erlang-coxian-positive; for phases in a row, also moments, sommereder or "
    "algorithm-1."
)


def fit(
    trace: shared.TracePath,
    phases: Annotated[
        int | None, Option("--phases", "-p", help="By default the data choose.")
    ] = None,
    family: Annotated[str, Option(help=f"One of: {', '.join(FAMILIES)}.")] = "acyclic",
    method: Annotated[str, Option(help=_METHODS)] = "auto",
    shapes: Annotated[
        str | None, Option(help="Of a hyper-Erlang's branches, such as 1,3,4.")
    ] = None,
    branches: Annotated[int | None, Option(help="How many branches a hyper-Erlang has.")] = None,
    output: shared.Output = None,
    as_json: shared.Json = False,
    resolution: shared.Resolution = None,
    rounding: shared.Rounding = "nearest",
    truncated_below: shared.Below = None,
    truncated_above: shared.Above = None,
    censored_at: shared.Cap = None,
    bootstrap: Annotated[
        int | None, Option(help="Add 95% intervals, from so many replicates.")
    ] = None,
    init: Annotated[Path | None, Option(help="Start from this model file.")] = None,
    starts: Annotated[int | None, Option(help="How many random starts to try.")] = None,
    max_iter: Annotated[int | None, Option(help="The limit on iterations.")] = None,
    tol: Annotated[
        float | None, Option(help="Stop at this gain in log-likelihood per value.")
    ] = None,
    exact: Annotated[bool, Option("--exact", help="Fit every value, not the summary.")] = False,
    threads: shared.Threads = None,
    seed: shared.Seed = 0,
) -> None:
    """Fit a phase-type distribution to a trace."""
    if output is not None:
        check_output(output, trace, "trace")
    if bootstrap is not None:
        whole_number(bootstrap, "--bootstrap", 2, 10**6)
    with shared.warnings_once(as_json):
        result = ph.fit(
            shared.source(
                trace, resolution, rounding, truncated_below, truncated_above, censored_at
            ),
            phases,
            family,
            method,
            init=None if init is None else ph.load(init),
            starts=starts,
            max_iter=max_iter,
            tol=tol,
            exact=exact,
            threads=threads,
            rng=seed,
            progress=os.isatty(2),
            shapes=None if shapes is None else _whole_numbers(shapes),
            branches=branches,
        )
    if output is not None:
        result.dist.save(output)
    intervals = {} if bootstrap is None else _intervals(result, bootstrap, seed)
    if as_json:
        return shared.print_json(
            result._document() | ({"bootstrap": intervals} if intervals else {})
        )
    print(result, flush=True)
    if intervals:
        rows = [[name, *map(figure, ends.values())] for name, ends in intervals.items()]
        listed = table([["", "model", "low", "high"], *rows])
        print(f"\n95% intervals, from {bootstrap:,} replicates\n{listed}", flush=True)


def _whole_numbers(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise ValueError(
            f"--shapes is {text!r:.60}, but must be whole numbers, such as 1,3,4."
        ) from None


def _intervals(result: ph.FitResult, replicates: int, seed: int) -> dict[str, dict[str, float]]:
    levels = (0.5, 0.9, 0.99, 0.999)
    found = ph.bootstrap(
        result, lambda d: [d.mean(), d.std(), *d.ppf(levels)], replicates, rng=seed
    )
    names = ["mean", "std", *(f"{100 * q:g}% quantile" for q in levels)]
    rows = zip(names, found.estimate, found.low, found.high, strict=True)
    return {name: {"estimate": own, "low": low, "high": high} for name, own, low, high in rows}


def compare(
    trace: shared.TracePath,
    phases: Annotated[
        int | None, Option("--phases", "-p", help="By default each family chooses.")
    ] = None,
    family: Annotated[
        list[str] | None,
        Option(help="A family, or family:method; repeat it. By default, all continuous ones."),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Save the best model to this JSON file.")
    ] = None,
    as_json: shared.Json = False,
    resolution: shared.Resolution = None,
    rounding: shared.Rounding = "nearest",
    truncated_below: shared.Below = None,
    truncated_above: shared.Above = None,
    censored_at: shared.Cap = None,
    threads: shared.Threads = None,
    seed: shared.Seed = 0,
) -> None:
    """Fit every family to a trace, and rank them."""
    if output is not None:
        check_output(output, trace, "trace")
    data = shared.source(trace, resolution, rounding, truncated_below, truncated_above, censored_at)
    names = [name for names in family or () for name in names.split(",")]
    with shared.warnings_once(as_json):
        ranking = ph.compare(data, phases, names or None, threads=threads, rng=seed)
    if output is not None:
        ranking.best.dist.save(output)
    if as_json:
        return shared.print_json(ranking._document())
    print(ranking, flush=True)
