"""Times that are not phase-type, but whose transform the engine inverts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import Floats, whole_number
from phasetype.distributions._distribution import tail_value
from phasetype.distributions._model import evaluate
from phasetype.queues._piecewise_density import areas_beyond, spaced

_MAX_ORDER = 100


class InvertedTime:
    """The methods that `BusyPeriod` and `PriorityTime` share. They follow those of `PhaseType`."""

    __slots__ = ("_engine",)
    _engine: _core.Distribution

    def pdf(self, t: ArrayLike) -> Any:
        """Return the density at `t`, which leaves out any mass at zero.

        Parameters
        ----------
        t : float or array_like
            The times.

        Returns
        -------
        float or ndarray
            The densities, in the shape of `t`.

        Examples
        --------
        >>> busy = ph.Queue(0.6, ph.exponential(1)).busy_period
        >>> round(float(busy.pdf(1)), 4)
        0.2688
        """
        return evaluate(self._engine, _core.Function.pdf, t, "t")

    def cdf(self, t: ArrayLike) -> Any:
        r"""Return the probability :math:`P(X \le t)`.

        Parameters
        ----------
        t : float or array_like
            The times.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `t`.

        Examples
        --------
        >>> busy = ph.Queue(0.6, ph.exponential(1)).busy_period
        >>> busy.cdf([1, 20]).round(4)
        array([0.5322, 0.9841])
        """
        return evaluate(self._engine, _core.Function.cdf, t, "t")

    def sf(self, t: ArrayLike) -> Any:
        """Return the tail probability :math:`P(X > t)`.

        Parameters
        ----------
        t : float or array_like
            The times.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `t`.

        Examples
        --------
        >>> busy = ph.Queue(0.6, ph.exponential(1)).busy_period
        >>> busy.sf([1, 20]).round(4)
        array([0.4678, 0.0159])
        """
        return evaluate(self._engine, _core.Function.sf, t, "t")

    def ppf(self, q: ArrayLike) -> Any:
        r"""Return the quantile: the smallest :math:`t` with :math:`P(X \le t) \ge q`.

        Parameters
        ----------
        q : float or array_like
            The probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
            The times, in the shape of `q`. It is NaN where `q` is outside 0 to 1.

        Examples
        --------
        >>> busy = ph.Queue(0.6, ph.exponential(1)).busy_period
        >>> round(float(busy.ppf(0.99)), 2)
        24.69
        """
        return evaluate(self._engine, _core.Function.ppf, q, "q")

    def isf(self, q: ArrayLike) -> Any:
        r"""Return the upper quantile: the smallest :math:`t` with :math:`P(X > t) \le q`.

        Parameters
        ----------
        q : float or array_like
            The probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
            The times, in the shape of `q`. It is NaN where `q` is outside 0 to 1.

        Examples
        --------
        >>> busy = ph.Queue(0.6, ph.exponential(1)).busy_period
        >>> round(float(busy.isf(0.01)), 2)
        24.69
        """
        return evaluate(self._engine, _core.Function.isf, q, "q")

    def tvar(self, q: ArrayLike) -> Any:
        r"""Return the tail value at risk: the mean of the longest share ``1 - q`` of the times.

        With the quantile :math:`x_q` it is

        .. math:: x_q + E[\max(X - x_q, 0)] / (1 - q).

        Parameters
        ----------
        q : float or array_like
            The probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
            The means, in the shape of `q`. It is NaN where `q` is outside 0 to 1.

        Examples
        --------
        >>> busy = ph.Queue(0.6, ph.exponential(1)).busy_period
        >>> round(float(busy.tvar(0.99)), 2)
        36.58
        """
        return tail_value(self.ppf, self._loss, self.mean(), q)

    def _loss(self, t: Floats) -> Floats:
        """The area under sf from each t on, as far as the tail has fallen by another 1e-10."""
        last = float(self.isf(1e-10 * self.sf(t.max(initial=0))))
        first = min(t[t > 0].min(initial=last), 1e-6 * self.mean() if 0 in t else last)
        if not first < last:
            return np.zeros(t.size)
        return areas_beyond(self.sf, spaced(first, last, 1.25), t)

    def median(self) -> float:
        """Return the median.

        Returns
        -------
        float
            The same as ``ppf(0.5)``.

        Examples
        --------
        >>> busy = ph.Queue(0.6, ph.exponential(1)).busy_period
        >>> round(busy.median(), 4)
        0.8872
        """
        return float(self.ppf(0.5))

    def moment(self, k: int) -> float:
        """Return the raw moment :math:`E[X^k]`.

        Parameters
        ----------
        k : int
            The order, from 0 to 100.

        Returns
        -------
        float
            It is in the unit of time to the power `k`.

        Examples
        --------
        >>> busy = ph.Queue(0.6, ph.exponential(1)).busy_period
        >>> round(busy.moment(2), 6)  # 2 / (1 - 0.6)^3
        31.25
        """
        return self._engine.moment(whole_number(k, "the moment's order", 0, _MAX_ORDER))

    def mean(self) -> float:
        """Return the mean, :math:`E[X]`.

        Returns
        -------
        float
            It is in the queue's unit of time.

        Examples
        --------
        >>> busy = ph.Queue(0.6, ph.exponential(1)).busy_period
        >>> round(busy.mean(), 6)  # 1 / (1 - 0.6)
        2.5
        """
        return self.moment(1)

    def var(self) -> float:
        """Return the variance, :math:`E[(X - E[X])^2]`.

        Returns
        -------
        float
            The square of `std`.

        Examples
        --------
        >>> busy = ph.Queue(0.6, ph.exponential(1)).busy_period
        >>> round(busy.var(), 6)  # (1 + 0.6) / (1 - 0.6)^3
        25.0
        """
        return self._engine.spread()[0]

    def std(self) -> float:
        """Return the standard deviation.

        Returns
        -------
        float
            The square root of `var`.

        Examples
        --------
        >>> busy = ph.Queue(0.6, ph.exponential(1)).busy_period
        >>> round(busy.std(), 6)
        5.0
        """
        return self._engine.spread()[1]
