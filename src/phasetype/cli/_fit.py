"""`phasetype fit` and `phasetype compare`."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import phasetype as ph
from phasetype._checks import whole_number
from phasetype._errors import reworded
from phasetype._text import Section, figure, finite, joined
from phasetype.cli import _options as shared
from phasetype.cli._options import print_text
from phasetype.cli._output import check_output
from phasetype.cli._reading_flags import ReadingFlags, counts, reads_files
from phasetype.cli._regress import regress
from phasetype.cli._report import Report, check_report, write_report
from phasetype.distributions._read_file import load_model
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.fitting._extrapolation import MARK
from phasetype.fitting._preparation import can_be_read_again
from phasetype.fitting._request import FAMILIES
from phasetype.report._save import findings_of

_METHODS = (
    "auto (accelerated), em or em-rk4; to match moments, minimal, two-moments, telek-heindl, "
    "erlang-coxian or erlang-coxian-positive; for phases in a row, also moments, sommereder or "
    "algorithm-1."
)
_MOST_TESTED = 10**7
_LEVELS = (0.5, 0.9, 0.99, 0.999)
_Objective = Annotated[
    str, Option(help="likelihood, or queue: weigh long service times as a wait does.")
]


@reads_files
def fit(
    trace: shared.TracePaths,
    reading: ReadingFlags,
    phases: Annotated[
        int | None, Option("--phases", "-p", help="By default the data choose.")
    ] = None,
    family: Annotated[str, Option(help=f"One of: {', '.join(FAMILIES)}.")] = "acyclic",
    method: Annotated[str, Option(help=_METHODS)] = "auto",
    objective: _Objective = "likelihood",
    shapes: Annotated[
        str | None, Option(help="Of a hyper-Erlang's branches, such as 1,3,4.")
    ] = None,
    branches: Annotated[int | None, Option(help="How many branches a hyper-Erlang has.")] = None,
    by: Annotated[
        str | None, Option(help="Fit the rows of each value in this column, to a table.")
    ] = None,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", help="Save the model as JSON; with --by, the table as CSV or JSON."
        ),
    ] = None,
    report: Report = None,
    as_json: shared.Json = False,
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
    test: Annotated[
        bool, Option("--test", help="Test the fit against chance, and give the misfit's size.")
    ] = False,
    replicates: Annotated[int, Option(help="How many traces --test simulates.")] = 200,
    transform: Annotated[
        str | None, Option(help=f"For a heavy tail or a hard minimum: {', '.join(TRANSFORMS)}.")
    ] = None,
    covariates: Annotated[
        str | None, Option(help="Regress on these columns, such as age,sex; C(ward) is a category.")
    ] = None,
) -> None:
    """Fit a phase-type distribution to a trace."""
    data = reading.open(trace)
    if output is not None:
        check_output(output, data, "trace")
    check_report(report, output, data, init)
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
        return regress(data, covariates, options, by, output, report, as_json)
    if by is not None:
        if bootstrap is not None or test:
            flag = "--test" if test else "--bootstrap"
            raise ValueError(f"{flag} is for one fit. Choose its rows with --where, not --by.")
        if output is not None and init is not None:
            check_output(output, init, "model")
        return _fit_groups(data, by, options, output, report, as_json)
    with shared.warnings_once(as_json):
        result = ph.fit(data, **options)
    if output is not None:
        result.dist.save(output)
    added: list[Section] = []
    fields: dict[str, Any] = {}
    if bootstrap is not None:
        with warnings.catch_warnings(record=True, action="always") as caught:
            fields["bootstrap"] = _intervals(result, bootstrap, seed)
        with shared.warnings_once(as_json):
            for each in caught:
                warnings.warn(each.message, stacklevel=1)
        doubts = (str(each.message) for each in caught)
        result = replace(result, warnings=(*result.warnings, *doubts))
        added.append(_interval_table(result, fields["bootstrap"], bootstrap))
    if test:
        tested = _tested(result, data, replicates, seed)
        fields["test"] = tested._document()
        added.append(tested._section()._replace(remark=" ".join(tested._verdict())))
    if report is not None:
        findings = findings_of(result)
        write_report(report, replace(findings, sections=[*added, *findings.sections]), [data])
    if as_json:
        return shared.print_json(result._document() | counts(data) | fields)
    print_text(joined(str(result), *added))


def _fit_groups(
    data: ph.TraceFile,
    by: str,
    options: dict[str, Any],
    output: Path | None,
    report: Path | None,
    as_json: bool,
) -> None:
    with warnings.catch_warnings(action="ignore", category=ph.FitWarning):
        fits = ph.fit_many(data, by=by, **options)
    if not fits:
        group, why = next(iter(fits.errors.items()))
        raise reworded(why, f"no group could be fitted. The first is {group!r:.60}: {why}")
    with shared.warnings_once(as_json):
        fits._warn()
    if output is not None:
        fits.save(output)
    if report is not None:
        write_report(report, findings_of(fits), [data])
    if as_json:
        return shared.print_json(fits._document() | counts(data))
    print_text(fits)


def _whole_numbers(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise ValueError(
            f"--shapes is {text!r:.60}, but must be whole numbers, such as 1,3,4."
        ) from None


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


@reads_files
def compare(
    trace: shared.TracePaths,
    reading: ReadingFlags,
    phases: Annotated[
        int | None, Option("--phases", "-p", help="By default each family chooses.")
    ] = None,
    family: Annotated[
        list[str] | None,
        Option(help="A family, or family:method; repeat it. By default, all continuous ones."),
    ] = None,
    objective: _Objective = "likelihood",
    output: Annotated[
        Path | None, Option("--output", "-o", help="Save the best model to this JSON file.")
    ] = None,
    report: Report = None,
    as_json: shared.Json = False,
    threads: shared.Threads = None,
    seed: shared.Seed = 0,
    transform: Annotated[
        list[str] | None, Option(help="Also rank this transform, or all; repeat it.")
    ] = None,
) -> None:
    """Fit every family to a trace, and rank them."""
    data = reading.open(trace)
    if output is not None:
        check_output(output, data, "trace")
    check_report(report, output, data)
    names = [name for names in family or () for name in names.split(",")]
    for name in set(names) & set(TRANSFORMS):
        raise ValueError(
            f"--family must be one of: {', '.join(FAMILIES)}. '{name}' is a transform, so pass "
            f"--transform {name}, or for it alone --family acyclic+{name}."
        )
    others = [name for names in transform or () for name in names.split(",")]
    with shared.warnings_once(as_json):
        ranking = ph.compare(
            data,
            phases,
            names or None,
            threads=threads,
            rng=seed,
            objective=objective,
            transforms="all" in others or others,
        )
    if output is not None:
        ranking.best.dist.save(output)
    if report is not None:
        write_report(report, findings_of(ranking), [data])
    if as_json:
        return shared.print_json(ranking._document() | counts(data))
    print_text(ranking)
