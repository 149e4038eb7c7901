"""M/M/c without a capacity: Erlang's delay formula, for any number of servers."""

import math

from phasetype.distributions import DiscretePhaseType, PhaseType, erlang, exponential
from phasetype.queues._counts import sometimes
from phasetype.queues._qbd import MarkovQueue, check_size
from phasetype.queues._solution import Solution


class ErlangC(Solution):
    """With N Poisson around the offered load a, the odds of having to wait are P(N = c)
    c / (c - a) to P(N < c). The wait is then exponential, at the rate of the spare servers.
    """

    def __init__(self, gaps: PhaseType, service: PhaseType, servers: int) -> None:
        self._queue = gaps, service, servers, None

    def waiting_time(self) -> PhaseType:
        gaps, service, servers, _ = self._queue
        offered = service.mean() / gaps.mean()
        # The time of the c-th event of a Poisson process has the density P(N = c) c / a at a.
        events = erlang(servers, 1)
        log_odds = float(events.logpdf(offered) - events.logsf(offered))
        odds = math.exp(log_odds + math.log(max(offered, 1e-300) / (servers - offered)))
        drain = exponential((servers - offered) / service.mean())
        model: PhaseType = sometimes(drain, 1 / (1 + odds), odds / (1 + odds))
        return model

    def number_in_system(self) -> DiscretePhaseType:
        check_size(*self._queue)
        return MarkovQueue(*self._queue).number_in_system()
