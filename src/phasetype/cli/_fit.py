"""`phasetype fit`."""

import json
import os
import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import phasetype as ph
from phasetype.cli._output import check_output


def fit(
    trace: Annotated[Path, Argument(help="A text file with one duration a line; may be gzipped.")],
    phases: Annotated[
        int | None, Option("--phases", "-p", help="By default BIC chooses among 1 to 10.")
    ] = None,
    family: Annotated[str, Option(help="acyclic, coxian or general.")] = "acyclic",
    method: Annotated[
        str, Option(help="auto (accelerated), em (plain EM) or em-rk4 (plain EM by Runge-Kutta).")
    ] = "auto",
    output: Annotated[
        Path | None, Option("--output", "-o", help="Save the model to this JSON file.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object, not a report.")] = False,
    init: Annotated[Path | None, Option(help="Start from this model file.")] = None,
    starts: Annotated[int | None, Option(help="How many random starts to try.")] = None,
    max_iter: Annotated[int | None, Option(help="The limit on iterations.")] = None,
    tol: Annotated[
        float | None, Option(help="Stop at this gain in log-likelihood per value.")
    ] = None,
    exact: Annotated[bool, Option("--exact", help="Fit every value, not the summary.")] = False,
    threads: Annotated[int | None, Option(help="By default, all cores.")] = None,
    seed: Annotated[int, Option(help="Seed of the random starts.")] = 0,
) -> None:
    """Fit a phase-type distribution to a trace, by maximum likelihood."""
    if output is not None:
        check_output(output, trace, "trace")
    with warnings.catch_warnings():
        # The report holds the warnings, but a reader of a pipe or of JSON may not see them there.
        if os.isatty(1) and not as_json:
            warnings.simplefilter("ignore", ph.FitWarning)
        result = ph.fit(
            trace,
            phases,
            family,
            method,
            init=None if init is None else _start(init),
            starts=starts,
            max_iter=max_iter,
            tol=tol,
            exact=exact,
            threads=threads,
            rng=seed,
            progress=os.isatty(2),
        )
    if output is not None:
        result.dist.save(output)
    print(json.dumps(result._document(), allow_nan=False) if as_json else result, flush=True)


def _start(path: Path) -> ph.PhaseType:
    model = ph.load(path)
    if not isinstance(model, ph.PhaseType):
        raise ValueError(f"{path} holds a discrete model, but --init needs a continuous one.")
    return model
