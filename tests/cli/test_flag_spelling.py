"""Messages name the flags of the command that runs, and leave the user's own words alone."""

from pathlib import Path

import numpy as np
import pytest
import typer

import phasetype as ph
from phasetype.cli._app import app
from phasetype.cli._flag_spelling import begin_command, with_flags

from command import in_process
from pages import Page

pytestmark = pytest.mark.no_kernels

COMMANDS = typer.main.get_command(app).commands
WAITS = np.random.default_rng(0).exponential(1, 60)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("command", "message", "expected"),
    [
        ("fit", "threads is 0, but", "--threads is 0, but"),
        ("queue", "threads is 0, but", None),
        ("fit", "max_iter is 0", "--max-iter is 0"),
        ("arrivals", "gaps has one value", None),
        ("fit", "Give another `rng`, or `rng=1`.", "Give another --seed, or --seed 1."),
        ("compare", "families is empty", "--family is empty"),
        ("compare", '`families=["erlang", "general"]`', "--family erlang --family general"),
        ("compare", "Pass `transforms=True`.", "Pass --transform all."),
        ("bayes", "Raise `burn_in`.", "Raise --burn-in."),
        ("bayes", '`prior={"beta": 1}`', "--prior beta=1"),
        ("repair", "duration is 0", "--time is 0"),
        ("fit", "`header=False` or `header=True`", "--no-header or --header"),
        ("fit", "Pass `exact=False`.", "Pass no --exact."),
        ("fit", "`shapes=(1, 3)`", "--shapes 1,3"),
        ("approximate", "`support=(0, 5)`", "--support 0 5"),
        ("fit", "`delimiter=';'`", "--delimiter ';'"),
        ("fit", '`time_format="%d/%m\n  %H"`', "--time-format '%d/%m %H'"),
        ("summarize", "Part them with `by` or `where`.", "Part them with `by` or --where."),
        ("fit", "Use `phasetype arrivals`, or `progress=True`.", None),
        (
            "fit",
            "x is '`start`'. A user's `gaps`, or 'y'",
            "x is '`start`'. A user's --gaps, or 'y'",
        ),
    ],
)
def test_a_keyword_becomes_a_flag_only_if_the_command_has_it(command, message, expected):
    begin_command(COMMANDS[command].params, {})
    assert with_flags(message) == (expected or message)


def test_a_second_files_flags_get_its_prefix_and_others_do_not():
    begin_command(COMMANDS["queue"].params, {})
    found = with_flags("scale is 0. Pass `header=False`, `where` or `phases=2`.", "arrivals_")
    assert found == (
        "--arrivals-scale is 0. Pass --arrivals-no-header, --arrivals-where or --phases 2."
    )


def test_a_file_that_is_named_like_an_option_keeps_its_name():
    Path("weights").write_text("a,b\n1,2\n3,4\n")
    for path in "weights", "weight?":
        assert in_process("fit", path).stderr.startswith("Error: weights has several numeric")


@pytest.mark.parametrize("flags", ["--by kind", "--covariates kind", "--covariates x --by kind"])
def test_labels_that_look_like_keywords_are_printed_as_they_are(flags):
    rows = (f"{['`where`', '`seed=1`'][i % 2]},{i % 7},{wait}\n" for i, wait in enumerate(WAITS))
    Path("log.csv").write_text("kind,x,`scale`\n" + "".join(rows))
    words = "fit", "log.csv", "--column", "`scale`", "-p", 1, *flags.split()
    printed = in_process(*words, "--report", "report.html").stdout
    shown = Path("report.html").read_text()
    for text in printed, shown, in_process(*words, "--json").stdout:
        assert "`where`" in text
        assert "--where" not in text
        assert "--seed" not in text


def test_a_warning_names_the_flag_wherever_it_is_shown():
    np.savetxt("trace.txt", WAITS)
    with pytest.warns(ph.FitWarning, match="`sweeps`"):
        ph.posterior(WAITS, sweeps=20, rng=0)
    words = "bayes", "trace.txt", "--sweeps", 20
    outcome = in_process(*words, "--report", "report.html")
    in_json = " ".join(in_process(*words, "--json").json["warnings"])
    in_report = Page(Path("report.html").read_text())["warnings"]
    for text in outcome.stdout, outcome.stderr, in_json, in_report:
        assert "--sweeps" in text
        assert "`" not in text


def test_a_second_files_warning_names_its_own_flag_also_in_the_report():
    rows = "".join(f"a,{wait}\n" for wait in WAITS)
    Path("gaps.csv").write_text("kind,gap\n" + rows)
    ph.exponential(2).save("model.json")
    words = "queue", "model.json", "--arrivals", "gaps.csv", "-p", 1, "--report", "report.html"
    for flag in "--arrivals-where", "--where":  # beside a model, the plain flags serve the gaps
        outcome = in_process(*words, flag, "kind=a", flag, "kind=b")
        for text in outcome.stderr, Page(Path("report.html").read_text())["warnings"]:
            assert f"Check the spelling in {flag}." in text
