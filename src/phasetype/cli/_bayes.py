"""`phasetype bayes`."""

import os
import warnings
from pathlib import Path
from typing import Annotated, Any

import phasetype as ph
from phasetype._checks import probability, whole_number
from phasetype._errors import reworded
from phasetype.bayes._printout import QUANTILES, document, printout
from phasetype.bayes._prior import as_prior
from phasetype.bayes._write_file import FORMAT
from phasetype.cli import _options as shared
from phasetype.cli._flag_spelling import flag, flags_of_file
from phasetype.cli._options import argument, option, output_option, seed_option, switch
from phasetype.cli._output import check_output, check_report, write_report
from phasetype.cli._printing import print_json, print_text, warnings_once
from phasetype.cli._reading_flags import ReadingFlags, counts, reads_files
lazy from phasetype.report._of_queues import of_posterior

_PRIOR = "Set a field of the prior, as in theta=0.1, phi=1,2,2 or components=1:0.5,2:0.5."
_ARRIVALS = "If the arrival rate is uncertain too"
_PREDICTIONS = "The predictions"
_SAMPLER = "The sampler"


@reads_files
def bayes(
    services: Annotated[
        list[Path],
        argument(
            "SERVICES",
            "Read the service times from these files, in any format that fit reads. Or give one "
            "posterior that -o saved, to predict without sampling again.",
        ),
    ],
    reading: ReadingFlags,
    interarrivals_reading: ReadingFlags,
    arrival_rate: Annotated[
        float | None, option("RATE", "This many customers arrive per unit of the service times.")
    ] = None,
    output: Annotated[Path | None, output_option("Save the posterior to this JSON file.")] = None,
    report: shared.Report = None,
    as_json: shared.Json = False,
    interarrivals: Annotated[
        Path | None,
        option(
            "FILE", "Estimate the rate from this trace of times between arrivals.", under=_ARRIVALS
        ),
    ] = None,
    arrival_count: Annotated[
        int | None,
        option("N", "Estimate the rate from this many arrivals in --period.", under=_ARRIVALS),
    ] = None,
    period: Annotated[
        float | None,
        option(
            "TIME",
            "The arrivals were counted for so long, in the unit of the service times.",
            under=_ARRIVALS,
        ),
    ] = None,
    quantile: Annotated[
        list[float] | None,
        option(
            "LEVEL",
            "Predict the quantile at this level. Repeat it for several. The default levels are "
            f"{', '.join(map(str, QUANTILES))}.",
            under=_PREDICTIONS,
        ),
    ] = None,
    level: Annotated[
        float,
        option(
            "SHARE", "Each interval holds the true value with this probability.", under=_PREDICTIONS
        ),
    ] = 0.95,
    draws: Annotated[
        int | None,
        option(
            "N",
            "Average each prediction over this many draws of the posterior. The default is 2,000.",
            under=_PREDICTIONS,
        ),
    ] = None,
    prior: Annotated[
        list[str] | None,
        option(
            "NAME=VALUE",
            f"{_PRIOR} Repeat it for several. The fields are max_components, components, phi, "
            "alpha, beta, theta, tail, tail_beta, a and b.",
            under=_SAMPLER,
        ),
    ] = None,
    sweeps: Annotated[
        int | None,
        option("N", "Run each chain for this many sweeps. The default is 25,000.", under=_SAMPLER),
    ] = None,
    burn_in: Annotated[
        int | None,
        option(
            "N",
            "Run and discard this many sweeps first. The default is half of --sweeps.",
            under=_SAMPLER,
        ),
    ] = None,
    chains: Annotated[
        int | None,
        option("N", "Run this many independent chains. The default is 4.", under=_SAMPLER),
    ] = None,
    thin: Annotated[
        int | None,
        option(
            "N",
            "Keep one sweep in so many. By default a chain keeps up to 25,000 draws.",
            under=_SAMPLER,
        ),
    ] = None,
    exact: Annotated[
        bool,
        switch(
            "--exact",
            "Use each value as it is. By default a long trace has its close values pooled, for "
            "speed.",
            _SAMPLER,
        ),
    ] = False,
    threads: shared.Threads = None,
    seed: Annotated[
        int | None, seed_option("Seed the chains. The default is 0, so a run repeats.")
    ] = None,
) -> None:
    """Predict the waits at one server, with their uncertainty.

    Use this when you have few service times. The command samples the posterior, which is all the
    models that the data leave plausible. It predicts an M/G/1 queue, which has Poisson arrivals
    and one server, under each. Without any arrivals it describes only the service time.

    Examples:
        # Predict from one night's calls, if a call arrives every 400 seconds.
        phasetype dataset calls calls.csv
        phasetype bayes calls.csv --column talk --where outcome=AGENT \\
            --where 'arrived<2026-03-02T03:00' --arrival-rate 0.0025
    """
    quantiles = tuple(sorted({probability(q, "--quantile") for q in quantile or QUANTILES}))
    probability(level, "--level")
    if draws is not None:
        whole_number(draws, "--draws", 1, 2**53)
    if interarrivals is None:
        interarrivals_reading.refuse("there is no --interarrivals")
    data = reading.open(services)
    gaps = None if interarrivals is None else interarrivals_reading.open(interarrivals)
    for source in data, gaps:
        check_output(output, source, "input")
    check_report(report, output, data, gaps)
    between = None if gaps is None else _summary_of(gaps, interarrivals_reading.prefix)
    arrivals = _given(
        interarrivals=between, arrival_rate=arrival_rate, arrival_count=arrival_count, period=period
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
    with warnings_once(as_json):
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
        findings = of_posterior(post, figures, summary)
        write_report(report, findings, [data, gaps], ["", interarrivals_reading.prefix])
    if as_json:
        return print_json(figures | counts(data))
    print_text(printout(post, figures))


def _summary_of(gaps: ph.TraceFile, prefix: str) -> ph.Summary:
    try:
        with flags_of_file(prefix):
            return ph.summarize(gaps)
    except ValueError as error:
        raise reworded(error, f"in the interarrival times: {error}") from None


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _is_posterior(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return f'"{FORMAT}"'.encode() in file.read(4096).replace(b"\0", b"")


def _reopened(path: Path, arrivals: dict[str, Any], sampling: dict[str, Any]) -> ph.Posterior:
    for name in sampling:
        given = flag("seed" if name == "rng" else name)
        raise ValueError(f"{given} is for sampling, but {path} is a posterior. Give the trace.")
    post = ph.load_posterior(path)
    post = post.with_arrivals(**arrivals) if arrivals else post
    for text in post.warnings:
        warnings.warn(text, ph.FitWarning, stacklevel=1)
    return post


def _prior(settings: list[str]) -> ph.Prior:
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
    try:
        return as_prior(fields)
    except ValueError as error:
        raise reworded(error, f"--prior: {error}") from None
