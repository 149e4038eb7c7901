"""From a log of customers to models and a number of servers that its own replay confirms."""

from phasetype.planning._arrival_fit import ArrivalFit, fit_arrivals
from phasetype.planning._plan import Plan, plan
from phasetype.planning._workload import Workload, read_workload

__all__ = ["ArrivalFit", "Plan", "Workload", "fit_arrivals", "plan", "read_workload"]
