"""Queues, machine repair and changes of rate.

`_queue` is what the user calls. It checks its arguments into a `Setting`, and `_solvers` picks a
`Solution` for that. Each solver has a file, named for its queue, that opens with its equations.
"""

from phasetype.queues._busy_period import BusyPeriod
from phasetype.queues._change_point import ChangePoint, change_point
from phasetype.queues._computed_time import ComputedTime
from phasetype.queues._event_log import EventLog, read_event_log
from phasetype.queues._fewest_servers import fewest_servers, highest_arrival_rate
from phasetype.queues._longest_queue import LongestQueue
from phasetype.queues._machine_repair import Repairman
from phasetype.queues._machine_repair_estimates import (
    MachineEstimate,
    RateEstimate,
    estimate_machines,
    estimate_rates,
)
from phasetype.queues._observed_time import ObservedTime
from phasetype.queues._priority import PriorityClass, PriorityQueue
from phasetype.queues._priority_simulation import PriorityRun
from phasetype.queues._priority_times import PriorityTime
from phasetype.queues._queue import Queue
from phasetype.queues._run import QueueRun
from phasetype.queues._schedule import Schedule

__all__ = [
    "BusyPeriod",
    "ChangePoint",
    "ComputedTime",
    "EventLog",
    "LongestQueue",
    "MachineEstimate",
    "ObservedTime",
    "PriorityClass",
    "PriorityQueue",
    "PriorityRun",
    "PriorityTime",
    "Queue",
    "QueueRun",
    "RateEstimate",
    "Repairman",
    "Schedule",
    "change_point",
    "estimate_machines",
    "estimate_rates",
    "fewest_servers",
    "highest_arrival_rate",
    "read_event_log",
]
