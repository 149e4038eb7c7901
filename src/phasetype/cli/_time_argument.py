"""A time as a command takes it: a model file, a trace, or the mean of an exponential time."""

from pathlib import Path
from typing import Any

import phasetype as ph
from phasetype._checks import positive_number
from phasetype.cli._reading_flags import ReadingFlags
from phasetype.distributions._read_file import load_model
from phasetype.queues._durations import duration_model


def is_model(path: Path) -> bool:
    return path.is_file() and "document" in ph.open_trace(path)._formats()


def model_of_a_time(path: Path, may_be_transformed: bool = False) -> Any:
    """The library would refuse the same files, but its advice is for Python."""
    model = load_model(path)
    if isinstance(model, ph.DiscretePhaseType):
        raise ValueError(
            f"{path} is a discrete model, of counts, but this must be a continuous time. Fit its "
            "trace with another family."
        )
    if isinstance(model, ph.TransformedPhaseType) and not may_be_transformed:
        try:
            duration_model(model, "model", True)  # some transforms change nothing
        except ValueError:
            raise ValueError(
                f"{path} is a transformed model, but this must be a plain phase-type one. Fit its "
                "trace without a transform."
            ) from None
    return model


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
