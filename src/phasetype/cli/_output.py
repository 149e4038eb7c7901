"""The files that commands write."""

from pathlib import Path


def check_output(output: Path, source: Path, noun: str) -> None:
    """Refuses before the work, which may be long, what saving would refuse or regret after it."""
    if output.is_dir():
        raise ValueError(f"{output} is a folder. Give the name of a file.")
    if not output.parent.is_dir():
        raise ValueError(f"the folder {output.parent} does not exist, so nothing can be saved.")
    if output.exists() and output.samefile(source):
        raise ValueError(f"{output} is the {noun} itself. Save under another name.")
