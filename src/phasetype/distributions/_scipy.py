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

    def expect(
        self: Any, func: Any = None, args: Any = (), loc: float = 0, *more: Any, **options: Any
    ) -> Any:
        if args or loc or more or set(options) - {"lb", "ub", "conditional"}:
            return base.expect(self, func, args, loc, *more, **options)
        return model.expect(func, **options)

    own = ("pmf", "logpmf") if model._DISCRETE else ("pdf", "logpdf")
    methods: dict[str, Any] = {f"_{name}": forward(name) for name in (*_SHARED, *own)} | {
        "_munp": lambda self, n: np.float64(model.moment(int(n))),
        "_stats": lambda self, moments="mv": tuple(
            model.stats(m) if m in moments else None for m in "mvsk"
        ),
        "_rvs": lambda self, size=None, random_state=None: model.rvs(size, random_state),
        "expect": expect,
        "_phase_type": model,
        "__reduce__": lambda self: (as_generic, (model,)),
        "_shape_info": lambda self: [],
    }
    base: Any = stats.rv_discrete if model._DISCRETE else stats.rv_continuous
    low, high = model.support()
    return type("phasetype_gen", (base,), methods)(a=low, b=high, name="phasetype")
