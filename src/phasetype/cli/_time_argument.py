"""A time as a command takes it: a model file, a trace, or the mean of an exponential time."""

from pathlib import Path

import phasetype as ph
from phasetype._checks import positive_number
from phasetype.cli._reading_flags import ReadingFlags


def is_model(path: Path) -> bool:
    return path.is_file() and "document" in ph.open_trace(path)._formats()


def exponential_of_mean(text: str | None, flag: str) -> ph.PhaseType | None:
    """Where the flag gives a number, and no file has that name."""
    try:
        mean = float(text or "")
    except ValueError:
        return None
    return None if Path(str(text)).exists() else ph.exponential(1 / positive_number(mean, flag))


def source_of(path: Path, reading: ReadingFlags) -> Path | ph.TraceFile:
    if not is_model(path):
        return reading.open(path)
    reading.refuse(f"{path} is a model")
    return path
