"""The commands, and how their errors and warnings reach the terminal."""

import codecs
import io
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, NoReturn

import typer

import phasetype
from phasetype.cli._arrivals import arrivals
from phasetype.cli._bayes import bayes
from phasetype.cli._changepoint import changepoint
from phasetype.cli._compare import compare
from phasetype.cli._dataset import dataset
from phasetype.cli._fit import fit
from phasetype.cli._flag_spelling import as_error, with_flags
from phasetype.cli._help import Command, Commands
from phasetype.cli._match_and_approximate import approximate, match
from phasetype.cli._plan import plan
from phasetype.cli._queue import queue
from phasetype.cli._repair import repair
from phasetype.cli._show_and_sample import sample, show
from phasetype.cli._summarize import summarize
from phasetype.cli._ui import ui

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_JOBS: dict[str, list[Callable[..., None]]] = {
    "Begin": [dataset, ui],
    "Fit a model to measured durations": [fit, compare, summarize, changepoint],
    "Make a model without data": [match, approximate],
    "Use a model": [show, sample],
    "Predict waits and choose the number of servers": [plan, queue, arrivals, bayes, repair],
}
for job, commands in _JOBS.items():
    for command in commands:
        app.command(cls=Command, rich_help_panel=job)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"phasetype {phasetype.__version__} ({phasetype.instruction_set()} kernels)")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Fit phase-type distributions to measured durations, and predict what queues will do.

    A phase-type distribution is the time to pass through some phases, each of which lasts an
    exponential time. A trace is a file of measured durations, such as service times. Run
    'phasetype COMMAND --help' for the options and examples of a command.

    Examples:
        # To begin, write a simulated log of calls, and fit their talk times.
        phasetype dataset calls calls.csv
        phasetype fit calls.csv --column talk --where outcome=AGENT --phases 4
    """


def _fail(message: object) -> NoReturn:
    print(f"Error: {as_error(str(message))}", file=sys.stderr)
    sys.exit(1)


def _allow_any_label() -> None:
    """An ASCII locale is taken for UTF-8, as Python takes the C locale. Others get escapes."""
    for stream in sys.stdout, sys.stderr:
        if (
            isinstance(stream, io.TextIOWrapper)
            and (name := codecs.lookup(stream.encoding).name) != "utf-8"
        ):
            stream.reconfigure(
                encoding="utf-8" if name == "ascii" else name, errors="backslashreplace"
            )


def run() -> None:
    _allow_any_label()
    warnings.showwarning = lambda message, *_, **__: print(
        f"Warning: {with_flags(str(message))}", file=sys.stderr
    )
    try:
        app(prog_name="phasetype")
    except ValueError as error:
        _fail(error)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else error)
    except MemoryError:
        _fail("there is not enough memory for this.")
