"""`phasetype arrivals`, and arrival processes in the other commands."""

import numpy as np
import pytest
from processes import BURSTY

import phasetype as ph
from phasetype.queues import _ph_ph_c

from command import in_process

pytestmark = pytest.mark.no_kernels

GAPS = BURSTY.rvs(60_000, 0)
H2 = ph.hyperexponential([0.5, 0.5], [2, 2 / 3])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("gaps.npy", GAPS)
    BURSTY.save("bursty.json")
    H2.save("service.json")
    return tmp_path


def test_a_fit_is_saved_shown_and_reported(folder):
    found = in_process(
        "arrivals", "gaps.npy", "--states", 2, "-o", "a.json", "--report", "a.html", "--json"
    ).json
    assert (found["n"], found["states"], found["loglik"]) == (
        60_000,
        2,
        ph.load("a.json").loglik(GAPS),
    )
    assert found["autocorrelation"]["1"] == pytest.approx(0.183, abs=0.01)
    assert found["trusted_loads"] == [0.15, 0.9]
    shown = in_process("show", "a.json", "--json").json
    assert shown == {key: found[key] for key in shown}
    assert "2 states" in in_process("show", "a.json").stdout
    assert (folder / "a.html").read_text().count("<img") == 3


def test_timestamps_and_each_customer_s_service_come_from_one_log(folder):
    services = H2.rvs(GAPS.size, 1)
    np.savetxt(
        "log.csv",
        np.column_stack([GAPS.cumsum(), services]),
        delimiter=",",
        header="at,took",
        comments="",
    )
    flags = (
        "--column",
        "at",
        "--gaps",
        "--service",
        "log.csv",
        "--service-column",
        "took",
        "--servers",
        2,
    )
    found = in_process(
        "arrivals", "log.csv", *flags, "--objective", "queue", "--states", 8, "--json"
    ).json
    log = ph.Workload(GAPS[1:], services[1:])
    row = min(found["table"], key=lambda row: abs(row["load"] - log.erlangs / 2))
    assert row["replay_mean"] == pytest.approx(log.replay(2).waiting_time.mean(), rel=1e-3)
    assert row["model_mean"] == pytest.approx(row["replay_mean"], rel=0.1)


def test_sample_gives_one_path_across_its_blocks():
    values = in_process("sample", "bursty.json", "-n", 2**20 + 5, "--seed", 3, "--json").json[
        "values"
    ]
    assert values == BURSTY.rvs(2**20 + 5, 3).tolist()


def test_queue_takes_a_process_from_its_file():
    found = in_process("queue", "service.json", "--arrivals", "bursty.json", "--json").json
    assert (found["solver"], found["waiting_time"]["mean"]) == (
        "MAP/PH/c",
        pytest.approx(8.218981235),
    )
    assert found["arrivals"]["kind"] == "arrivals"


@pytest.mark.parametrize(
    ("flags", "wait"),
    [
        ([], 8.219),
        (["--independent"], 4.743),
        (["--objective", "likelihood"], 4.743),
        (["--method", "approximate"], 4.743),
    ],
)
def test_queue_keeps_the_bursts_of_a_trace_unless_it_is_told_otherwise(flags, wait):
    found = in_process(
        "queue", "service.json", "--arrivals", "gaps.npy", "--load", 0.7, *flags, "--json"
    ).json
    assert found["waiting_time"]["mean"] == pytest.approx(wait, rel=0.08)
    assert bool(found["warnings"]) == bool(flags)


def test_queue_finds_the_servers_that_the_true_process_needs():
    flags = "--arrivals", "gaps.npy", "--arrival-rate", 2, "--target", 2, "--json"
    found = in_process("queue", "service.json", *flags).json
    assert (
        found["fewest_servers"]
        == ph.fewest_servers(BURSTY.at_rate(2), H2, 2)
        > ph.fewest_servers(2, H2, 2)
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["arrivals", "sorted.npy"], "sorted"),
        (["arrivals", "gaps.npy", "-o", "gaps.npy"], "the trace itself"),
        (["arrivals", "gaps.npy", "--service", "bursty.json"], "must be a distribution"),
        (["arrivals", "gaps.npy", "--service-column", "x"], "--service names none"),
        (["queue", "bursty.json", "--load", 0.5], "must be a distribution"),
        (["fit", "gaps.npy", "--init", "bursty.json"], "init must be a PhaseType"),
        (["changepoint", "gaps.npy", "--model", "bursty.json"], "Markovian|arrival process"),
    ],
)
def test_a_misuse_names_its_cause(arguments, message):
    np.save("sorted.npy", np.sort(GAPS))
    outcome = in_process(*arguments)
    assert outcome.status == 1
    assert any(each in outcome.stderr for each in message.split("|"))


@pytest.mark.parametrize(("limit", "solver"), [(2000, "MAP/PH/c"), (10, "PH/PH/c")])
def test_the_exact_method_takes_the_bursts_where_it_can_solve_them(limit, solver, monkeypatch):
    monkeypatch.setattr(_ph_ph_c, "MAX_LEVEL_STATES", limit)
    flags = "--arrivals", "gaps.npy", "--load", 0.9, "--servers", 2, "--method", "exact", "-p", 2
    assert in_process("queue", "service.json", *flags, "--json").json["solver"] == solver
