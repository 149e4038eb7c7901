"""`phasetype fit --covariates`."""

from typing import Any

import phasetype as ph
from phasetype.cli import _options as shared
from phasetype.cli._reading import counts

_TAKEN = ("phases", "transform", "starts", "threads", "rng")
#: Options of a plain fit, with the values at which they ask nothing that a regression does not do.
_IMPLIED = {"family": "acyclic", "method": "auto", "objective": "likelihood", "exact": True}


def regress(data: ph.TraceFile, columns: str, options: dict[str, Any], as_json: bool) -> None:
    """`columns` are parted by commas, and `options` are those of `phasetype fit`, by name."""
    for name, value in options.items():
        is_given = value is not None and value is not False and value != _IMPLIED.get(name)
        if is_given and name not in (*_TAKEN, "progress"):
            raise ValueError(
                f"--{name.replace('_', '-')} does not go with --covariates, which takes --phases, "
                "--transform, --starts, --seed, --threads, --json and the flags for reading."
            )
    names = [name.strip() for name in columns.split(",")]
    if not all(names):
        raise ValueError(f"--covariates is {columns!r:.60}, but must name columns, as in age,sex.")
    with shared.warnings_once(as_json):
        result = ph.regress(data, names, **{name: options[name] for name in _TAKEN})
    if as_json:
        return shared.print_json(result._document() | counts(data))
    print(result, flush=True)
