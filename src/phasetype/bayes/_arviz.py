"""The export to ArviZ."""

from typing import Any

import numpy as np

from phasetype._extras import extra
from phasetype.bayes._draws import Draws

_BY_COMPONENT = ("weights", "means", "shapes")


def to_arviz(draws: Draws) -> Any:
    arviz = extra("arviz", "bayes", "The export to ArviZ")
    names = ["k", "mean", "loglik", *_BY_COMPONENT]
    if draws.mass_at_zero.any():
        names.append("mass_at_zero")
    if draws.arrival_rate is not None:
        names.append("load")
        if np.ptp(draws.arrival_rate) > 0:
            names.append("arrival_rate")
    variables = {name: np.array(getattr(draws, name)) for name in names}
    dims = {name: ["component"] for name in _BY_COMPONENT}
    return arviz.from_dict({"posterior": variables}, dims=dims)
