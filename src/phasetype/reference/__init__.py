"""The engine's mathematics in plain NumPy and SciPy, for tests and benchmarks.

It shares no code with the engine, and checks no arguments. Its rounding error grows with the
fastest rate times the value, so it is no guide to very stiff models.
"""

from phasetype.reference._kronecker import cdf_on_grid, maximum, mean_and_variance, minimum
from phasetype.reference._likelihood import Statistics, em, estep, pdf

__all__ = [
    "Statistics",
    "cdf_on_grid",
    "em",
    "estep",
    "maximum",
    "mean_and_variance",
    "minimum",
    "pdf",
]
