"""Phase-type distributions and their files."""

from phasetype.distributions._continuous import PhaseType, load

__all__ = ["PhaseType", "load"]
