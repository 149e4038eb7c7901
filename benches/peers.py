"""Runs the R peers, where they are installed."""

import shutil
import subprocess
from pathlib import Path


def installed(package):
    check = ["Rscript", "-e", f"library({package})"]
    return shutil.which("Rscript") and subprocess.run(check, capture_output=True).returncode == 0


def numbers_from(script, *arguments):
    """The numbers on the last line that an R script of this folder prints."""
    command = ["Rscript", Path(__file__).with_name(script), *map(str, arguments)]
    output = subprocess.run(command, capture_output=True, check=True).stdout
    return [float(word) for word in output.splitlines()[-1].split()]
