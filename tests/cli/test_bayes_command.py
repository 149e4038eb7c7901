"""`phasetype bayes`."""

import numpy as np
import pytest

import phasetype as ph

from command import in_process

pytestmark = pytest.mark.no_kernels

TIMES = np.random.default_rng(0).exponential(2, 60)
QUICK = "--sweeps", 3000, "--draws", 40, "--quantile", 0.9
#: One exponential component, whose mean then has an inverse gamma posterior.
CONJUGATE = (
    "--prior",
    "components=1",
    "--prior",
    "theta=1",
    "--prior",
    "alpha=2",
    "--prior",
    "beta=3",
)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("times.txt", TIMES)
    np.savetxt(
        "both.csv", np.c_[TIMES, np.full(60, 5)], delimiter=",", header="work,gap", comments=""
    )


def test_a_conjugate_prior_gives_its_closed_form():
    found = in_process(
        "bayes", "times.txt", "--arrival-rate", 0.2, *QUICK, *CONJUGATE, "--json"
    ).json
    mean = (3 + TIMES.sum()) / (2 + 60 - 1)
    assert (found["n"], found["components"], found["missing"]) == (60, {"1": 1}, 0)
    assert found["mean_service"]["mean"] == pytest.approx(mean, rel=0.01)
    assert found["load"]["mean"] == pytest.approx(0.2 * mean, rel=0.01)
    wait = found["waiting_time"]["0.9"]
    assert wait["low"] < mean * np.log(2 * mean) / (1 - 0.2 * mean) < wait["high"]


def test_censored_services_count_their_time_but_no_end():
    found = in_process("bayes", "times.txt", "--censored-at", 3, *QUICK, *CONJUGATE, "--json").json
    assert found["censored"] == np.sum(TIMES >= 3)
    mean = (3 + TIMES.sum()) / (2 + np.sum(TIMES < 3) - 1)
    assert found["mean_service"]["mean"] == pytest.approx(mean, rel=0.01)
    assert found["erlang_shape"]["probabilities"] == {"1": 1}


def test_arrivals_come_from_a_column_or_a_count():
    gaps = "--interarrivals", "both.csv", "--interarrivals-column", "gap"
    counted = "--arrival-count", 60, "--period", 300
    for arrivals in gaps, counted:
        found = in_process(
            "bayes", "both.csv", "--column", "work", *arrivals, *QUICK, "--json"
        ).json
        assert found["arrival_rate"] == pytest.approx(0.2)


def test_a_saved_posterior_predicts_for_other_arrivals():
    first = in_process("bayes", "times.txt", *QUICK, "-o", "post.json")
    assert "service time" in first.stdout
    assert "waiting time" not in first.stdout
    assert ph.load_posterior("post.json").n == 60
    again, fresh = (
        in_process("bayes", *source, "--arrival-rate", 0.3, "--json").json
        for source in (["post.json", *QUICK[2:]], ["times.txt", *QUICK])
    )
    assert again["waiting_time"] == fresh["waiting_time"]
    assert "--seed is for sampling" in in_process("bayes", "post.json", "--seed", 1).stderr


def test_an_overloaded_queue_has_a_posterior_but_no_waits():
    outcome = in_process("bayes", "times.txt", "--arrival-rate", 50, *QUICK, "--json")
    assert outcome.json["stable_probability"] == 0
    assert "waiting_time" not in outcome.json
    assert "stable" in outcome.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--prior", "theta"], "is not understood"),
        (["--prior", "colour=1"], "colour"),
        (["--prior", "beta=0"], "beta"),
        (["--arrival-count", 3], "period"),
        (["--interarrivals-column", "gap"], "there is no --interarrivals"),
        (["--level", 95], "--level"),
        (["--draws", 0], "--draws"),
        (["-o", "times.txt"], "is the input itself"),
    ],
)
def test_a_bad_flag_is_one_message(arguments, message):
    outcome = in_process("bayes", "times.txt", *arguments)
    assert (outcome.status, outcome.stdout) == (1, "")
    assert message in outcome.stderr
