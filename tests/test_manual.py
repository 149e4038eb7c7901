"""The examples of the manual run, its links lead somewhere, and it lists the whole API."""

import doctest
import importlib
import inspect
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import phasetype as ph
from phasetype.ui import _set_file

from command import in_process

pytestmark = pytest.mark.no_kernels

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
SCHEDULER = "tcp://scheduler:8786"
#: These have runs of their own: in CI, and in tests/ui and tests/test_study.py.
ELSEWHERE = "make ", "pip install", "phasetype ui", "python benches/study.py"


def blocks(page, language):
    return re.findall(rf"^```(?:{language})\n(.*?)^```", PAGES[page].read_text(), re.S | re.M)


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


@pytest.fixture
def folder(tmp_path, monkeypatch, request):
    """With the files that the examples take a reader to have. A beginner has none."""
    monkeypatch.chdir(tmp_path)
    if re.search(r"\[(README|tutorial)", request.node.name):
        return tmp_path
    rng = np.random.default_rng(0)
    waits = rng.gamma(2, 0.25, 120).round(4)
    for name, values in ("trace", 40 * waits), ("services", waits), ("gaps", 2 * waits):
        np.savetxt(f"{name}.txt", values)
    ph.erlang(2, 0.1).save("model.json")
    ph.erlang(2, 4).save("yesterday.json")
    ph.summarize(waits).save("web1.summary")
    began = pd.Timestamp("2024-03-01") + pd.to_timedelta(waits.cumsum(), "s")
    ended = began + pd.to_timedelta(waits, "s")
    log = pd.DataFrame({"host": ["a", "b"] * 60, "outcome": "AGENT", "wait": waits})
    log = log.assign(ser_time=waits, began=began, ended=ended, q_time=waits[::-1])
    log.loc[::4, "outcome"] = "HANG"
    Path("logs").mkdir()
    for name in "calls.csv", "today.csv", "new.csv", "huge.csv.gz", "logs/a.csv":
        log.to_csv(name, index=False)
    log[["began"]].to_csv("requests.csv", index=False)
    log.to_parquet("logs/a.parquet")
    return tmp_path


def test_every_block_is_in_a_language_that_is_checked():
    for page in PAGES.values():
        opening = re.findall(r"^```(\w*)$", page.read_text(), re.M)[::2]
        assert set(opening) <= {*RUNNERS, "json", "csv", "cython", "cmake"}, page


def output_of(line):
    """What a command shows on a terminal, where a result's warnings are part of its text."""
    if "|" in line:
        path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        shell = ["bash", "-eo", "pipefail", "-c", line]
        return subprocess.check_output(shell, env=os.environ | path, text=True)
    program, *arguments = shlex.split(line, comments=True)
    if program != "phasetype":
        return subprocess.check_output([program, *arguments], text=True)
    with mock.patch("os.isatty", lambda descriptor: descriptor == 1):
        outcome = in_process(*arguments)
    assert outcome.status == 0 or outcome.stderr.startswith("Error: "), outcome.stderr
    return outcome.stderr + outcome.stdout


def run_python(code, names):
    exec(code, names)


def run_pycon(code, names):
    session = doctest.DocTestParser().get_doctest(code, {}, "the manual", None, 0)
    session.globs = names
    result = doctest.DocTestRunner(optionflags=FLAGS).run(session, clear_globs=False)
    assert result.attempted > 0
    assert result.failed == result.skipped == 0


def run_sh(code, _):
    for line in filter(None, code.splitlines()):
        if not line.startswith(ELSEWHERE):
            assert not re.search("^Error: ", shown := output_of(line), re.M), f"{line}: {shown}"


def run_console(code, _):
    before, *steps = re.split(r"^\$ (.*)\n", code, flags=re.M)
    assert not before
    for line, expected in zip(steps[::2], steps[1::2], strict=True):
        shown = output_of(line)
        assert doctest.OutputChecker().check_output(expected, shown, FLAGS), f"$ {line}\n{shown}"


RUNNERS = {"python": run_python, "pycon": run_pycon, "sh": run_sh, "console": run_console}


#: The page meets these warnings, and explains them.
EXPLAINED = pytest.mark.filterwarnings("ignore:The body has set", "ignore:The fit stopped at")
MARKS = {"tutorial-heavy-tail.md": [EXPLAINED]}
WITH_EXAMPLES = [
    pytest.param(page, marks=MARKS.get(page, [])) for page in pages_with("|".join(RUNNERS))
]


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_examples_run_in_their_order_and_print_what_the_page_shows(page, folder, request):
    text = PAGES[page].read_text().replace("\\\n", " ")
    if SCHEDULER in text:
        text = text.replace('read_parquet("', f'read_parquet("{folder}/')  # workers run elsewhere
        text = text.replace(SCHEDULER, request.getfixturevalue("cluster").scheduler_address)
    names = {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.S | re.M):
        if language in RUNNERS:
            RUNNERS[language](code, names)
    pyplot.close("all")
    if page.startswith("tutorial"):  # `make pictures` copies these from here
        shown = re.findall(r"\(pictures/(.*?)\)", text)
        assert shown == [picture.name for picture in folder.glob("*.png")]


def test_example_files_open(folder):
    documents = blocks("files.md", "json")
    assert pages_with("json") == ["files.md"]
    assert all(_set_file.parse(text.encode(), "example.json") for text in documents)
    (log,) = blocks("repair.md", "csv")
    Path("log.csv").write_text(log)
    assert ph.read_event_log("log.csv").end == 10


def test_the_cython_example_compiles_and_draws(folder, monkeypatch):
    (code,) = blocks("embedding.md", "cython")
    Path("from_manual.pyx").write_text(code)
    paths = {"PYTHONPATH": str(Path(ph.__file__).parents[1]), "CFLAGS": "-O0"}
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", "from_manual.pyx"]
    subprocess.run(command, env=os.environ | paths, check=True, capture_output=True)
    monkeypatch.syspath_prepend(folder)
    total = importlib.import_module("from_manual").total
    assert total(ph.erlang(2, 4), 10_000) == pytest.approx(5000, rel=0.03)


def test_the_cmake_example_is_the_one_that_ci_builds():
    (code,) = blocks("embedding.md", "cmake")
    assert code in (ROOT / "examples/cpp/CMakeLists.txt").read_text()


def test_each_call_in_the_table_for_newcomers_runs():
    d, count = ph.erlang(2, 2), ph.geometric(0.5)
    names = {"ph": ph, "stats": stats, "d": d, "count": count, "x": d.rvs(300, 0), "w": [0.5, 0.5]}
    names |= {"alpha": [1], "t": 1, "q": 0.5, "k": 2, "n": 3, "p": 2, "a": ph.superpose(d)}
    cells = re.findall(r"^\| (`.*?`) \|", PAGES["migrating.md"].read_text(), re.M)
    assert len(cells) > 20
    for call in re.findall(r"`(.*?)`", " ".join(cells)):
        assert eval(call, names | {"T": [[0.5 if "Discrete" in call else -1]]}) is not None


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", PAGES[page].read_text()):
        file, _, anchor = link.partition("#")
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES["README.md"].read_text()
    assert [name for name in PAGES if f"(docs/{name})" not in readme] == ["README.md"]


def test_the_api_page_has_every_public_name_and_command():
    listed = set(re.findall(r"`(\w+)[`(]", PAGES["api.md"].read_text()))
    for name in "", ".bayes", ".plots", ".datasets", ".reference", ".cli":
        assert set(importlib.import_module(f"phasetype{name}").__all__) <= listed
    commands = re.findall(r"^  (\w+)  ", in_process("--help").stdout, re.M)
    assert "fit" in commands
    assert set(commands) <= listed


def test_the_api_page_has_the_true_arguments():
    calls = re.findall(r"`(\w+)\((.*?)\)`", PAGES["api.md"].read_text())
    for name, arguments in (call for call in calls if call[0] != "help"):
        true = list(inspect.signature(getattr(ph, name)).parameters)
        given = re.findall(r"\w+", arguments)
        assert given == ([each for each in true if each in given] if "..." in arguments else true)
