"""Whether the service's tail, on which long waits depend, rests on a few values or on none."""

import math
from collections.abc import Iterator

import numpy as np

from phasetype._checks import Floats
from phasetype.bayes._draws import Draws, representatives
from phasetype.bayes._predictive import PredictiveTime
from phasetype.bayes._service_times import ServiceData

_LARGEST = 3
#: By the number of values, the share of the sum of squares from which the largest decide. One or
#: two exponential samples in a hundred pass it. Less than a quarter decides nothing.
_DECISIVE = {10: 0.98, 30: 0.8, 100: 0.52, 200: 0.33, 300: 0.25}
_PILOT_DRAWS = 200


def tail_doubts(data: ServiceData, draws: Draws) -> Iterator[str]:
    n = data.positive
    if n == 0:
        return
    decisive = np.interp(math.log(n), np.log(list(_DECISIVE)), list(_DECISIVE.values()), left=1)
    if (share := _share_of_largest(*data.least_times)) > decisive + 1e-9:
        yield (
            f"The tail decides: the {_LARGEST} largest of the {n:,} service times make up "
            f"{share:.0%} of the sum of squares, to which the mean wait is proportional. Longer "
            "ones that were not seen would change the answer, so high quantiles, and the waits "
            "most of all, may lie far above their intervals. Collect more service times."
        )
    if data.unfinished:
        chosen = representatives(draws, _PILOT_DRAWS)
        beyond = float(PredictiveTime("service_time", draws, chosen).sf(data.last_end))
        if beyond > max(0.01, _LARGEST / n):
            yield (
                f"The tail decides: about {beyond:.0%} of the services outlast {data.last_end:g}, "
                "the latest time at which one was seen to end. The mean, the load and the waits "
                "depend on how the prior continues from there. Observe some services for longer."
            )


def _share_of_largest(times: Floats, counts: Floats) -> float:
    """Of the sum of squares. `times` ascend."""
    if times[-1] == 0:  # all are left-censored
        return 0.0
    squares, copies = (times[::-1] / times[-1]) ** 2, counts[::-1]
    taken = np.clip(_LARGEST - (np.cumsum(copies) - copies), 0, copies)
    return float((taken * squares).sum() / (copies * squares).sum())
