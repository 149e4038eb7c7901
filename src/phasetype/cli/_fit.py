"""`phasetype fit`."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import phasetype as ph
from phasetype._checks import whole_number
from phasetype._text import Section, figure, finite, joined
from phasetype.cli import _options as shared
from phasetype.cli._flag_spelling import protect
from phasetype.cli._options import MODEL, one_of, option, output_option, switch
from phasetype.cli._output import Destinations, check_output
from phasetype.cli._printing import warnings_once
from phasetype.cli._reading_flags import ReadingFlags, reads_files
from phasetype.cli._regress import no_group_fitted, regress
from phasetype.distributions._read_file import load_model
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.fitting._extrapolation import MARK
from phasetype.fitting._families import FAMILIES
from phasetype.fitting._preparation import can_be_read_again
lazy from phasetype.report._findings import Findings
lazy from phasetype.report._save import findings_of

_MOST_TESTED = 10**7
_LEVELS = (0.5, 0.9, 0.99, 0.999)
_GROUPS = "Groups and covariates"
_DOUBT = "How far to trust the fit"
_SEARCH = "The search"


@reads_files
def fit(
    trace: shared.TracePaths,
    reading: ReadingFlags,
    phases: Annotated[
        int | None,
        option(
            "N",
            "Give the model this many phases. More phases follow more detail. By default the "
            "data choose, for most families from 1 to 10 by the information criterion BIC.",
            "--phases",
            "-p",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        output_option(
            "Save the model to this JSON file. With --by, save the table of fits as CSV or JSON."
        ),
    ] = None,
    report: shared.Report = None,
    as_json: shared.Json = False,
    family: Annotated[
        str,
        option(
            "NAME",
            f"Choose how the phases are connected: {one_of(FAMILIES)}. The default suits most "
            "durations, and discrete is for counts.",
            under=MODEL,
        ),
    ] = "acyclic",
    transform: Annotated[
        str | None,
        option(
            "NAME",
            f"Run the phases on another clock: {one_of(TRANSFORMS)}. Choose pareto for a tail "
            "that follows a power law, and shift for a hard minimum.",
            under=MODEL,
        ),
    ] = None,
    objective: shared.Objective = "likelihood",
    shapes: Annotated[
        str | None,
        option(
            "N,N,...",
            "For the family hyper-erlang, fix the phases of each branch, as in 1,3,4.",
            under=MODEL,
        ),
    ] = None,
    branches: Annotated[
        int | None,
        option("N", "For the family hyper-erlang, fix the number of branches.", under=MODEL),
    ] = None,
    by: Annotated[
        str | None,
        option(
            "COLUMN",
            "Fit a model for each value in this column, and print a table of the fits.",
            under=_GROUPS,
        ),
    ] = None,
    covariates: Annotated[
        str | None,
        option(
            "COLUMNS",
            "Fit a regression, in which these columns speed up or slow down the duration, as in "
            "age,sex. Write 'C(ward)' for a column whose numbers are categories.",
            under=_GROUPS,
        ),
    ] = None,
    bootstrap: Annotated[
        int | None,
        option(
            "N",
            "Add 95% intervals for the mean, the standard deviation and some quantiles, by "
            "repeating the fit on this many resampled traces, such as 200.",
            under=_DOUBT,
        ),
    ] = None,
    test: Annotated[
        bool,
        switch(
            "--test",
            "Test whether chance explains the difference between the model and the data, and "
            "say how large it is.",
            _DOUBT,
        ),
    ] = False,
    replicates: Annotated[
        int, option("N", "Simulate this many traces for --test.", under=_DOUBT)
    ] = 200,
    method: Annotated[
        str,
        option(
            "NAME",
            "Choose the algorithm. To maximise the likelihood, auto is the fastest, and em and "
            "em-rk4 are plain EM. To match moments instead, choose minimal, two-moments, "
            "telek-heindl, erlang-coxian or erlang-coxian-positive. The family erlang also takes "
            "moments, and hypoexponential takes moments, sommereder and algorithm-1.",
            under=_SEARCH,
        ),
    ] = "auto",
    init: Annotated[
        Path | None, option("FILE", "Start from the model in this file.", under=_SEARCH)
    ] = None,
    starts: Annotated[
        int | None,
        option(
            "N",
            "Try this many random starts. More may find a better fit. By default the search "
            "chooses.",
            under=_SEARCH,
        ),
    ] = None,
    max_iter: Annotated[
        int | None,
        option(
            "N",
            "Stop each start after this many iterations. The default is 5,000, or 20,000 for "
            "plain EM.",
            under=_SEARCH,
        ),
    ] = None,
    tol: Annotated[
        float | None,
        option(
            "GAIN",
            "Stop when the log-likelihood per value gains less than this. The default is 1e-10, "
            "or 1e-9 for plain EM.",
            under=_SEARCH,
        ),
    ] = None,
    exact: Annotated[
        bool,
        switch(
            "--exact",
            "Fit every value rather than their summary. This holds them all in memory.",
            _SEARCH,
        ),
    ] = False,
    threads: shared.Threads = None,
    seed: shared.Seed = 0,
) -> None:
    """Fit a phase-type distribution to a trace.

    A trace is a file of measured durations. The command prints the model beside the data, and
    warns if the fit may mislead. Save the model with -o to use it in show, sample or queue.

    Examples:
        # Fit the talk times of the answered calls, and save the model.
        phasetype dataset calls calls.csv
        phasetype fit calls.csv --column talk --where outcome=AGENT -o talk.json

        # Fit amounts whose tail follows a power law.
        phasetype dataset claims claims.csv
        phasetype fit claims.csv --column amount --transform pareto --phases 3
    """
    data = reading.open(trace)
    to = Destinations(data, output, report, as_json)
    to.check(init)
    if bootstrap is not None:
        whole_number(bootstrap, "--bootstrap", 2, 10**6)
    whole_number(replicates, "--replicates", 1, 10**6)
    if replicates != 200 and not test:
        raise ValueError(
            "--replicates is for --test. Add that, or give --bootstrap its own number."
        )
    options: dict[str, Any] = {
        "phases": phases,
        "family": family,
        "method": method,
        "objective": objective,
        "init": None if init is None else load_model(init),
        "starts": starts,
        "max_iter": max_iter,
        "tol": tol,
        "exact": exact,
        "threads": threads,
        "rng": seed,
        "progress": os.isatty(2),
        "shapes": None if shapes is None else _whole_numbers(shapes),
        "branches": branches,
        "transform": transform,
    }
    if covariates is not None:
        options |= {"bootstrap": bootstrap, "test": test}
        return regress(covariates, options, by, to)
    if by is not None:
        if bootstrap is not None or test:
            flag = "--test" if test else "--bootstrap"
            raise ValueError(f"{flag} is for one fit. Choose its rows with --where, not --by.")
        check_output(output, init, "model")
        return _fit_groups(by, options, to)
    with warnings_once(as_json):
        result = ph.fit(data, **options)
    to.save(result.dist.save)
    added: list[Section] = []
    fields: dict[str, Any] = {}
    if bootstrap is not None:
        with warnings.catch_warnings(record=True, action="always") as caught:
            fields["bootstrap"] = _intervals(result, bootstrap, seed)
        with warnings_once(as_json):
            for each in caught:
                warnings.warn(each.message, stacklevel=1)
        doubts = (str(each.message) for each in caught)
        result = replace(result, warnings=(*result.warnings, *doubts))
        added.append(_interval_table(result, fields["bootstrap"], bootstrap))
    if test:
        tested = _tested(result, data, replicates, seed)
        fields["test"] = tested._document()
        added.append(tested._section()._replace(remark=" ".join(tested._verdict())))

    def findings() -> Findings:
        plain = findings_of(result)
        return replace(plain, sections=[*added, *plain.sections])

    to.show(findings, lambda: result._document() | fields, lambda: joined(str(result), *added))


def _fit_groups(by: str, options: dict[str, Any], to: Destinations) -> None:
    with warnings.catch_warnings(action="ignore", category=ph.FitWarning):
        fits = ph.fit_many(to.trace, by=by, **options)
    protect([*fits, *fits.errors])
    if not fits:
        raise no_group_fitted(*next(iter(fits.errors.items())))
    with warnings_once(to.as_json):
        fits._warn()
    to.save(fits.save)
    to.show(lambda: findings_of(fits), fits._document, fits.__str__)


def _whole_numbers(text: str) -> list[int]:
    try:
        shapes = [int(word) for word in text.split(",")]
    except ValueError:
        raise ValueError(
            f"--shapes is {text!r:.60}, but must be whole numbers, such as 1,3,4."
        ) from None
    if min(shapes) < 1:
        raise ValueError(f"--shapes is {text!r:.60}, but each shape must be at least 1.")
    return shapes


def _tested(
    result: ph.FitResult, data: ph.TraceFile, replicates: int, seed: int
) -> ph.GoodnessOfFit:
    """On the values, if the files can be read again and fit in memory; or else on the summary."""
    is_at_hand = result._data.summary._count <= _MOST_TESTED and can_be_read_again(data)
    with warnings.catch_warnings(action="ignore", category=ph.TraceWarning):  # given once already
        return ph.goodness_of_fit(result, data if is_at_hand else None, replicates, seed)


def _intervals(result: ph.FitResult, replicates: int, seed: int) -> dict[str, dict[str, Any]]:
    found = ph.bootstrap(
        result, lambda d: [d.mean(), d.std(), *d.ppf(_LEVELS)], replicates, rng=seed
    )
    names = ["mean", "std", *(f"{100 * q:g}% quantile" for q in _LEVELS)]
    marks = (text.endswith(MARK) for text in result._reach.marked(_LEVELS))
    rows = zip(names, found.estimate, found.low, found.high, marks, strict=True)
    return {
        name: finite({"estimate": own, "low": low, "high": high, "extrapolated": mark})
        for name, own, low, high, mark in rows
    }


def _interval_table(
    result: ph.FitResult, intervals: dict[str, dict[str, Any]], replicates: int
) -> Section:
    rows = [
        [name, own, *("-" if row[end] is None else figure(row[end]) for end in ("low", "high"))]
        for (name, row), own in zip(intervals.items(), result._reach.marked(_LEVELS), strict=True)
    ]
    title = f"95% intervals, from {replicates:,} replicates"
    return Section(title, [["", "model", "low", "high"], *rows], remark=result._reach.legend(*rows))
