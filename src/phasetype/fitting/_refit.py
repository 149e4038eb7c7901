"""What the bootstrap and the test of fit share: many fits that start from one."""

import warnings
from collections.abc import Sequence
from typing import Any

from phasetype._errors import LimitError, reworded
from phasetype._warnings import FitWarning
from phasetype.fitting._driver import best_model
from phasetype.fitting._fit_data import FitData
from phasetype.fitting._maximum_likelihood import from_model
from phasetype.fitting._request import ITERATIVE
from phasetype.fitting._result import FitResult
from phasetype.traces import Summary


def check_countable(summary: Summary) -> None:
    if summary.n < max(summary._count / 2, 2) or summary.n > 2**62:
        raise (LimitError if summary.n > 2**62 else ValueError)(
            f"the trace counts as {summary.n:g} observations, and the bootstrap draws that many. "
            "It needs from 2 to 4e18, with weights that are counts: at least a half on average. "
            "Scale them to the number of observations."
        )


def refitted(fit: FitResult, data: FitData) -> Any:
    """The model of other data, from the fit's own. It keeps the fit's phases and shapes, unless
    that is an Erlang's estimated shape."""
    request = fit._request
    if request.method in ITERATIVE and (request.row.climbs_from_a_start or request.transform):
        request = from_model(request, fit._positive)
    return best_model(request, data)


def account_for(errors: Sequence[ValueError], count: int) -> None:
    """Of the replicates that have no fit."""
    if len(errors) > count / 2:
        raise reworded(errors[0], f"most replicates have no fit: {errors[0]}")
    if errors:
        message = f"{len(errors)} of {count} replicates have no fit, and are left out: {errors[0]}"
        warnings.warn(message, FitWarning, stacklevel=3)
