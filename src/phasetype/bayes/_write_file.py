"""Writes the posterior file (docs/files.md)."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from phasetype._checks import FilePath
from phasetype._errors import LimitError
from phasetype._files import write_whole

if TYPE_CHECKING:
    from phasetype.bayes._posterior import Posterior

FORMAT, VERSION = "phasetype-posterior", 2
MAX_BYTES = 512 * 2**20


def write(post: Posterior, path: FilePath) -> None:
    draws, arrivals = post.draws, post._arrivals
    arrays: dict[str, Any] = {"k": draws.k, "loglik": draws.loglik}
    for name in ("weights", "means", "shapes"):
        table = getattr(draws, name)
        arrays[name] = table[~np.isnan(table)]
    arrays["shapes"] = arrays["shapes"].astype(np.int64)
    if post.zeros:
        arrays["mass_at_zero"] = draws.mass_at_zero
    if arrivals is not None and arrivals.shape is not None:
        arrays["arrival_rate"] = draws.arrival_rate
    too_large = LimitError(
        f"the posterior file would pass the limit of {MAX_BYTES // 2**20} MiB. Raise `thin`."
    )
    if 10 * sum(array.size for array in arrays.values()) > MAX_BYTES:
        raise too_large
    document = {
        "format": FORMAT,
        "version": VERSION,
        "prior": asdict(post.prior),
        "run": asdict(post._run),
        "arrivals": arrivals and asdict(arrivals),
        "prediction_draws": post._prediction_draws,
        "chains": len(draws.k),
        "draws": {name: array.ravel().tolist() for name, array in arrays.items()},
    }
    content = json.dumps(document, separators=(",", ":"), allow_nan=False).encode() + b"\n"
    if len(content) > MAX_BYTES:
        raise too_large
    write_whole(path, [content])
