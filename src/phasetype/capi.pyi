"""The C-level API. Its methods are in capi.pxd, and only Cython can call them."""

from typing import Any

from phasetype.distributions import DiscretePhaseType, PhaseType

class Handle:
    def __init__(self, dist: PhaseType | DiscretePhaseType, rng: Any = None) -> None: ...
