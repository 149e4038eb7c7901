import csv
from pathlib import Path

import pytest

from phasetype import datasets

from command import in_process

pytestmark = pytest.mark.no_kernels


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["calls", "requests", "claims"])
def test_it_says_what_it_wrote_and_names_each_column(name):
    found = in_process("dataset", name, "data.csv", "--json").json
    header, *rows = csv.reader(Path("data.csv").read_text().splitlines())
    assert (found["path"], found["columns"], found["rows"]) == ("data.csv", header, len(rows))
    text = in_process("dataset", name, "data.csv").stdout  # the same content may be there already
    assert text.startswith(f"Wrote {len(rows):,} rows to data.csv.\n")
    assert all(f"'{column}'" in text for column in header)


def test_the_seed_is_that_of_the_library():
    datasets.write("claims", "expected.csv", rng=7)
    assert in_process("dataset", "claims", "found.csv", "--seed", 7).status == 0
    assert Path("found.csv").read_bytes() == Path("expected.csv").read_bytes()


def test_a_users_file_is_replaced_only_by_force():
    Path("claims.csv").write_text("amount\n1\n")
    refusal = in_process("dataset", "claims", "claims.csv")
    assert (refusal.status, refusal.stdout, "--force" in refusal.stderr) == (1, "", True)
    assert Path("claims.csv").read_text() == "amount\n1\n"
    assert in_process("dataset", "claims", "claims.csv", "--force").status == 0
    assert Path("claims.csv").read_text().startswith("claim,amount\n")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("phones x.csv", "one of: calls, requests, claims"),
        ("calls .", "is a folder"),
        ("calls nowhere/x.csv", "the folder nowhere does not exist"),
        ("calls -", "must name a file"),
    ],
)
def test_a_refusal_writes_nothing(arguments, cause):
    outcome = in_process("dataset", *arguments.split())
    assert (outcome.status, outcome.stdout, [*Path().iterdir()]) == (1, "", [])
    assert cause in outcome.stderr
