"""Writes the reference into docs/reference: a page for each public name and each command."""

import importlib
import inspect
import io
import re
import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any
from unittest import mock

import typer.main
from sphinx.application import Sphinx

import phasetype
from phasetype.cli import main
from phasetype.cli._app import app as commands

#: By the package that defines a name.
TOPICS = {
    "planning": "Logs and plans",
    "traces": "Traces",
    "fitting": "Fitting and judging",
    "distributions": "Distributions",
    "queues": "Queues",
    "arrivals": "Arrival processes",
    "bayes": "Bayesian M/G/1",
    "plots": "Plots",
    "report": "Reports",
    "datasets": "Simulated files",
    "reference": "The mathematics in NumPy",
}
OTHER = "Errors, warnings and the rest"
MODULES = "", ".bayes", ".plots", ".datasets", ".reference", ".cli"


def public_names() -> dict[str, object]:
    """Each by its shortest path."""
    names: dict[str, object] = {}
    for module in (importlib.import_module(f"phasetype{name}") for name in MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            if not inspect.ismodule(thing):
                home = phasetype if getattr(phasetype, name, None) is thing else module
                names[f"{home.__name__}.{name}"] = thing
    return names


def _title(text: str, mark: str = "=") -> str:
    return f"{text}\n{mark * len(text)}\n\n"


def _members(kind: type) -> Iterator[str]:
    """Its fields are described under its Attributes."""
    for name in dir(kind):
        owner = next((each for each in kind.__mro__ if name in vars(each)), object)
        if not name.startswith("_") and owner.__module__.startswith("phasetype"):
            member = vars(owner)[name]
            if isinstance(member, property) or inspect.isroutine(member):
                yield name


def _name_page(path: str, thing: object) -> str:
    module, _, name = path.rpartition(".")
    page = _title(path.removeprefix("phasetype.")) + f".. currentmodule:: {module}\n\n"
    if not inspect.isclass(thing):
        return page + f".. autofunction:: {name}\n"
    # The constructor of a result is private, and its help lists no parameters.
    is_made = "\nParameters\n" in inspect.getdoc(thing)
    page += f".. autoclass:: {name}{'' if is_made else '()'}\n"
    if members := ", ".join(_members(thing)):
        page += f"   :members: {members}\n   :inherited-members:\n"
    return page


def _help(*command: str) -> str:
    with (
        mock.patch.object(sys, "argv", ["phasetype", *command, "--help"]),
        mock.patch.dict("os.environ", COLUMNS="80"),
        redirect_stdout(io.StringIO()) as shown,
        suppress(SystemExit),
    ):
        main()
    block = textwrap.indent(shown.getvalue(), "   ")
    return f".. code-block:: text\n\n{block}\n"


def _pages() -> Iterator[tuple[str, str]]:
    topics: dict[str, list[str]] = {topic: [] for topic in (*TOPICS.values(), OTHER)}
    for path, thing in public_names().items():
        topics[TOPICS.get([*thing.__module__.split("."), ""][1], OTHER)].append(path)
        # Some file systems cannot tell plan from Plan.
        yield path + "-class" * inspect.isclass(thing), _name_page(path, thing)
    index = _title("Functions and classes") + (
        "Each name has a page with its arguments, its result and an example. The examples of "
        "methods assume ``import phasetype as ph``.\n\n"
    )
    names = public_names()
    for topic, paths in topics.items():
        index += _title(topic, "-") + ".. currentmodule:: phasetype\n\n"
        index += ".. autosummary::\n   :signatures: none\n\n"
        index += "".join(f"   {path.removeprefix('phasetype.')}\n" for path in paths)
        index += "\n.. toctree::\n   :hidden:\n\n"
        index += "".join(f"   {path}{'-class' * inspect.isclass(names[path])}\n" for path in paths)
        index += "\n"
    yield "index", index
    page = _title("Commands and flags") + _help()
    for command in typer.main.get_command(commands).commands:
        page += _title(f"phasetype {command}", "-") + _help(command)
    yield "commands", page


def _write(app: Sphinx) -> None:
    folder = Path(app.srcdir) / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, text in _pages():
        (folder / f"{name}.rst").write_text(text)


def _unlink_arguments(*arguments: Any) -> None:
    """An argument such as `load` would otherwise link to the function of that name."""
    *_, lines = arguments
    entries = re.findall(r"^([\w, ]+) : ", "\n".join(lines).partition("\nSee Also\n")[0], re.M)
    for name in re.findall(r"\w+", " ".join(entries)):
        lines[:] = [re.sub(rf"(?<![`:\w])`{name}`(?!`)", f"``{name}``", line) for line in lines]


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write)
    app.connect("autodoc-process-docstring", _unlink_arguments, priority=400)
