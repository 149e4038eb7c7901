"""`phasetype bayes`."""

import os
import warnings
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import phasetype as ph
from phasetype._checks import probability, whole_number
from phasetype.bayes._printout import QUANTILES, document, printout
from phasetype.bayes._write_file import FORMAT
from phasetype.cli import _options as shared
from phasetype.cli._options import print_text
from phasetype.cli._output import check_output
from phasetype.cli._reading_flags import ReadingFlags, counts, reads_files
from phasetype.cli._report import Report, check_report, write_report
from phasetype.report._of_queues import of_posterior

_PRIOR = "A field of the prior, such as theta=0.1, phi=1,2,2 or components=1:0.5,2:0.5; repeat it."


@reads_files
def bayes(
    services: Annotated[
        list[Path], Argument(help="The service times, as for fit; or a saved posterior.")
    ],
    reading: ReadingFlags,
    interarrivals_reading: ReadingFlags,
    interarrivals: Annotated[Path | None, Option(help="A trace of times between arrivals.")] = None,
    arrival_rate: Annotated[float | None, Option(help="In its place, a known rate.")] = None,
    arrival_count: Annotated[int | None, Option(help="Or the arrivals seen in --period.")] = None,
    period: Annotated[float | None, Option(help="In the unit of the service times.")] = None,
    prior: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help=_PRIOR)] = None,
    sweeps: Annotated[int | None, Option(help="Of each chain; by default 25,000.")] = None,
    burn_in: Annotated[
        int | None, Option(help="The sweeps before them; by default half as many.")
    ] = None,
    chains: Annotated[int | None, Option(help="By default 4.")] = None,
    thin: Annotated[int | None, Option(help="Keep one sweep in so many.")] = None,
    exact: Annotated[bool, Option("--exact", help="Never pool close values.")] = False,
    seed: Annotated[int | None, Option(help="By default 0, so a run repeats.")] = None,
    draws: Annotated[int | None, Option(help="How many draws a prediction averages.")] = None,
    quantile: Annotated[list[float] | None, Option(help="One to predict; repeat it.")] = None,
    level: Annotated[float, Option(help="Of the credible intervals.")] = 0.95,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Save the posterior to this JSON file.")
    ] = None,
    report: Report = None,
    as_json: shared.Json = False,
    threads: shared.Threads = None,
) -> None:
    """An M/G/1 queue's predictions, with their uncertainty."""
    quantiles = tuple(sorted({probability(q, "--quantile") for q in quantile or QUANTILES}))
    probability(level, "--level")
    if draws is not None:
        whole_number(draws, "--draws", 1, 2**53)
    if interarrivals is None:
        interarrivals_reading.refuse("there is no --interarrivals")
    data = reading.open(services)
    gaps = None if interarrivals is None else interarrivals_reading.open(interarrivals)
    if output is not None:
        for source in filter(None, [data, gaps]):
            check_output(output, source, "input")
    check_report(report, output, data, gaps)
    arrivals = _given(
        interarrivals=gaps, arrival_rate=arrival_rate, arrival_count=arrival_count, period=period
    )
    sampling = _given(
        prior=_prior(prior) if prior else None,
        sweeps=sweeps,
        burn_in=burn_in,
        chains=chains,
        thin=thin,
        exact=exact or None,
        rng=seed,
    )
    held = None
    with shared.warnings_once(as_json):
        if len(services) == 1 and _is_posterior(services[0]):
            reading.refuse(f"{services[0]} is a posterior")
            post = _reopened(services[0], arrivals, sampling)
        else:
            options: dict[str, Any] = {"rng": 0} | sampling | arrivals
            held = None if report is None else data.read()  # a pipe gives its values only once
            post = ph.posterior(
                data if held is None else held, threads=threads, progress=os.isatty(2), **options
            )
    if draws is not None:
        post = post.with_prediction_draws(draws)
    if output is not None:
        post.save(output)
    figures = document(post, quantiles, level)
    if report is not None:
        summary = None if held is None else ph.summarize(held)
        write_report(report, of_posterior(post, figures, summary), [data, gaps])
    if as_json:
        return shared.print_json(figures | counts(data))
    print_text(printout(post, figures))


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _is_posterior(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return f'"{FORMAT}"'.encode() in file.read(4096).replace(b"\0", b"")


def _reopened(path: Path, arrivals: dict[str, Any], sampling: dict[str, Any]) -> ph.Posterior:
    for name in sampling:
        flag = "seed" if name == "rng" else name.replace("_", "-")
        raise ValueError(f"--{flag} is for sampling, but {path} is a posterior. Give the trace.")
    post = ph.load_posterior(path)
    post = post.with_arrivals(**arrivals) if arrivals else post
    for text in post.warnings:
        warnings.warn(text, ph.FitWarning, stacklevel=1)
    return post


def _prior(settings: list[str]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for setting in settings:
        name, _, text = setting.partition("=")
        name, words = name.strip().replace("-", "_"), text.split(",")
        try:
            if name == "components":
                pairs = (word.partition(":") for word in words)
                fields[name] = {int(k): float(share or 1) for k, _, share in pairs}
            else:
                fields[name] = [*map(float, words)] if name == "phi" and words[1:] else float(text)
        except ValueError:
            raise ValueError(f"--prior {setting!r:.60} is not understood. {_PRIOR}") from None
    return fields
