"""`phasetype match` and `phasetype approximate`: models without a trace."""

from typing import Annotated, Any

from typer import Argument, Option

import phasetype as ph
from phasetype.cli import _options as shared
from phasetype.cli._options import print_text
from phasetype.distributions._write_file import encode
from phasetype.fitting._match_moments import METHODS


def match(
    moments: Annotated[list[float], Argument(help="One to three raw moments, E[X^k].")],
    method: Annotated[str, Option(help=f"One of: {', '.join(METHODS)}.")] = "minimal",
    discrete: Annotated[
        bool, Option("--discrete", help="With telek-heindl, a model of counts.")
    ] = False,
    output: shared.Output = None,
    as_json: shared.Json = False,
) -> None:
    """Make a model with given moments."""
    if len(moments) > 3:
        raise ValueError(f"there are {len(moments)} moments, but three at most can be matched.")
    dist = ph.match_moments(moments, method, discrete=discrete)
    if output is not None:
        dist.save(output)
    if as_json:
        return shared.print_json({"phases": dist.phases, "model": encode(dist)})
    print_text(dist)


def approximate(
    name: Annotated[str, Argument(help="A distribution of scipy.stats, such as lognorm.")],
    shapes: Annotated[list[float] | None, Argument(help="Its shape parameters.")] = None,
    loc: Annotated[float, Option(help="Its shift.")] = 0,
    scale: Annotated[float, Option(help="Its scale.")] = 1,
    phases: Annotated[int | None, Option("--phases", "-p", help="The model's size.")] = None,
    family: Annotated[str | None, Option(help="As for fit.")] = None,
    method: Annotated[str, Option(help="As for fit.")] = "auto",
    support: Annotated[
        tuple[float, float] | None, Option(help="Cut it off outside this range.")
    ] = None,
    output: shared.Output = None,
    as_json: shared.Json = False,
) -> None:
    """Fit a model to a known distribution."""
    from scipy import stats

    kind: Any = getattr(stats, name, None)
    if not hasattr(kind, "numargs"):
        raise ValueError(
            f"scipy.stats has no distribution '{name}'. Try lognorm, weibull_min or gamma."
        )
    try:
        known = kind(*shapes or (), loc=loc, **({"scale": scale} if scale != 1 else {}))
    except TypeError:
        known = None
    if known is None or len(shapes or ()) != kind.numargs:
        scaling = ", and no scale" * isinstance(kind, stats.rv_discrete)
        raise ValueError(f"{name} takes these shape parameters: {kind.shapes or 'none'}{scaling}.")
    with shared.warnings_once(as_json):
        result = ph.approximate(known, phases, family, method=method, support=support)
    if output is not None:
        result.dist.save(output)
    if as_json:
        return shared.print_json(result._document())
    print_text(result)
