"""Runs the command line as a user would."""

import subprocess
import sys

COMMAND = [sys.executable, "-m", "phasetype"]


def run(*arguments):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=120
    )
