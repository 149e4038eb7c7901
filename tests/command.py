"""Runs the command line as a user would."""

import io
import json
import subprocess
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

from phasetype.cli import main

COMMAND = [sys.executable, "-m", "phasetype"]


def run(*arguments):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=120
    )


def as_json(*arguments):
    result = run(*arguments, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        assert self.status == 0, self.stderr
        return json.loads(self.stdout)


def in_process(*arguments, stdin=b""):
    """As `run`, without the cost of a new interpreter."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    system = {
        "argv": ["phasetype", *map(str, arguments)],
        "stdin": io.TextIOWrapper(io.BytesIO(stdin)),
    }
    with (
        mock.patch.multiple(sys, excepthook=sys.excepthook, **system),
        redirect_stdout(out),
        redirect_stderr(err),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("always", UserWarning)
        try:
            main()
        except SystemExit as end:
            status = end.code or 0
    return Outcome(status, out.getvalue(), err.getvalue())
