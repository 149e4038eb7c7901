"""The families side by side, on one trace."""

import math
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasetype._checks import choice, thread_count
from phasetype._notebook import ShownInNotebook
from phasetype._text import Section, amount, joined, paragraphs, rounded
from phasetype._warnings import FitWarning
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.fitting._driver import run
from phasetype.fitting._families import DEFAULT_FAMILY, FAMILIES
from phasetype.fitting._fit_data import FitData, check_informative, prepare_fully
from phasetype.fitting._judge import Measures, measures
from phasetype.fitting._parameter_count import narrowest_count
from phasetype.fitting._printout import ranked_by, score_names
from phasetype.fitting._request import OBJECTIVES, family_name, request
from phasetype.fitting._result import FitResult
from phasetype.traces import Summary
from phasetype.traces._sources import Source

#: The families that are compared by default, the widest first.
COMPARED = tuple(
    sorted(
        (name for name, row in FAMILIES.items() if row.place_in_comparison),
        key=lambda name: FAMILIES[name].place_in_comparison,
    )
)


@dataclass(frozen=True)
class Entry:
    """One row of a `Comparison`, whose docstring describes these fields."""

    name: str
    fit: FitResult
    measures: Measures
    seconds: float


@dataclass(frozen=True, repr=False)
class Comparison(ShownInNotebook):
    """The result of `compare`: several fits of one trace, the best first.

    Print it for a table, or iterate over it for its entries.

    Attributes
    ----------
    entries : tuple
        One for each family that could be fitted. An entry has the ``name`` that was asked for, the
        ``fit`` (a `FitResult`), its ``measures`` (a `Measures`), and the ``seconds`` that the fit
        took, without reading the data.
    failures : dict of str to str
        The error message of each family that could not be fitted.
    warnings : tuple of str
        The warnings of the best fit.

    Examples
    --------
    >>> import phasetype as ph
    >>> x = ph.erlang(2, rate=1).rvs(500, rng=0)
    >>> ranking = ph.compare(x, 2, ["hyperexponential", "erlang"])
    >>> [(entry.name, entry.fit.parameters) for entry in ranking]
    [('erlang', 1), ('hyperexponential', 3)]
    """

    entries: tuple[Entry, ...]
    failures: dict[str, str]
    warnings: tuple[str, ...]

    @property
    def best(self) -> FitResult:
        """The fit that ranks first. Its ``dist`` is the model to use."""
        return self.entries[0].fit

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)

    def __repr__(self) -> str:
        warnings = (f"Warning: {text}" for text in self.warnings)
        return joined(*self._sections(), paragraphs([*self._notes(), *warnings]))

    def _sections(self) -> list[Section]:
        shown = score_names(self.best)
        scores = [["", "phases", "parameters", *shown.values(), "ms"]]
        for entry in self:
            fit = entry.fit
            sizes = str(fit.phases), str(fit.parameters)
            totals = (f"{getattr(fit, name):.2f}" for name in shown)
            scores.append([entry.name, *sizes, *totals, f"{1e3 * entry.seconds:.1f}"])
        return [
            Section(
                f"Fits of {amount(self.best.n, 'value')}, lowest {ranked_by(self.best)} first",
                scores,
            ),
            distances([(entry.name, entry.measures) for entry in self]),
        ]

    def _notes(self) -> list[str]:
        return [f"Not fitted, {name}: {why}" for name, why in self.failures.items()]

    def _document(self) -> dict[str, Any]:
        fits = [
            {
                "name": e.name,
                "seconds": e.seconds,
                **e.fit._document(),
                "measures": e.measures._document(),
            }
            for e in self
        ]
        return {
            "n": self.best.n,
            "fits": fits,
            "failures": self.failures,
            "warnings": list(self.warnings),
        }


def distances(judged: Sequence[tuple[str, Measures]]) -> Section:
    """Of named models from one trace."""
    level = judged[0][1].tail_level
    tail = f"{100 * level:.10g}%" if level > 0 else "tail"
    rows = [["", "m1", "m2", "m3", tail, "area", "KS", "AD"]]
    for name, each in judged:
        errors = [
            *(_share(error, "") for error in each.moment_errors),
            _share(each.tail_error, "+"),
        ]
        gaps = (rounded(gap, 3) for gap in (each.area, each.ks, each.ad))
        rows.append([name, *errors, *gaps])
    return Section("Errors in the moments and a tail quantile; distances between the cdfs", rows)


def _share(error: float, sign: str) -> str:
    return f"{error:{sign}z.1%}" if abs(error) < 100 else rounded(error, 1)


def compare(
    data: Source | Summary,
    phases: int | None = None,
    families: Sequence[str] | None = None,
    *,
    threads: int | None = None,
    rng: int | np.random.Generator | None = 0,
    objective: str = "likelihood",
    transforms: Sequence[str] | bool = False,
) -> Comparison:
    r"""Fit several families to one trace, measure each against the data, and rank them.

    The fits are ranked by the Bayesian information criterion, lowest first. With the log-likelihood
    :math:`\ell`, :math:`k` parameters and :math:`n` values, it is

    .. math::

        \mathrm{BIC} = k \log n - 2\ell.

    A wide family may end on a model that a narrower one holds too. It then counts the parameters of
    the narrower family, which is listed first.

    Parameters
    ----------
    data : array_like, Trace, Summary or files
        The durations, as for `fit`. They are read once. The measures keep the distinct values in
        memory; give a `Summary` to avoid that.
    phases : int, optional
        The number of phases for every family. By default each chooses its own.
    families : sequence of str, optional
        Their names, as for `fit`. A name may add a transform, as in "erlang+shift", and a method,
        as in "acyclic:minimal". The default is every continuous family but "coxian", which holds
        the same distributions as "acyclic".
    threads : int, optional
        By default, the cores that are free. The result is the same for every number.
    rng : int, numpy.random.Generator or None, default 0
        The seed of the random starts. None draws a fresh one.
    objective : {"likelihood", "queue"}, default "likelihood"
        As for `fit`. With "queue", that objective replaces the likelihood in the ranking too.
    transforms : sequence of str or bool, default False
        The transforms to rank beside the families, or True for all. Each has an acyclic base.

    Returns
    -------
    Comparison
        A family that cannot be fitted is listed in its ``failures``.

    Raises
    ------
    ValueError
        If a name is unknown, if "discrete" is listed beside a continuous family, or if no family
        can be fitted.

    Warns
    -----
    FitWarning
        With the warnings of the best fit.

    Examples
    --------
    >>> import phasetype as ph
    >>> ranking = ph.compare(ph.erlang(3, rate=1).rvs(500, rng=0), phases=3)
    >>> ranking.best.family, ranking.best.dist.params["shape"]
    ('erlang', 3)
    """
    names = (
        [families]
        if isinstance(families, str)
        else list(dict.fromkeys(COMPARED if families is None else families))
    )
    if transforms is True:
        transforms = list(TRANSFORMS)
    for name in [transforms] if isinstance(transforms, str) else transforms or ():
        choice(name, "transform", TRANSFORMS)
        names += [name] * (name not in names)
    asked = list(map(_parsed, names))
    choice(objective, "objective", OBJECTIVES)
    kinds = {FAMILIES[family].is_discrete for family, *_ in asked}
    if len(kinds) != 1:
        raise ValueError(
            "give one family or more, and 'discrete' only by itself: probabilities of counts do "
            "not compare with densities."
        )
    for family, method, transform in asked:  # a wrong name stops all, but a limit only its family
        request(
            None,
            family,
            method,
            None,
            None,
            None,
            None,
            threads,
            0,
            None,
            None,
            transform=transform,
        )
    full = prepare_fully(data, thread_count(threads), kinds.pop())
    check_informative(full)
    brief = full if full.discrete else FitData(full.summary, None)
    entries, errors = [], {}
    for name, (family, method, transform) in zip(names, asked, strict=True):
        start = time.perf_counter()
        try:
            rest = threads, rng, None, None, objective, transform
            fit = run(
                request(phases, family, method, None, None, None, None, *rest),
                replace(brief, fine=full.exact) if transform == "shift" else brief,
            )
        except ValueError as error:
            errors[name] = error
            continue
        seconds, fit = time.perf_counter() - start, _recounted(fit)
        entries.append(Entry(name, fit, measures(fit.dist, fit.parameters, full), seconds))
    if not entries:
        raise next(iter(errors.values()))
    # Of two fits that differ by rounding, the narrower family, which comes later, is the answer.
    entries.reverse()
    entries.sort(key=lambda entry: round(entry.fit.criterion / entry.fit.n, 8))
    notes = entries[0].fit.warnings
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=2)
    return Comparison(tuple(entries), {name: str(why) for name, why in errors.items()}, notes)


def _recounted(fit: FitResult) -> FitResult:
    """One model must score the same whichever family found it."""
    spared = fit.parameters - narrowest_count(fit._positive) - (fit.zeros > 0)
    if spared <= 0:
        return fit
    credit = spared * math.log(fit.n)
    return replace(
        fit,
        parameters=fit.parameters - spared,
        aic=fit.aic - 2 * spared,
        bic=fit.bic - credit,
        criterion=fit.criterion - credit,
    )


def _parsed(name: object) -> tuple[str, str, str | None]:
    """The family, the method and the transform."""
    model, _, method = str(name).partition(":")
    family, _, transform = (f"{DEFAULT_FAMILY}+" * (model in TRANSFORMS) + model).partition("+")
    return family_name(family), method or "auto", transform or None
