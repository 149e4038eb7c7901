"""The flags for reading, on each command that has them."""

import csv
import gzip
import re

import numpy as np
import pytest

import phasetype as ph

from command import in_process

pytestmark = pytest.mark.no_kernels

RNG = np.random.default_rng(0)
WAITS, TIMES = RNG.gamma(2, 1, 300), RNG.exponential(4, 300).cumsum()
KEPT = "--column", "wait", "--where", "kind=a"


@pytest.fixture(autouse=True)
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (f"{'ab'[i % 2]};{TIMES[i]:.17g};{WAITS[i]:.17g}\n" for i in range(300))
    (tmp_path / "log.csv").write_text("kind;at;wait\n" + "".join(rows).replace(".", ","))
    ph.exponential(1).save("model.json")
    return tmp_path / "log.csv"


def test_every_option_has_its_flag():
    with pytest.raises(TypeError, match="The options are") as refusal:
        ph.open_trace("log.csv", no_such_option=1)
    keywords = str(refusal.value).partition("are: ")[2].rstrip(".").split(", ")
    flags = re.findall(r"^  --([a-z-]+)", in_process("summarize", "--help").stdout, re.M)
    assert {flag.replace("-", "_") for flag in flags} == {*keywords, "json", "threads"}


def test_each_command_reads_the_same_rows():
    kept = WAITS[::2]
    loglik = ph.fit(kept, 2).loglik
    assert in_process("fit", "log.csv", *KEPT, "-p", 2, "--json").json["loglik"] == loglik
    assert in_process("compare", "log.csv", *KEPT, "-p", 1, "--json").json["n"] == 150
    change = in_process("changepoint", "log.csv", *KEPT, "--json").json
    assert change["statistic"] == ph.change_point(kept).statistic
    summary = in_process("summarize", "log.csv", *KEPT, "--json").json
    assert (summary["max"], summary["mean"]) == (kept.max(), pytest.approx(kept.mean()))


def test_queue_reads_its_two_files_each_in_its_own_way():
    gap = np.diff(TIMES).mean()
    common = "--arrivals", "log.csv", "-p", 1, "--json"
    twins = "--arrivals-column", "at", "--arrivals-gaps"
    both = in_process("queue", "log.csv", *KEPT, *twins, *common).json
    assert both["load"] == pytest.approx(WAITS[::2].mean() / gap)
    for flags in twins, ("--column", "at", "--gaps"):
        one = in_process("queue", "model.json", *flags, *common).json
        assert one["load"] == pytest.approx(1 / gap)


def test_repair_takes_the_flags_for_how_a_file_is_written(log):
    log.write_text("time,down\n01/02/2024,0\n03/02/2024,1\n04/02/2024,0\n")
    command = "repair", log, "--machines", 1, "--json"
    assert "--time-format" in in_process(*command).stderr
    rates = in_process(*command, "--time-format", "%d/%m/%Y", "--unit", "d").json
    assert (rates["failure_rate"], rates["repair_rate"]) == (0.5, 1)


def test_standard_input_may_be_compressed_and_counts_reach_the_json():
    stdin = gzip.compress(b"1\nNA\n2\nx\n6\n")
    result = in_process("fit", "-", "-p", 1, "--skip-invalid", "--json", stdin=stdin)
    assert [result.json[key] for key in ("n", "missing", "skipped")] == [3, 1, 1]
    assert "Warning: Skipped 1 invalid row. The first: standard input, line 4" in result.stderr


def test_hosts_ship_summaries_which_merge_and_fit():
    for kind in "ab":
        flags = "--column", 3, "--where", f"kind={kind}", "-o", f"{kind}.summary"
        assert "150 values" in in_process("summarize", "log.csv", *flags).stdout
    assert in_process("summarize", "*.summary", "-o", "all").status == 0
    printed = in_process("summarize", "all", "-o", "-").stdout.encode()
    assert in_process("summarize", "-", "--json", stdin=printed).json["n"] == 300
    for files in ["all"], ["a.summary", "b.summary"]:
        report = in_process("fit", *files, "-p", 2, "--json").json
        assert report["loglik"] == pytest.approx(ph.fit(WAITS, 2).loglik, rel=1e-9)
    queue = in_process("queue", "all", "--arrival-rate", 0.1, "-p", 1, "--json").json
    assert queue["load"] == pytest.approx(WAITS.mean() / 10)


def test_by_prints_and_saves_a_table(log):
    log.write_text(log.read_text() + "=c;1;-1\n")
    result = in_process("fit", log, "--column", "wait", "--by", "kind", "-p", 1, "-o", "t.csv")
    assert (result.status, result.stdout.splitlines()[0]) == (0, "Fits of 2 of 3 traces")
    bad, a, _ = csv.DictReader(log.with_name("t.csv").read_text().splitlines())
    assert float(a["mean"]) == pytest.approx(WAITS[::2].mean())
    assert (bad["group"], "line 302: wait is -1" in bad["error"]) == ("'=c", True)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("fit log.csv", "several numeric columns: at, wait. Choose one with --column"),
        ("fit *.csv --column wait -o ./log.csv", "the trace itself"),
        ("summarize model.json log.csv -o log.csv", "the trace itself"),
        ("fit log.csv --column 3 --by 1 --init model.json -o model.json", "the model itself"),
        ("fit log.csv --column kind --by at", "no group could be fitted"),
        ("fit log.csv --column 3 --by 1 --bootstrap 9", "--bootstrap is for one fit"),
        ("fit log.csv --column 3 --truncated-below since", "no column 'since'"),
        ("fit model.json", "a model or another JSON document"),
        ("fit s3://bucket/log.csv", "no local file"),
        ("queue model.json --load 0.5 --column 1", "model.json is a model"),
        ("queue model.json --load 0.5 --arrivals-gaps", "there is no --arrivals"),
    ],
)
def test_an_error_is_one_line_and_harms_no_file(log, command, cause):
    before = log.read_bytes()
    result = in_process(*command.split())
    assert (result.status, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert cause in result.stderr
    assert log.read_bytes() == before
