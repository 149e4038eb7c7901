"""The `phasetype` command."""

lazy from phasetype.cli._app import run

__all__ = ["main"]


def main() -> None:
    """Run the ``phasetype`` command on the arguments in ``sys.argv``, and then exit.

    The installed program and ``python -m phasetype`` both call this function. It prints results
    on standard output, and warnings and errors on standard error.

    Raises
    ------
    SystemExit
        Always. Its code is 0 if the command succeeded, 1 if the command refused its input, 2 if
        the arguments could not be parsed, and 130 after Ctrl-C.

    Examples
    --------
    >>> from phasetype.cli import main
    >>> from contextlib import suppress
    >>> from unittest import mock
    >>> with mock.patch("sys.argv", ["phasetype", "match", "2", "--json"]), suppress(SystemExit):
    ...     main()
    {"phases": 1, "model": {... "family": "exponential", "params": {"rate": 0.5}}}
    """
    run()
