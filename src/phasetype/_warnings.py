"""The warnings that fits and queues share."""


class FitWarning(UserWarning):
    """The fit is finite, but something about the data or the run limits its meaning.

    The same texts are in the result's ``warnings``. To stop at the first one, as a pipeline may
    want to, turn them into errors.

    Examples
    --------
    >>> import warnings
    >>> import phasetype as ph
    >>> with warnings.catch_warnings(action="error", category=ph.FitWarning):
    ...     ph.fit([3, 3, 3], phases=1)
    Traceback (most recent call last):
        ...
    phasetype._warnings.FitWarning: ...
    """


class QueueWarning(FitWarning):
    """A queue's figures may mislead: its model misses the log, or a run is too short.

    Examples
    --------
    >>> import warnings
    >>> import phasetype as ph
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", ph.QueueWarning)
    ...     plan = ph.plan(ph.Workload([5, 5, 5], [2, 2, 2]), target=0)
    >>> print(str(caught[0].message)[:20])
    The log is too short
    """
