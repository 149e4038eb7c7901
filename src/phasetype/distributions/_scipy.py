"""Models as instances of SciPy's generic classes. This module is slow to import."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

_SHARED = ("cdf", "sf", "logcdf", "logsf", "ppf", "isf", "entropy")


def as_generic(model: Any) -> Any:
    def forward(name: str) -> Callable[..., Any]:
        # SciPy counts a method's arguments to find shape parameters.
        if name == "entropy":
            return lambda self: model.entropy()
        return lambda self, x: getattr(model, name)(x)

    own = ("pmf", "logpmf") if model._DISCRETE else ("pdf", "logpdf")
    methods = {f"_{name}": forward(name) for name in (*_SHARED, *own)} | {
        "_munp": lambda self, n: np.float64(model.moment(int(n))),
        "_stats": lambda self: model.stats("mvsk"),
        "_rvs": lambda self, size=None, random_state=None: model.rvs(size, random_state),
        "_shape_info": lambda self: [],
    }
    base = stats.rv_discrete if model._DISCRETE else stats.rv_continuous
    low, high = model.support()
    return type("phasetype_gen", (base,), methods)(a=low, b=high, name="phasetype")
