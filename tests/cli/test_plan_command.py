import numpy as np
import pytest

import phasetype as ph

from command import in_process
from pages import Page

pytestmark = [pytest.mark.no_kernels, pytest.mark.filterwarnings("ignore::phasetype.FitWarning")]

QUESTION = ["--arrival", "arrived", "--service", "talk", "--where", "outcome=AGENT"]
QUESTION += ["--target", "20", "--quantile", "0.8"]


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    """The log of the demo."""
    path = tmp_path_factory.mktemp("log") / "calls.csv"
    assert in_process("dataset", "calls", path).status == 0
    return path


def test_the_answer_comes_first_and_the_advice_on_a_cycle_works(calls):
    outcome = in_process("plan", calls, *QUESTION)
    plan = ph.plan(ph.read_workload(calls, "arrived", "talk", where="outcome=AGENT"), 20, 0.8)
    assert outcome.stdout == f"{plan}\n".replace('`every="30min"`', "--every 30min")
    assert outcome.stdout.startswith(
        f"{plan.servers} servers let 80% of customers wait at most 20 s.\n"
    )
    text = " ".join(outcome.stdout.split())
    assert "daily cycle" in text
    advice = text.split("pass ")[1].split(".")[0].split()
    found = in_process("plan", calls, *QUESTION, *advice, "--json").json
    assert (found["servers"], found["table"]) == (plan.servers, plan.table)
    assert [row["time"] for row in found["schedule"][:2]] == ["00:00", "00:30"]
    assert min(row["on_time"] for row in found["schedule"]) >= 0.8
    assert found["server_hours"] < 24 * plan.servers
    assert "--every" not in " ".join(found["warnings"] + found["notes"])


def test_the_report_has_the_answer_the_plots_and_each_warning_once(calls, tmp_path):
    header, *rows = calls.read_text().splitlines(keepends=True)
    backwards = "".join([header, *rows[:8000][::-1]]).encode()
    report = tmp_path / "plan.html"
    outcome = in_process(
        "plan", "-", *QUESTION, "--every", "2h", "--report", report, stdin=backwards
    )
    page = Page(report.read_text())
    assert outcome.stdout.splitlines()[0] in page["answer"]
    assert (page["absent"], page["warnings"].count("Sorted the rows")) == ("", 1)
    assert sum(tag == "img" for tag, _ in page.tags) == 3


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--target -1", "no number of servers meets that"),
        ("--every 45s", "divide a day"),
        ("--where talk<0", "--where left out"),
        ("--arrival talk+arrived", "must hold dates"),
    ],
)
def test_errors_are_one_message(calls, flags, cause):
    outcome = in_process("plan", calls, *QUESTION, *flags.split())
    assert (outcome.status, outcome.stdout, outcome.stderr.count("\n")) == (1, "", 1)
    assert cause in outcome.stderr


@pytest.fixture
def columns(tmp_path):
    rng, size = np.random.default_rng(0), 20_000
    spells = np.where(np.arange(size) // 100 % 2, 0.3, 1.7)
    values = {name: rng.exponential(1, size) for name in ("gaps", "service")}
    values |= {"spells": spells * rng.exponential(1, size), "sorted": np.sort(values["service"])}
    values["zeros"] = values["service"] * (rng.random(size) < 0.9)
    for name, each in values.items():
        np.savetxt(tmp_path / name, each)
    ph.exponential(1).save(tmp_path / "model")
    return {name: tmp_path / name for name in (*values, "model")}


@pytest.mark.parametrize(
    ("arguments", "warning", "check"),
    [
        ("{service} --arrivals {gaps}", None, "a replay of 20,000 customers, the mean"),
        ("{model} --arrivals {spells}", None, "bursts of arrivals"),
        ("{model} --arrivals {spells} --independent", "bursts", "services drawn from the model"),
        ("{service} --arrivals {spells} --servers 3 --capacity 40", "bursts", "In a replay"),
        ("{spells}", "dependence between services", "gaps drawn from the model"),
        ("{sorted}", None, "is sorted, so the replay shuffles it"),
        ("{zeros}", "In the service: 1,9", "In a replay"),
        ("{service} --censored-at 5", "say nothing beyond", "cannot be replayed"),
        ("{service} --arrival-batch 2", None, "not checked"),
    ],
)
def test_queue_checks_its_traces_against_their_replay(columns, arguments, warning, check):
    words = ["queue", *arguments.format(**columns).split(), "--load", 0.7, "-p", 2]
    outcome = in_process(*words, "--json")
    found = outcome.json
    assert check in " ".join(found["checks"])
    assert (warning in found["warnings"][0]) if warning else found["warnings"] == []
    assert all(text in outcome.stderr for text in found["warnings"])


def test_queue_fits_for_the_queue_and_reads_a_pipe_once(columns):
    values = np.loadtxt(columns["service"]) ** 2
    text = "\n".join(map(repr, values.tolist())).encode()
    for flags, objective in ([], "queue"), (["--objective", "likelihood"], "likelihood"):
        found = in_process("queue", "-", "--load", 0.5, "-p", 3, *flags, "--json", stdin=text).json
        assert found["service"]["T"] == ph.fit(values, 3, objective=objective).dist.T.tolist()
        assert found["checks"]


def test_queue_takes_the_customers_that_a_short_simulation_asks_for(columns):
    words = "queue", columns["model"], "--load", 0.97, "--method", "simulation", "--json"
    [text] = in_process(*words, "--customers", 1000).json["warnings"]
    enough = text.split("Simulate ")[1].split()[0].replace(",", "")
    assert in_process(*words, "--customers", enough).json["warnings"] == []


@pytest.mark.parametrize(
    ("asked", "method"), [("auto", "approximate"), ("simulation", "simulation")]
)
def test_queue_answers_what_no_exact_solver_covers(asked, method, columns, tmp_path):
    ph.erlang(8, 8).save(model := tmp_path / "erlang")
    report = tmp_path / "queue.html"
    found = in_process(
        "queue",
        model,
        "--load",
        0.9,
        "--servers",
        20,
        "--method",
        asked,
        "--report",
        report,
        "--json",
    ).json
    waits = found["waiting_time"]
    assert found["method"] == method
    assert (
        waits["low"]["mean"]
        < waits["mean"]
        < waits["high"]["mean"]
        < 1.02 * waits["low"]["mean"] + 1e-3
    )
    page = Page(report.read_text())
    assert (method in page["answer"], page["absent"]) == (True, "")
