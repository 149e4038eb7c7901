"""`phasetype show` and `phasetype sample`."""

import contextlib
import json
import math
import re
import shutil
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

import phasetype as ph
from phasetype._checks import whole_number
from phasetype._files import write_whole
from phasetype._text import finite, listing, table
from phasetype.arrivals._printout import figures as figures_of
from phasetype.cli._options import Json, argument, as_typed, option, output_option, seed_option
from phasetype.cli._output import check_output
from phasetype.cli._printing import print_json, print_text, protect_covariates
from phasetype.distributions import _printout, _sampling
from phasetype.distributions._write_file import encode

#: Totals are drawn in blocks of so many.
_TOTALS = 1000
_REGRESSION = "For a regression"
_Model = Annotated[
    Path, argument("MODEL", "Read the model from this file, which -o of another command saved.")
]
_At = Annotated[
    list[str] | None,
    option(
        "NAME=VALUE",
        "Take the distribution of the case that has these covariates, as in age=70,ward=west.",
        under=_REGRESSION,
    ),
]


def show(
    model: _Model,
    quantile: Annotated[
        list[float] | None,
        option(
            "LEVEL",
            "Also give the value below which this share lies, such as 0.995. Repeat it for "
            "several.",
        ),
    ] = None,
    tvar: Annotated[
        list[float] | None,
        option(
            "LEVEL",
            "Also give the tail value at risk, which for 0.99 is the mean of the worst 1%. Repeat "
            "it for several.",
        ),
    ] = None,
    as_json: Json = False,
    at: _At = None,
    output: Annotated[
        Path | None,
        option(
            "FILE",
            "Save the model of the case --at to this JSON file.",
            "--output",
            "-o",
            under=_REGRESSION,
        ),
    ] = None,
) -> None:
    """Describe a saved model.

    For a distribution, the command prints its parameters, moments and quantiles. It also
    describes an arrival process or a regression.

    Examples:
        # Give the 99.5% quantile, and the mean of the worst 1%.
        phasetype match 10 125 -o service.json
        phasetype show service.json --quantile 0.995 --tvar 0.99
    """
    levels, tails = _levels(quantile, "--quantile"), _levels(tvar, "--tvar")
    dist = _loaded(model, at, bool(levels or tails or output))
    if output is not None:
        if not at:
            raise ValueError("--output saves the case of a regression that --at names.")
        check_output(output, model, "model")
        dist.save(output)
    if isinstance(dist, ph.RegressionResult):
        return print_json(dist._document()) if as_json else print_text(dist)
    if isinstance(dist, ph.MarkovianArrivalProcess):
        if levels or tails:
            raise ValueError(
                f"{model} is an arrival process, but --quantile and --tvar take a distribution."
            )
        return (
            print_json({"model": encode(dist), **figures_of(dist)}) if as_json else print_text(dist)
        )
    is_plain = isinstance(dist, ph.PhaseType | ph.DiscretePhaseType)
    risks = {q: float(dist.tvar(q)) for q in tails}
    if not as_json:
        rows = [[f"{100 * q:.14g}% quantile", _figure(dist.ppf(q))] for q in levels]
        rows += [[f"{100 * q:.14g}% TVaR", _figure(value)] for q, value in risks.items()]
        text = _printout.as_text(dist, thorough=True) if is_plain else str(dist)
        print_text(f"{text}\n\n{table(rows)}" if rows else text)
        return
    skewness, kurtosis = dist.stats("sk")
    figures = {"mean": dist.mean(), "var": dist.var(), "std": dist.std(), "scv": dist.scv()}
    figures |= {"skewness": skewness, "kurtosis": kurtosis}
    levels = sorted({*_printout.QUANTILES, *levels})
    quantiles = zip(map(str, levels), dist.ppf(levels), strict=True)
    report = {
        "model": encode(dist),
        "phases": getattr(dist, "severity", dist).phases,
        "mass_at_zero": dist.mass_at_zero,
        **finite(figures),
        "quantiles": finite(dict(quantiles)),
    }
    if tails:
        report["tvar"] = finite({str(q): value for q, value in risks.items()})
    if not is_plain:
        report |= finite({"tail_index": dist.tail_index})
        report["infinite"] = [name for name, value in figures.items() if value == math.inf]
    print_json(report)


def _loaded(path: Path, at: list[str] | None, needs_case: bool) -> Any:
    """What the file holds; or of a regression, the distribution of the case that --at names."""
    found = ph.load(path)
    if not isinstance(found, ph.RegressionResult):
        if at:
            raise ValueError(f"--at names a case of a regression, but {path} is none.")
        return found
    protect_covariates(found)
    covariates = {each.name: each for each in found._coding.covariates}
    if not at:
        if needs_case:
            form = listing(f"{name}=VALUE" for name in covariates).replace(", ", ",")
            raise ValueError(f"{path} is a regression. Name a case with --at {form}.")
        return found
    case: dict[str, Any] = {}
    # A label may hold commas, so only one that comes before NAME= parts two covariates.
    for pair in (pair for text in as_typed(at) for pair in re.split(r",(?=[^,=]+=)", text)):
        name, _, value = (
            unicodedata.normalize("NFC", word.strip()) for word in pair.partition("=")
        )
        if name not in covariates or name in case:
            raise ValueError(
                f"--at has {pair!r:.60}, but must give NAME=VALUE once for each of "
                f"{listing(covariates)}."
            )
        case[name] = value
        with contextlib.suppress(ValueError):
            case[name] = value if covariates[name].levels else float(value)
    if lacking := [name for name in covariates if name not in case]:
        raise ValueError(f"--at lacks a value for {listing(lacking)}.")
    return found.predict(case)


def _levels(given: list[float] | None, flag: str) -> list[float]:
    for level in given or []:
        if not 0 <= level < 1:
            raise ValueError(f"{flag} is {level:g}, but must be from 0 to below 1, as in 0.995.")
    return list(dict.fromkeys(given or []))


def _figure(value: float) -> str:
    return "infinite" if value == math.inf else _printout._number(value)


def sample(
    model: _Model,
    size: Annotated[int, option("N", "Draw this many values.", "--size", "-n")] = 10,
    seed: Annotated[
        int | None, seed_option("Seed the draws. By default every run differs.", under=None)
    ] = None,
    output: Annotated[
        Path | None, output_option("Write the values to this file, and not to standard output.")
    ] = None,
    as_json: Json = False,
    at: _At = None,
) -> None:
    """Draw random values from a saved model.

    The command prints one value on each line. An arrival process gives consecutive gaps, which
    keep its bursts.

    Examples:
        # Write a thousand service times, which are the same in every run.
        phasetype match 10 125 -o service.json
        phasetype sample service.json --size 1000 --seed 1 -o times.txt
    """
    check_output(output, model, "model")
    whole_number(size, "--size", 0, 10**15)
    dist, bits = _loaded(model, at, True), _sampling.seed_from(seed)
    blocks = _blocks(dist, size, bits)
    first = next(blocks)  # so that a refusal comes before any output
    text = (_as_json if as_json else _as_lines)(chain([first], blocks))
    if output is None:
        sys.stdout.writelines(text)
        sys.stdout.flush()
    else:
        _check_room(output, first, size)
        write_whole(output, map(str.encode, text))


def _blocks(dist: Any, size: int, seed: tuple[int, ...]) -> Iterator[NDArray[Any]]:
    if isinstance(dist, ph.MarkovianArrivalProcess):
        return dist._in_blocks(size, seed)
    if isinstance(dist, ph.CompoundPoisson):
        rng, starts = np.random.default_rng(seed), range(0, max(size, 1), _TOTALS)
        return (_in_range(dist.rvs(min(_TOTALS, size - start), rng)) for start in starts)
    if not isinstance(dist, ph.TransformedPhaseType):
        return _sampling.in_blocks(dist, size, seed)
    return (_in_range(dist._of_base(block)) for block in _sampling.in_blocks(dist.base, size, seed))


def _in_range(draws: NDArray[Any]) -> NDArray[Any]:
    if draws.max(initial=0) == math.inf:
        raise ph.LimitError("the tail is so heavy that a draw is too large for a double.")
    return draws


def _check_room(output: Path, first: NDArray[Any], size: int) -> None:
    """The first draws tell how long a line is. A pipe or a device has no size."""
    if size <= first.size or (output.exists() and not output.is_file()):
        return
    each = len("".join(_as_lines([first[:1000]]))) / 1000
    if each * size > (free := shutil.disk_usage(output.resolve().parent).free):
        raise ph.LimitError(
            f"{size:,} draws would take {each * size / 2**30:,.1f} GiB, and the limit is the "
            f"{free / 2**30:,.1f} GiB that are free for {output}. Ask for fewer, or leave out "
            "--output and pipe them to the program that reads them."
        )


def _as_lines(blocks: Iterable[NDArray[Any]]) -> Iterator[str]:
    return ("\n".join([*map(repr, block.tolist()), ""]) for block in blocks)


def _as_json(blocks: Iterable[NDArray[Any]]) -> Iterator[str]:
    yield '{"values": ['
    for number, block in enumerate(blocks):
        yield ", " * (number > 0) + json.dumps(block.tolist(), allow_nan=False)[1:-1]
    yield "]}\n"
