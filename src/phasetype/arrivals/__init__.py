"""Markovian arrival processes: gaps that depend on each other."""

from phasetype.arrivals._process import MarkovianArrivalProcess, mmpp, superpose

__all__ = ["MarkovianArrivalProcess", "mmpp", "superpose"]
