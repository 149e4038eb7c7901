"""Files as people have them, from the command line: the answer, or the message and its remedy."""

import math
import shlex
from pathlib import Path

import pytest

from command import in_process

pytestmark = pytest.mark.no_kernels

TICKETS = "open_tickets.csv --start opened --end closed --unit h"
BUCKETS = "cumulative_buckets.csv --column le --weights count"


@pytest.fixture(autouse=True)
def _among_the_files(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1] / "data" / "cases")


@pytest.mark.parametrize(
    ("arguments", "mean", "warning"),
    [
        (TICKETS, 3, "favours short durations. If such rows are still open, pass --as-of"),
        (f"{TICKETS} --as-of '2026-03-02 18:00'", 6, None),
        ("status_codes.csv --column time --observed status=2", 11, None),
        ("status_codes.csv --column time --censored status=1", 11, None),
        ("status_codes.csv --column time --observed status=2 --observed status=1", 8.25, None),
        (f"{BUCKETS} --cumulative", 1 / (2 * math.log(2)), None),
        ("cumulative_buckets.csv --cumulative", 1 / (2 * math.log(2)), None),
        ("jobs.swf --column 4 --missing -1", 180, "1 row with a missing (empty, NA or -1) cell"),
        ("access.log --column 4 --gaps", 30, None),
        ("tracker_export.csv --start Created --end Resolved --unit h", 3, None),
        ("by_finish.csv --column started --gaps", 20, "Sorted"),
        ("with_total_row.csv --column 3", 300, "left out the last row, 'Aggregated'"),
        ("unix_ms.csv --gaps --unit s --time-unit ms", 2, None),
    ],
)
def test_the_mean_is_right(arguments, mean, warning):
    result = in_process("fit", *shlex.split(arguments), "--phases", 1, "--json")
    assert -1 / result.json["model"]["T"][0][0] == pytest.approx(mean, rel=1e-8)
    if warning:
        assert warning in result.stderr
    else:
        assert not any(word in result.stderr for word in ("Left out", "left out", "--as-of"))


@pytest.mark.parametrize("skips", [[], ["--skip-invalid"]])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("status_codes.csv --column time --observed status", "Its codes are 1, 2. Name the one"),
        (BUCKETS, "pass --cumulative"),
        ("cumulative_buckets.csv", "pass --cumulative"),
        ("unix_ms.csv --gaps --unit s", "pass --time-unit ms"),
    ],
)
def test_an_ambiguous_file_names_its_flag(arguments, message, skips):
    result = in_process("fit", *arguments.split(), *skips)
    assert (result.status, message in result.stderr) == (1, True)
    assert "--skip-invalid" not in result.stderr


def test_a_plan_takes_a_code_and_the_unit_of_its_arrivals():
    rows = "0000,2", "0500,-1", "1000,2", "9000,2"
    log = ("at,took\n" + "".join(f"177244200{row}\n" for row in rows)).encode()
    flags = [
        "--arrival",
        "at",
        "--service",
        "took",
        "--target",
        "0.5",
        "--time-unit",
        "ms",
        "--missing",
        "-1",
        "--json",
    ]
    assert "took is missing (empty, NA or -1)" in in_process("plan", "-", *flags, stdin=log).stderr
    plan = in_process("plan", "-", *flags, "--skip-invalid", stdin=log).json
    assert (plan["servers"], plan["skipped"]) == (2, 1)


def test_an_event_log_may_have_titles_and_numbers_of_a_given_unit():
    rows = "0,0\n7200000,1\n10800000,0\n"
    for top in "Shop 4\n\n", "Failures,\nExported,2026-03-02\n,\n", "; Shop 4\n% by Bo, in March\n":
        for header in "time,down\n", "":
            flags = ["--machines", "1", "--time-unit", "ms", "--unit", "h", "--json"]
            if header or "Exported" not in top:
                rates = in_process("repair", "-", *flags, stdin=(top + header + rows).encode()).json
                assert (rates["failure_rate"], rates["repair_rate"]) == (0.5, 1)
