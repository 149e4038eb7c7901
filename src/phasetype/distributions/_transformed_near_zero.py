"""A transformed model where its clock underflows, and at zero, where h' may be infinite.

There the base's density is its leading term c y^k, so the cdf is c h^(k + 1) / (k + 1).
"""

import math
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions._continuous import PhaseType
from phasetype.distributions._transforms import Transform

#: The clock keeps all its digits from here on.
TINY = 2.0**-1000


class NearZero:
    """For a base with some mass above zero. Callers silence NumPy's warnings of log(0)."""

    def __init__(self, base: PhaseType, kind: Transform, values: tuple[float, ...]) -> None:
        self._kind, self._values, self._zero = kind, values, base.mass_at_zero
        at_zero, nearer, near = base.logpdf([0, TINY / 2**16, TINY]).tolist()
        rises = at_zero == -math.inf < nearer
        self._order = round((near - nearer) / math.log(2**16)) if rises else 0
        self._log_factor = near - self._order * math.log(TINY) if rises else at_zero

    def cdf(self, x: Floats) -> Any:
        return self._zero + np.exp(self._log_positive(x))

    def logcdf(self, x: Floats) -> Any:
        return np.logaddexp(np.log(self._zero), self._log_positive(x))

    def _log_positive(self, x: Floats) -> Any:
        power = self._order + 1
        return self._log_factor - math.log(power) + power * self._kind.log_start(x, *self._values)

    def logpdf(self, x: Floats) -> Any:
        """At zero it is the limit from above, where the density goes as x^(shape (k + 1) - 1)."""
        shape = dict(zip(self._kind.names, self._values, strict=True)).get("shape", 1.0)
        power, times = shape * (self._order + 1) - 1, np.where(x > 0, x, TINY)
        logs = self._log_factor + self._order * self._kind.log_start(times, *self._values)
        logs += self._kind.log_speed(times, *self._values)
        return logs if abs(power) < 1e-15 else np.where(x > 0, logs, -power * math.inf)

    def log_hazard(self, x: Floats) -> Any:
        return self.logpdf(x) - math.log1p(-self._zero)
