import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import phasetype as ph

from command import as_json, in_process, run

pytestmark = pytest.mark.no_kernels


@pytest.fixture
def files(tmp_path):
    ph.exponential(1).save(tmp_path / "model")
    ph.erlang(3, 2.4).save(tmp_path / "gaps")
    np.savetxt(tmp_path / "trace", np.random.default_rng(0).exponential(1, 400))
    return {name: tmp_path / name for name in ("model", "gaps", "trace", "log")}


def words(text, files):
    return [word.format(**files) for word in text.split()]


@pytest.mark.parametrize(
    ("arguments", "keys", "expected"),
    [
        ("--load 0.5", ["waiting_time", "quantiles", "0.99"], 2 * math.log(50)),
        ("--arrival-rate 0.6", ["busy_period", "mean"], 2.5),
        ("--arrivals {gaps}", ["waiting_time", "mean"], 2.459422848),
        (
            "--arrival-rate 0.3 --arrival-batch 1:0.5,2:0.3,4:0.2",
            ["number_in_system", "mean"],
            2.372093023,
        ),
        ("--arrival-rate 2 --service-batch 3", ["number_in_system", "mean"], 4.278039571),
        ("--load 1 --servers 2 --capacity 2", ["loss_probability"], 0.4),
        ("--arrival-rate 100 --target 0 --quantile 0.8", ["fewest_servers"], 111),
        ("--target 0", ["highest_arrival_rate"], 0.05),
    ],
)
def test_queue_takes_a_model(files, arguments, keys, expected):
    found = in_process(*words(f"queue {{model}} {arguments} --json", files)).json
    for key in keys:
        found = found[key]
    assert_allclose(found, expected, 1e-8)


def test_queue_fits_a_trace(files):
    result = run(*words("queue {trace} --load 0.8 -p 2", files))
    assert (result.returncode, result.stderr) == (0, "")
    assert "Fitted the service: 2 phases" in result.stdout
    assert "M/PH/1 at load 0.8" in result.stdout


def test_repair_simulates_and_estimates(files):
    model = "repair --machines 5 --failure-rate 0.3 --repair-rate 1"
    report = as_json(*words(f"{model} --time 100 --simulate {{log}} --seed 1", files))
    assert_allclose(report["all_seen_probability"], 0.9540, atol=5e-5)
    assert in_process(*words("repair {log} --failure-rate 0.3 --json", files)).json["machines"] == 5
    estimate = in_process(*words("repair {log} --machines 5 --json", files)).json
    assert abs(estimate["repair_rate"] - 1) < 0.4
    assert "availability" in in_process(*model.split()).stdout


def test_a_model_that_lacks_its_format_is_not_taken_for_a_trace(tmp_path):
    model = '{"version": 1, "kind": "continuous", "family": "exponential", "params": {"rate": 3}}'
    (path := tmp_path / "model.json").write_text(model)
    assert 'lacks "format"' in in_process("queue", path, "--load", 0.5).stderr


def test_changepoint(files):
    assert (
        as_json("changepoint", files["trace"])["p_value"]
        == ph.change_point(np.loadtxt(files["trace"])).p_value
    )
    assert (
        "rate before" in in_process("changepoint", files["trace"], "--model", files["gaps"]).stdout
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("queue {model} --arrival-rate 1.1", "load is 1.1"),
        ("queue {model}", "give one of"),
        ("queue {model} --load 0.5 --arrival-batch 1:x", "each size once"),
        ("queue {gaps} --load 0.5 --servers 500 --method exact", "limit is 2,000"),
        ("queue {model} --load 0.5 --target 1", "takes no --load"),
        ("repair --machines 5", "or an event log"),
        ("repair {trace} --machines 5", "not a usable event log"),
    ],
)
def test_errors_are_one_message(files, arguments, cause):
    result = in_process(*words(arguments, files))
    assert (result.status, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert cause in result.stderr


def test_patience_is_a_mean_a_model_or_censored_waits(files):
    """With patience as long as the service, the number in the system is Poisson."""
    patience, waits = np.random.default_rng(1).exponential(1, (2, 4000))
    rows = np.c_[np.minimum(patience, waits), patience < waits]
    np.savetxt(files["log"], rows, "%g", ",", header="wait,left", comments="")
    for given, tolerance in [
        ("1", 1e-9),
        ("{model}", 1e-9),
        ("{log} --patience-observed left", 0.03),
    ]:
        text = f"queue {{model}} --arrival-rate 1 --patience {given} --json"
        found = in_process(*words(text, files)).json
        assert_allclose(found["abandon_probability"], math.exp(-1), tolerance)
        assert (found["method"], found["solver"], found["error"]) == ("exact", "Erlang A", 0)


def test_targets_for_loss_and_the_advice_on_one_that_is_always_kept(files):
    lines = in_process(*words("queue {model} --arrival-rate 20 --max-loss 0.01", files)).stdout
    assert lines.startswith(
        "30 servers let at most 1% of customers be lost. Fewer servers do not.\n"
    )
    assert "M/M/30/30" in lines
    for limit in "--patience 1", "--capacity 3":
        question = words(f"queue {{model}} --target 9 {limit} --json", files)
        advice = in_process(*question).stderr.split("Add ")[1].split()[:2]
        found = in_process(*question, *advice).json
        assert_allclose(found["abandon_probability"] + found["loss_probability"], 0.05, 1e-6)


def test_a_trace_is_replayed_with_drawn_patience(files):
    text = "queue {trace} --phases 2 --load 1.2 --servers 3 --patience 2 --json"
    assert "patience drawn from the model" in in_process(*words(text, files)).json["checks"][0]


def test_the_advice_on_a_trace_of_patience_and_on_a_hollow_target_works(files):
    files["log"].write_text("wait,left\n" + "1,1\n2,0\n3,1\n0.5,1\n" * 30)
    question = words("queue {model} --arrival-rate 9 --target 30 --patience {log} --json", files)
    assert "--patience-column" in in_process(*question).stderr
    question += ["--patience-column", "wait"]
    doubts = " ".join(in_process(*question).json["warnings"])
    assert "--patience-observed" in doubts
    assert "--max-abandon 0.05" in doubts
    found = in_process(*question, "--patience-observed", "left", "--max-abandon", 0.05).json
    assert found["abandon_probability"] <= 0.05
    doubts = " ".join(found["warnings"])
    assert "--patience-observed" not in doubts
    assert "--max-abandon" not in doubts
    assert "--transform shift. For that, fit the trace with `phasetype fit`" in doubts


def test_answers_are_sentences(tmp_path):
    """At one exponential server of rate 1, the share who wait equals the arrival rate."""
    ph.exponential(1).save(model := tmp_path / "model.json")
    question = "queue", model, "--target", 0, "--quantile", 0.75
    assert in_process(*question, "--servers", 1).stdout.startswith(
        "Up to an arrival rate of 0.25, 1 server lets 75% of customers wait at most 0.\n"
    )
    assert in_process(*question, "--arrival-rate", 0.3).stdout.startswith(
        "2 servers let 75% of customers wait at most 0. Fewer servers do not.\n"
    )
    ph.Repairman(3, 1, 1).simulate(500, 0).save(log := tmp_path / "log.csv")
    assert in_process("repair", log, "--failure-rate", 1).stdout.startswith(
        "The log points to 3 machines."
    )
