"""`phasetype fit --covariates`."""

import json
import warnings
from pathlib import Path
from typing import Any

import phasetype as ph
from phasetype._errors import reworded
from phasetype._files import write_whole
from phasetype._text import joined, paragraphs, printable
from phasetype.cli import _options as shared
from phasetype.cli._options import print_text
from phasetype.cli._reading_flags import counts
from phasetype.cli._report import write_report
from phasetype.distributions._write_file import encode
from phasetype.fitting._regression import regress_groups
from phasetype.report._of_regressions import of_regression, of_regressions

_TAKEN = ("phases", "transform", "starts", "threads", "rng")
#: Options of a plain fit, with the values at which they ask nothing that a regression does not do.
_IMPLIED = {"family": "acyclic", "method": "auto", "objective": "likelihood", "exact": True}
_ONE_CASE = "choose the rows of one case with --where, and leave out --covariates."
_ANY_BASE = "Its base is acyclic, which covers every family without a cycle. Size it with --phases."
_OWN_SEARCH = "It climbs until nothing is gained. For a wider search, give more --starts."
_INSTEAD = {
    "bootstrap": "Its table already has each coefficient's 95% interval. For those of a mean or a "
    f"quantile, {_ONE_CASE}",
    "test": "Its table tests each coefficient, and its BIC compares it with other fits. To test "
    f"the distribution's shape, {_ONE_CASE}",
    "objective": f"It maximises the likelihood. For the service of a queue, {_ONE_CASE}",
    **dict.fromkeys(["family", "shapes", "branches"], _ANY_BASE),
}


def regress(
    data: ph.TraceFile,
    columns: str,
    options: dict[str, Any],
    by: str | None,
    output: Path | None,
    report: Path | None,
    as_json: bool,
) -> None:
    """`columns` are parted by commas, and `options` are those of `phasetype fit`, by name."""
    for name, value in options.items():
        is_given = value is not None and value is not False and value != _IMPLIED.get(name)
        if is_given and name not in (*_TAKEN, "progress"):
            raise ValueError(
                f"--{name.replace('_', '-')} does not go with --covariates, which makes a "
                f"regression. {_INSTEAD.get(name, _OWN_SEARCH)}"
            )
    names = [name.strip() for name in columns.split(",")]
    if not all(names):
        raise ValueError(f"--covariates is {columns!r:.60}, but must name columns, as in age,sex.")
    taken = {name: options[name] for name in _TAKEN}
    if by is not None:
        return _of_groups(data, names, by, taken, output, report, as_json)
    with shared.warnings_once(as_json):
        result = ph.regress(data, names, **taken)
    if output is not None:
        result.save(output)
    if report is not None:
        write_report(report, of_regression(result), [data])
    if as_json:
        return shared.print_json(result._document() | counts(data))
    print_text(result)


def _of_groups(
    data: ph.TraceFile,
    names: list[str],
    by: str,
    options: dict[str, Any],
    output: Path | None,
    report: Path | None,
    as_json: bool,
) -> None:
    if by in names or f"C({by})" in names:
        raise ValueError(f"{by!r:.60} is constant in each group of --by, so it is no covariate.")
    if output is not None and output.suffix.lower() != ".json":
        raise ValueError("the regressions of groups are saved as JSON, so end --output in .json.")
    found = regress_groups(data, names, by, **options)
    fits = {name: each for name, each in found.items() if not isinstance(each, ValueError)}
    failures = {name: each for name, each in found.items() if isinstance(each, ValueError)}
    for name, why in failures.items() if not fits else ():
        raise reworded(why, f"no group could be fitted. The first is {name!r:.60}: {why}")
    missed = [f"Not fitted, {printable(name)}: {why}" for name, why in failures.items()]
    with shared.warnings_once(as_json):
        for text in missed[:1]:
            warnings.warn(text, ph.FitWarning, stacklevel=1)
    document = {
        "fits": [
            {"group": name, **fit._document(), "regression": encode(fit)}
            for name, fit in fits.items()
        ],
        "failures": {name: str(why) for name, why in failures.items()},
    }
    if output is not None:
        write_whole(output, [json.dumps(document, allow_nan=False).encode()])
    if report is not None:
        write_report(report, of_regressions(fits, missed), [data])
    if as_json:
        return shared.print_json(document | counts(data))
    tables = (printable(f"{by} = {name}") + f"\n\n{fit}" for name, fit in fits.items())
    print_text(joined(*tables, paragraphs(missed)))
