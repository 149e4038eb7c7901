"""The families, incomplete data, `compare`, `match` and `approximate` on the command line."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import phasetype as ph

from command import as_json, in_process, run

pytestmark = pytest.mark.no_kernels

VALUES = np.minimum(np.ceil(np.random.default_rng(0).gamma(3, 4, 1000)), 25)


@pytest.fixture
def trace(tmp_path):
    np.savetxt(tmp_path / "trace.txt", VALUES)
    return tmp_path / "trace.txt"


@pytest.mark.parametrize(
    ("flags", "data", "options"),
    [
        (
            "--family hyper-erlang --shapes 1,3",
            VALUES,
            {"family": "hyper-erlang", "shapes": [1, 3]},
        ),
        (
            "--family hypoexponential --method sommereder",
            VALUES,
            {"family": "hypoexponential", "method": "sommereder"},
        ),
        ("--method erlang-coxian", VALUES, {"method": "erlang-coxian"}),
        ("--family discrete -p 3", VALUES, {"family": "discrete", "phases": 3}),
        (
            "-p 3 --resolution 1 --rounding up --censored-at 25 --truncated-below 0.5",
            ph.Trace(
                VALUES, observed=VALUES < 25, truncated_below=0.5, resolution=1, rounding="up"
            ),
            {"phases": 3},
        ),
    ],
)
def test_fit_reaches_the_library(trace, flags, data, options):
    found = in_process("fit", trace, *flags.split(), "--json").json
    assert_allclose(found["loglik"], ph.fit(data, **options).loglik, 1e-12)


def test_fit_adds_bootstrap_intervals(trace):
    mean = as_json("fit", trace, "--family", "erlang", "--bootstrap", 100)["bootstrap"]["mean"]
    assert_allclose(mean["high"] - mean["low"], 3.92 * VALUES.std() / np.sqrt(1000), 0.3)
    assert "95% intervals" in in_process("fit", trace, "-p", 2, "--bootstrap", 10).stdout


def test_compare_ranks_the_families_and_saves_the_best(trace, tmp_path):
    fits = as_json("compare", trace, "--phases", 3, "-o", tmp_path / "best.json")["fits"]
    assert len(fits) == 6
    assert fits[0]["bic"] == pytest.approx(min(fit["bic"] for fit in fits))
    assert all(fit["seconds"] > 0 and 0 < fit["measures"]["ks"] < 1 for fit in fits)
    assert json.loads((tmp_path / "best.json").read_text()) == fits[0]["model"]
    report = in_process("compare", trace, "--family", "erlang,acyclic:minimal").stdout
    assert report.count("acyclic:minimal") == 2


def test_match_and_approximate(tmp_path):
    assert run("match", 2, 6, 24, "-o", tmp_path / "m.json").returncode == 0
    assert_allclose(ph.load(tmp_path / "m.json").T, [[-1, 1], [0, -1]], 1e-12)
    report = as_json("approximate", "gamma", 2, "--scale", 3, "--phases", 2)
    assert_allclose(report["loglik"], -stats.gamma(2, scale=3).entropy(), 1e-9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fit {trace} --truncated-below 5", "outside its truncation window"),
        ("fit {trace} --censored-at 0.5", "every value is right-censored"),
        ("fit {trace} --rounding up", "needs --resolution"),
        ("fit {trace} --family hyper-erlang --shapes 1;2", "such as 1,3,4"),
        ("compare {trace} --family weibull", "must be one of"),
        ("match 1 0.5", "variance is negative"),
        ("match 1 2 6 24", "three at most"),
        ("approximate lognorm -p 3", "shape parameters: s"),
        ("approximate cauchy -p 3", "below zero"),
        ("approximate kstest -p 3", "no distribution 'kstest'"),
    ],
)
def test_errors_are_one_message(trace, arguments, cause):
    result = in_process(*(word.format(trace=trace) for word in arguments.split()))
    assert (result.status, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert cause in result.stderr


def test_fit_tests_a_file_on_its_values_and_marks_what_the_data_leave_open(tmp_path):
    rng = np.random.default_rng(0)
    np.savetxt(path := tmp_path / "x.txt", values := rng.exponential(2, 3000))
    found = in_process("fit", path, "-p", 1, "--test", "--replicates", 39, "--json").json
    known = stats.kstest(values, stats.expon(scale=values.mean()).cdf).statistic
    assert found["test"]["ks"] == pytest.approx(known, rel=1e-6)
    assert (found["test"]["replicates"], found["observed_range"]) == (
        39,
        [values.min(), values.max()],
    )
    np.savetxt(path, np.where(rng.random(3000) < 0.03, values, 100))
    found = in_process("fit", path, "-p", 2, "--censored-at", 100, "--bootstrap", 20, "--json").json
    assert found["bootstrap"]["mean"]["extrapolated"]
    assert found["bootstrap"]["mean"]["low"] is None
    assert "do not determine" in found["warnings"][-1]
