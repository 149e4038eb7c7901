"""Reports, from the command line and from Python."""

import math
import re
import shlex
import sys

import numpy as np
import pytest

import phasetype as ph
from phasetype._text import Section
from phasetype.report._findings import Findings, Plot, percent, rough
from phasetype.report._save import write

from command import in_process
from pages import HOSTILE, Page

pytestmark = [pytest.mark.no_kernels, pytest.mark.filterwarnings("ignore::phasetype.FitWarning")]

VALUES = np.random.default_rng(0).gamma(2, 5, 300)


@pytest.fixture
def trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / f"{HOSTILE}.csv"
    rows = (f"{x},{'=1+1' if i % 2 else '<b id=x>'}" for i, x in enumerate([*VALUES, "NA"]))
    path.write_text("\n".join(["time,kind", *rows]))
    return path


def report_of(*arguments, **options):
    outcome = in_process(*arguments, "--report", "out.html", **options)
    assert outcome.status == 0, outcome.stderr
    with open("out.html", encoding="utf-8") as file:
        page = Page(file.read())
    assert shlex.split(page["pre"]) == ["phasetype", *map(str, arguments), "--report", "out.html"]
    assert page["absent"] == ""
    assert not page.has_markup_from_a_name
    assert all(address.startswith(("data:image/svg+xml;", "#")) for address in page.addresses)
    assert not {tag for tag, _ in page.tags} & {"script", "link", "iframe"}
    assert not re.search(r"url\(|@import", page["style"])
    return page


def test_a_fits_report_has_the_answer_first_and_the_readers_warnings(trace):
    page = report_of("fit", trace, "--phases", 1, "--bootstrap", 20)
    mean = VALUES.mean()
    for figure in mean, mean * math.log(2), mean * math.log(100):
        assert f" {figure:.3g}" in page["answer"]
    assert "follows the data poorly" in page["answer"]
    assert "95% intervals" in page["tables"]
    assert "Left out 1 row" in page["warnings"]
    assert trace.name in page["source"]
    assert list(page.pictures)[:6] == ["Density", "Tail", "Cdf", "Hazard", "Q-Q", "Phases"]
    places = [
        page.html.index(f'class="{part}"') for part in ("answer", "plots", "tables", "warnings")
    ]
    assert places == sorted(places)


def test_groups_keep_their_names_as_text(trace):
    page = report_of("fit", trace, "--phases", 2, "--by", "kind")
    assert "for <b id=x>" in page["answer"]
    assert "&lt;b id=x&gt;</text>" in page.pictures["Density"]


def test_a_comparison_names_the_winner(trace):
    page = report_of("compare", trace, "--family", "hyperexponential,erlang")
    assert "The best fit by BIC is erlang, with 2 phases" in page["answer"]
    assert "ahead of hyperexponential, which is a clear lead" in page["answer"]


def test_a_queues_report_gives_erlangs_formulas(trace):
    ph.exponential(1).save("m.json")
    page = report_of("queue", "m.json", "--arrival-rate", 1, "--target", 3)
    assert "2 servers let 95% of customers wait at most 3" in page["answer"]
    assert (
        f"33.3% have to wait. The mean wait is 0.333; 95% wait at most {math.log(20 / 3):.3g}"
        in page["answer"]
    )


def test_a_posteriors_report_reads_a_pipe_once(trace):
    options = "--arrival-rate", 0.05, "--sweeps", 2000, "--draws", 50
    page = report_of("bayes", "-", *options, stdin=trace.read_bytes())
    assert "is stable is over 99.9%" in page["answer"]
    assert list(page.pictures) == ["Service time", "Components", "Waiting time", "Queue length"]
    assert ">data</text>" in page.pictures["Service time"]


def test_a_plot_that_is_refused_leaves_the_rest(tmp_path):
    ph.save_report(ph.minimum([ph.erlang(11, 1)] * 3), tmp_path / "out.html")
    page = Page((tmp_path / "out.html").read_text())
    assert "1,331 phases, and a diagram shows 1,000 at most" in page["absent"]
    assert len(page.pictures) == 4
    with pytest.raises(ValueError, match="there is no report on 3"):
        ph.save_report(3, tmp_path / "out.html")


@pytest.mark.parametrize("command", [["fit"], ["compare"], ["bayes"], ["queue", "--load", 0.5]])
def test_a_report_never_replaces_an_input(trace, command):
    before = trace.read_bytes()
    assert "is the input itself" in in_process(*command, trace, "--report", trace).stderr
    assert trace.read_bytes() == before


def test_a_report_never_replaces_the_model(trace):
    assert "a file of its own" in in_process("fit", trace, "-o", "m", "--report", "./m").stderr


@pytest.mark.parametrize(
    ("module", "arguments", "name"),
    [
        ("matplotlib", ["fit", "-", "--report", "out.html"], "plot"),
        ("matplotlib", ["ui"], "ui"),
        ("flask", ["ui"], "ui"),
        ("waitress", ["ui"], "ui"),
    ],
)
def test_without_its_extra_a_command_says_how_to_install_it(monkeypatch, module, arguments, name):
    monkeypatch.setitem(sys.modules, module, None)
    outcome = in_process(*arguments)
    assert outcome.status == 1
    assert outcome.stderr.endswith(f'pip install ".[{name}]"\n')


def test_all_prose_can_be_reworded_and_what_stays_in_backticks_is_code(tmp_path):
    def refuse(ax):
        raise ValueError("Pass `a`.")

    table = Section("Table", [["name", "`a`"]], remark="See `a`.")
    texts = ["Answer `a`."], [Plot("Plot", "Caption `a`.", refuse)], [table]
    findings = Findings("Title", *texts, ["Warning `a`, `b='<b id=x>'`."], ["Note `a`.\x1b"])
    reworded = findings.reworded(lambda text: text.replace("`a`", "--a"))
    write(reworded, tmp_path / "out.html", [], "one\n  two")
    page = Page((tmp_path / "out.html").read_text())
    for start in "Answer", "Caption", "Pass", "See", "Warning", "Note":
        assert f"{start} --a" in page["main"]
    assert "`a`" in page["table"]
    assert page["code"] == "b='<b id=x>'"
    assert page["notes"].endswith("\\x1b\n")
    assert page["pre"] == "one\n  two"
    assert not page.has_markup_from_a_name


def test_figures_in_words_claim_no_certainty():
    shares = 0, 1e-9, 0.0123, 0.99949, 0.9999, 1
    assert [*map(percent, shares)] == [
        "0%",
        "under 0.1%",
        "1.2%",
        "over 99.9%",
        "over 99.9%",
        "100%",
    ]
    assert [*map(rough, (26784.2, 0.012345, 3e20))] == ["26,800", "0.0123", "3e+20"]
