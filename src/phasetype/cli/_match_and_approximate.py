"""`phasetype match` and `phasetype approximate`: models without a trace."""

import math
from typing import Annotated, Any

lazy from scipy import stats

import phasetype as ph
from phasetype._checks import positive_number
from phasetype.cli import _options as shared
from phasetype.cli._options import MODEL, argument, one_of, option, switch
from phasetype.cli._output import check_output
from phasetype.cli._printing import print_json, print_text, warnings_once
from phasetype.distributions._write_file import encode
from phasetype.fitting._families import FAMILIES
from phasetype.fitting._match_moments import METHODS


def match(
    moments: Annotated[
        list[float],
        argument(
            "MOMENTS",
            "Give one to three raw moments: the mean, the mean of the squares, and the mean of "
            "the cubes.",
        ),
    ],
    output: shared.Output = None,
    as_json: shared.Json = False,
    method: Annotated[
        str,
        option(
            "NAME",
            f"Choose the formula: {one_of(METHODS)}. The default uses the fewest phases.",
            under=MODEL,
        ),
    ] = "minimal",
    discrete: Annotated[
        bool,
        switch("--discrete", "Make a model of counts. It needs --method telek-heindl.", MODEL),
    ] = False,
) -> None:
    """Make a model that has the moments that you give.

    Use this when you know a mean and a variance but have no trace. The second raw moment is the
    variance plus the square of the mean.

    Examples:
        # A mean of 10 and a standard deviation of 5 give 25 + 100 = 125.
        phasetype match 10 125 -o service.json
    """
    check_output(output, None, "model")
    if len(moments) > 3:
        raise ValueError(f"there are {len(moments)} moments, but three at most can be matched.")
    dist = ph.match_moments(moments, method, discrete=discrete)
    if output is not None:
        dist.save(output)
    if as_json:
        return print_json({"phases": dist.phases, "model": encode(dist)})
    print_text(dist)


def approximate(
    name: Annotated[
        str,
        argument(
            "NAME", "Name a distribution of scipy.stats, such as lognorm, weibull_min or gamma."
        ),
    ],
    shapes: Annotated[
        list[float] | None, argument("SHAPES", "Give its shape parameters, in SciPy's order.")
    ] = None,
    loc: Annotated[float, option("NUMBER", "Shift the distribution by this.")] = 0,
    scale: Annotated[float, option("FACTOR", "Stretch the distribution by this.")] = 1,
    phases: Annotated[
        int | None,
        option(
            "N",
            "Give the model this many phases. More phases come closer. You need this unless the "
            "family or the method settles the number.",
            "--phases",
            "-p",
        ),
    ] = None,
    output: shared.Output = None,
    as_json: shared.Json = False,
    family: Annotated[
        str | None,
        option(
            "NAME",
            f"Choose how the phases are connected: {one_of(FAMILIES)}. The default is acyclic, or "
            "discrete for a distribution of counts.",
            under=MODEL,
        ),
    ] = None,
    method: Annotated[
        str,
        option(
            "NAME",
            "Choose the algorithm, such as auto, em or minimal. 'phasetype fit --help' lists all.",
            under=MODEL,
        ),
    ] = "auto",
    support: Annotated[
        tuple[float, float] | None,
        option("LOW HIGH", "Cut the distribution off outside this range.", under=MODEL),
    ] = None,
) -> None:
    """Make a model that is close to a known distribution.

    The command finds the phase-type model that is nearest to a distribution of SciPy, so that you
    can use it in a queue.

    Examples:
        # Approximate a lognormal time whose median is 150, with sigma = 0.7.
        phasetype approximate lognorm 0.7 --scale 150 --phases 6 -o service.json
    """
    check_output(output, None, "model")
    if not math.isfinite(loc):
        raise ValueError(f"--loc is {loc}, but must be finite.")
    positive_number(scale, "--scale")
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
    with warnings_once(as_json):
        result = ph.approximate(known, phases, family, method=method, support=support)
    if output is not None:
        result.dist.save(output)
    if as_json:
        return print_json(result._document())
    print_text(result)
