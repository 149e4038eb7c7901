"""`phasetype fit --covariates`."""

import json
import warnings
from typing import Any

import phasetype as ph
from phasetype._errors import reworded
from phasetype._files import write_whole
from phasetype._text import joined, paragraphs, printable
from phasetype.cli._flag_spelling import flag, protect, with_flags
from phasetype.cli._output import Destinations
from phasetype.cli._printing import protect_covariates, warnings_once
from phasetype.distributions._write_file import encode
from phasetype.fitting._regression import regress_groups
lazy from phasetype.report._of_regressions import of_regression, of_regressions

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


def regress(columns: str, options: dict[str, Any], by: str | None, to: Destinations) -> None:
    """`columns` are parted by commas, and `options` are those of `phasetype fit`, by name."""
    for name, value in options.items():
        is_given = value is not None and value is not False and value != _IMPLIED.get(name)
        if is_given and name not in (*_TAKEN, "progress"):
            raise ValueError(
                f"{flag(name)} does not go with --covariates, which makes a "
                f"regression. {_INSTEAD.get(name, _OWN_SEARCH)}"
            )
    names = [name.strip() for name in columns.split(",")]
    if not all(names):
        raise ValueError(f"--covariates is {columns!r:.60}, but must name columns, as in age,sex.")
    taken = {name: options[name] for name in _TAKEN}
    if by is not None:
        return _of_groups(names, by, taken, to)
    with warnings_once(to.as_json):
        result = ph.regress(to.trace, names, **taken)
    protect_covariates(result)
    to.save(result.save)
    to.show(lambda: of_regression(result), result._document, result.__str__)


def no_group_fitted(first: object, why: Exception) -> ValueError:
    cause = with_flags(str(why))
    return reworded(why, f"no group could be fitted. The first is {first!r:.60}: {cause}")


def _of_groups(names: list[str], by: str, options: dict[str, Any], to: Destinations) -> None:
    if by in names or f"C({by})" in names:
        raise ValueError(f"{by!r:.60} is constant in each group of --by, so it is no covariate.")
    if to.output is not None and to.output.suffix.lower() != ".json":
        raise ValueError("the regressions of groups are saved as JSON, so end --output in .json.")
    found = regress_groups(to.trace, names, by, **options)
    fits = {name: each for name, each in found.items() if not isinstance(each, ValueError)}
    failures = {name: each for name, each in found.items() if isinstance(each, ValueError)}
    protect(found)
    for fit in fits.values():
        protect_covariates(fit)
    if not fits:
        raise no_group_fitted(*next(iter(failures.items())))
    causes = {name: with_flags(str(why)) for name, why in failures.items()}
    missed = [f"Not fitted, {printable(name)}: {cause}" for name, cause in causes.items()]
    with warnings_once(to.as_json):
        for text in missed[:1]:
            warnings.warn(text, ph.FitWarning, stacklevel=1)
    document = {
        "fits": [
            {"group": name, **fit._document(), "regression": encode(fit)}
            for name, fit in fits.items()
        ],
        "failures": causes,
    }
    to.save(lambda path: write_whole(path, [json.dumps(document, allow_nan=False).encode()]))
    tables = (printable(f"{by} = {name}") + f"\n\n{fit}" for name, fit in fits.items())
    to.show(
        lambda: of_regressions(fits, missed),
        lambda: document,
        lambda: joined(*tables, paragraphs(missed)),
    )
