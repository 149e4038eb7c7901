"""The help of each command is legible, and its examples work as they are typed."""

import os
import re
import shlex
import subprocess
import sys
from unittest import mock

import pytest
import typer

from phasetype.cli._app import app

from command import COMMAND, in_process

pytestmark = pytest.mark.no_kernels

COMMANDS = typer.main.get_command(app).commands
#: The empty name stands for the program itself.
PAGES = ["", *COMMANDS]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def help_of(command):
    outcome = in_process(*command.split(), "--help")
    assert (outcome.status, outcome.stderr) == (0, "")
    return outcome.stdout


def headings(text):
    return re.findall(r"^(\S.*):$", text, re.M)


@pytest.mark.parametrize("command", PAGES)
def test_every_example_runs(command):
    block = re.search(r"^Examples:\n(.*?)^\S", help_of(command), re.S | re.M)[1]
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", "").splitlines())
    examples = list(filter(None, lines))
    assert any(words[1] == (command or "dataset") for words in examples)
    for program, *arguments in examples:
        assert program == "phasetype"
        with mock.patch("phasetype.ui._server.serve") as serve:  # it would run until Ctrl-C
            outcome = in_process(*arguments)
        assert outcome.status == 0, outcome.stderr
        assert outcome.stdout or serve.called or os.path.getsize(arguments[-1])


@pytest.mark.parametrize("command", PAGES)
def test_help_is_ascii_in_80_columns_and_breaks_no_flag(command):
    text = help_of(command)
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 80
    assert not re.search(r"\w-\n|<(int|float|str|path|list)|\\\[", text)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_lists_every_option_with_a_sentence_and_names_no_other(command):
    text = help_of(command)
    parameters = COMMANDS[command].params
    flags = {flag for each in parameters for flag in (*each.opts, *each.secondary_opts)}
    for each in (each for each in parameters if not each.hidden):
        assert re.fullmatch(r"[A-Z].*\.", each.help), each.name
        term = each.opts[0] if each.opts[0].startswith("--") else each.metavar
        assert re.search(rf"^  (-\w, |\[)?{term}\b", text, re.M), term
    prose = re.sub(r"^Examples:\n.*?(?=^\S)|'phasetype .*?'", "", text, flags=re.S | re.M)
    assert set(re.findall(r"--[a-z][a-z-]*", prose)) <= {*flags, "--help"}


def test_the_common_options_come_first_and_defaults_are_shown():
    text = help_of("fit")
    assert headings(text)[:4] == ["Examples", "Arguments", "Common options", "The kind of model"]
    common = text[text.index("Common options") : text.index("The kind of model")]
    listed = re.findall(r"^  (?:-\w, )?--(\w+)", common, re.M)
    assert listed == ["column", "where", "gaps", "phases", "output", "report", "json", "help"]
    assert "[default: acyclic]" in text


def test_the_commands_are_listed_by_job_with_whole_summaries():
    text = help_of("")
    assert headings(text)[:3] == ["Examples", "Begin", "Fit a model to measured durations"]
    assert re.findall(r"^  (\w+)  +[A-Z].*\w\.$", text, re.M) == list(COMMANDS)


def test_help_is_the_same_in_a_pipe_with_an_ascii_locale_and_loads_no_large_library():
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "approximate", "-h"]
    done = subprocess.run(command, env=os.environ | ascii_only, capture_output=True, check=True)
    assert done.stdout.decode("ascii") == help_of("approximate")
    imported = set(re.findall(r"\| +(\w+)", done.stderr.decode()))
    assert imported & {"typer", "rich", "scipy", "pyarrow", "matplotlib"} == {"typer"}


@pytest.mark.parametrize(
    ("command", "name"), [("fit", "TRACE"), ("show", "MODEL"), ("queue", "SERVICE")]
)
def test_a_missing_argument_is_named(command, name):
    result = in_process(command)
    assert result.status == 2
    assert f"Error: Missing argument '{name}" in result.stderr
