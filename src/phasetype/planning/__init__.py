"""From a log of customers to a number of servers that the log's own replay confirms."""

from phasetype.planning._plan import Plan, plan
from phasetype.planning._workload import Workload, read_workload

__all__ = ["Plan", "Workload", "plan", "read_workload"]
