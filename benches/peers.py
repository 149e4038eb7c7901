"""Runs the peers, where they are installed."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Fit(NamedTuple):
    seconds: float
    #: The peak beyond what R held before the fit.
    megabytes: float
    iterations: float
    alpha: np.ndarray
    T: np.ndarray


def installed(package):
    check = ["Rscript", "-e", f"library({package})"]
    return shutil.which("Rscript") and subprocess.run(check, capture_output=True).returncode == 0


def numbers_from(script, *arguments, seconds=None):
    """The numbers on the last line that an R script of this folder prints.

    Arrays are passed as files of doubles. An error in R raises a RuntimeError, and a run of over
    so many `seconds` a TimeoutExpired.
    """
    with tempfile.TemporaryDirectory() as folder:
        command = ["Rscript", Path(__file__).with_name(script)]
        for place, argument in enumerate(arguments):
            if isinstance(argument, np.ndarray):
                argument.astype(np.float64).tofile(path := Path(folder, str(place)))
            command.append(path if isinstance(argument, np.ndarray) else str(argument))
        done = subprocess.run(command, capture_output=True, text=True, timeout=seconds)
    if done.returncode:
        raise RuntimeError(re.split("Calls:|Timing stopped", done.stderr)[0].strip())
    return np.array(done.stdout.splitlines()[-1].split(), float)


def fit(package, model, values, phases):
    """A peer's default fit, with ties as weights."""
    seconds, megabytes, iterations, *numbers = numbers_from("fit.R", package, model, values, phases)
    alpha, T = np.array(numbers[:phases]), np.reshape(numbers[phases:], (phases, phases)).T
    return Fit(seconds, megabytes, iterations, alpha, T)


def drawn_for_ciw(values):
    """These values in turn. Ciw copies its distributions, and its `Sequential` cannot be copied."""
    import ciw

    class Drawn(ciw.dists.Distribution):
        def __init__(self):
            self.values, self.taken = values.tolist(), 0

        def sample(self, t=None, ind=None):
            self.taken += 1
            return self.values[self.taken % len(self.values) - 1]

    return Drawn()
