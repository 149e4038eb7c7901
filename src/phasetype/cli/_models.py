"""`phasetype show` and `phasetype sample`."""

import json
import shutil
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

from numpy.typing import NDArray
from typer import Argument, Option

import phasetype as ph
from phasetype._checks import whole_number
from phasetype._files import write_whole
from phasetype._text import finite
from phasetype.arrivals._printout import figures as figures_of
from phasetype.cli._options import Json, print_json
from phasetype.cli._output import check_output
from phasetype.distributions import _display, _sampling
from phasetype.distributions._document import encode

_Model = Annotated[Path, Argument(help="A model file, from `fit -o` or from `save`.")]


def show(model: _Model, as_json: Json = False) -> None:
    """Describe a distribution or an arrival process."""
    dist = ph.load(model)
    if isinstance(dist, ph.MarkovianArrivalProcess):
        return (
            print_json({"model": encode(dist), **figures_of(dist)})
            if as_json
            else print(dist, flush=True)
        )
    if not as_json:
        print(_display.as_text(dist, thorough=True), flush=True)
        return
    skewness, kurtosis = dist.stats("sk")
    figures = {"mean": dist.mean(), "var": dist.var(), "std": dist.std(), "scv": dist.scv()}
    figures |= {"skewness": skewness, "kurtosis": kurtosis}
    quantiles = zip(map(str, _display.QUANTILES), dist.ppf(_display.QUANTILES), strict=True)
    report = {
        "model": encode(dist),
        "phases": dist.phases,
        "mass_at_zero": dist.mass_at_zero,
        **finite(figures),
        "quantiles": finite(dict(quantiles)),
    }
    print_json(report)


def sample(
    model: _Model,
    size: Annotated[int, Option("--size", "-n", help="How many values to draw.")] = 10,
    seed: Annotated[int | None, Option(help="By default every run differs.")] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write to this file, not to standard output.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Draw random values from a model, one a line. A process gives consecutive gaps."""
    if output is not None:
        check_output(output, model, "model")
    whole_number(size, "--size", 0, 10**15)
    dist, bits = ph.load(model), _sampling.seed_from(seed)
    is_process = isinstance(dist, ph.MarkovianArrivalProcess)
    blocks = dist._in_blocks(size, bits) if is_process else _sampling.in_blocks(dist, size, bits)
    first = next(blocks)  # so that a refusal comes before any output
    text = (_as_json if as_json else _as_lines)(chain([first], blocks))
    if output is None:
        sys.stdout.writelines(text)
        sys.stdout.flush()
    else:
        _check_room(output, first, size)
        write_whole(output, map(str.encode, text))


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
