import json
import math
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import phasetype as ph

from command import COMMAND, in_process, run

pytestmark = pytest.mark.no_kernels

MODEL = ph.PhaseType([0.5], [[-2]])


@pytest.fixture
def model(tmp_path):
    MODEL.save(tmp_path / "model.json")
    return tmp_path / "model.json"


def test_show_describes_the_model(model):
    result = run("show", model)
    assert (result.returncode, result.stderr, result.stdout) == (0, "", f"{MODEL}\n")
    assert f"{math.log(50) / 2:.6g}" in result.stdout.split("99% quantile")[1]
    report = in_process("show", model, "--json").json
    assert report["model"] == json.loads(model.read_text())
    found = [report["mass_at_zero"], report["mean"], report["var"], report["quantiles"]["0.99"]]
    assert_allclose(found, [0.5, 0.25, 0.1875, math.log(50) / 2], 1e-13)


def test_show_gives_the_figures_of_a_large_closure_and_null_for_those_without_a_value(model):
    ph.maximum([ph.exponential(1)] * 20).save(model)
    assert f"{np.sum(1 / np.arange(1, 21)):.6g}" in in_process("show", model).stdout
    ph.geometric(1).save(model)
    assert in_process("show", model, "--json").json["skewness"] is None


def test_show_gives_what_it_can_of_a_model_that_is_too_stiff(model):
    ph.maximum([ph.exponential(1)] * 14).with_failures(1, ph.exponential(1e9)).save(model)
    result = in_process("show", model)
    assert result.status == 0
    assert "std deviation" in result.stdout
    assert "out of reach" in result.stdout


def test_sample_streams_the_draws_of_rvs(model, tmp_path):
    run("sample", model, "-n", 300_000, "--seed", 5, "-o", tmp_path / "out.txt")
    assert_array_equal(np.loadtxt(tmp_path / "out.txt"), MODEL.rvs(300_000, 5))
    as_json = in_process("sample", model, "--size", 300_000, "--seed", 5, "--json").json
    assert as_json == {"values": MODEL.rvs(300_000, 5).tolist()}
    assert run("sample", model, "-n", 50).stdout != run("sample", model, "-n", 50).stdout
    assert in_process("sample", model, "-n", 0).stdout == ""


def test_counts_are_printed_as_integers(model):
    ph.negative_binomial(3, 1).save(model)
    assert in_process("sample", model).stdout == "3\n" * 10


def test_sample_ends_quietly_when_its_reader_does(model):
    command = [*COMMAND, "sample", model, "-n", str(10**12)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert float(process.stdout.readline()) >= 0
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["show", "missing.json"], "missing.json: No such file"),
        (["sample", "{model}", "-n", "-1"], "--size is -1"),
        (["sample", "{model}", "--seed", "-1"], "seed"),
        (["sample", "{model}", "-o", "{model}"], "is the model itself"),
        (["show", __file__], "not a usable model file"),
    ],
)
def test_errors_are_one_message(model, arguments, cause):
    result = in_process(*(argument.format(model=model) for argument in arguments))
    assert (result.status, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert cause in result.stderr
