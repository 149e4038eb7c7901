"""The error of a question that is valid, but too large."""


class LimitError(ValueError):
    """The input is valid, but past a limit of size or time. The message names a remedy.

    It is raised from the predicted cost, before the work starts.

    Examples
    --------
    >>> import phasetype as ph
    >>> try:
    ...     ph.Queue(30, ph.erlang(16, 16), servers=40, method="exact")
    ... except ph.LimitError:
    ...     print("too large to solve exactly")
    too large to solve exactly
    """


def reworded(error: Exception, message: str) -> ValueError:
    """An error with a new message, which is a `LimitError` if `error` is."""
    return LimitError(message) if isinstance(error, LimitError) else ValueError(message)
