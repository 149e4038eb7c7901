"""The files that commands write."""

from pathlib import Path

from phasetype import TraceFile
from phasetype.traces._io._input import Input


def check_output(output: Path, source: Path | TraceFile, noun: str) -> None:
    """Refuses before the work, which may be long, what saving would refuse or regret after it."""
    if output.is_dir():
        raise ValueError(f"{output} is a folder. Give the name of a file.")
    if not output.parent.is_dir():
        raise ValueError(f"the folder {output.parent} does not exist, so nothing can be saved.")
    files = source._inputs if isinstance(source, TraceFile) else [Input(str(source), noun)]
    if any(file.is_at(output) for file in files):
        raise ValueError(f"{output} is the {noun} itself. Save under another name.")
