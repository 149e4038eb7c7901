"""`phasetype compare`."""

from pathlib import Path
from typing import Annotated

import phasetype as ph
from phasetype.cli import _options as shared
from phasetype.cli._options import MODEL, one_of, option, output_option
from phasetype.cli._output import Destinations
from phasetype.cli._printing import warnings_once
from phasetype.cli._reading_flags import ReadingFlags, reads_files
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.fitting._families import FAMILIES
lazy from phasetype.report._save import findings_of


@reads_files
def compare(
    trace: shared.TracePaths,
    reading: ReadingFlags,
    phases: Annotated[
        int | None,
        option(
            "N",
            "Give every model this many phases. By default each family chooses its own number.",
            "--phases",
            "-p",
        ),
    ] = None,
    output: Annotated[Path | None, output_option("Save the best model to this JSON file.")] = None,
    report: shared.Report = None,
    as_json: shared.Json = False,
    family: Annotated[
        list[str] | None,
        option(
            "NAME",
            f"Rank this family: {one_of(FAMILIES)}. Repeat it for several. You may add a method "
            "of fit, as in acyclic:minimal, or a transform, as in erlang+shift. By default all "
            "but discrete and coxian, which equals acyclic, are ranked.",
            under=MODEL,
        ),
    ] = None,
    transform: Annotated[
        list[str] | None,
        option(
            "NAME",
            "Also rank a model with this transform, for a heavy tail or a hard minimum: "
            f"{one_of([*TRANSFORMS, 'all'])}. Repeat it for several.",
            under=MODEL,
        ),
    ] = None,
    objective: shared.Objective = "likelihood",
    threads: shared.Threads = None,
    seed: shared.Seed = 0,
) -> None:
    """Fit several families of models to a trace, and rank them.

    The ranking is by the information criterion BIC, which rewards a close fit and charges for
    each parameter. The table also says how far each model lies from the data.

    Examples:
        # Rank two families and a power law, and save the winner.
        phasetype dataset claims claims.csv
        phasetype compare claims.csv --column amount --phases 3 -o best.json \\
            --family acyclic --family hyper-erlang --transform pareto
    """
    data = reading.open(trace)
    to = Destinations(data, output, report, as_json)
    to.check()
    names = [name for names in family or () for name in names.split(",")]
    for name in set(names) & set(TRANSFORMS):
        raise ValueError(
            f"--family must be one of: {', '.join(FAMILIES)}. '{name}' is a transform, so pass "
            f"--transform {name}, or for it alone --family acyclic+{name}."
        )
    others = [name for names in transform or () for name in names.split(",")]
    with warnings_once(as_json):
        ranking = ph.compare(
            data,
            phases,
            names or None,
            threads=threads,
            rng=seed,
            objective=objective,
            transforms="all" in others or others,
        )
    to.save(ranking.best.dist.save)
    to.show(lambda: findings_of(ranking), ranking._document, ranking.__str__)
