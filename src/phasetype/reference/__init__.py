"""The engine's mathematics in plain NumPy and SciPy, for tests and benchmarks.

It shares no code with the engine, checks no arguments, and is accurate relative to the largest
entry of a matrix exponential: it is no guide to the far tails.
"""

from phasetype.reference._likelihood import Statistics, em, estep, pdf

__all__ = ["Statistics", "em", "estep", "pdf"]
