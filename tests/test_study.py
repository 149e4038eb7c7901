"""benches/study.py draws the thesis's distributions, and reports what its fitters did."""

import csv
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

pytestmark = pytest.mark.no_kernels

ROOT = Path(__file__).parents[1]
W = 2 * np.pi
CDFS = {
    "W1": stats.weibull_min(1.5).cdf,
    "W2": stats.weibull_min(0.5).cdf,
    "L1": stats.lognorm(1.8, scale=np.e).cdf,
    "L2": stats.lognorm(1.2, scale=np.e).cdf,
    "L3": stats.lognorm(0.2, scale=np.e).cdf,
    "U1": stats.uniform(0, 1).cdf,
    "U2": stats.uniform(1, 1).cdf,
    "SE": lambda t: (stats.expon.cdf(t) + stats.expon.cdf(t - 1)) / 2,
    "ME": lambda t: 1 - np.exp(-t) * (1 + W**2 + W * np.sin(W * t) - np.cos(W * t)) / W**2,
    "PI": lambda t: 1 - np.where(t <= 4, np.exp(-1.5 * t / 4), np.exp(-1.5) * (4 / t) ** 1.5),
    "PII": stats.invgamma(1.2, scale=2).cdf,
}
TROUBLE = """

def broken(values, phases):
    raise RuntimeError("no luck")


def dying(values, phases):
    __import__("os")._exit(1)
"""


@pytest.mark.parametrize("name", CDFS)
def test_a_generated_trace_has_its_distribution(name):
    draw = runpy.run_path(ROOT / "benches/comparison/traces.py")["DISTRIBUTIONS"][name]
    values = draw(np.random.default_rng(0), 100_000)
    assert values.size == 100_000
    assert stats.kstest(values, CDFS[name]).pvalue > 1e-3


def test_the_study_takes_a_users_fitter_and_traces(tmp_path):
    page = (ROOT / "docs/study.md").read_text()
    (tmp_path / "mine.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1] + TROUBLE)
    (tmp_path / "data").mkdir()
    (tmp_path / "data/own.txt").write_text("1\n0\n2\n6\n")
    (tmp_path / "data/notes.md").write_text("no\nnumbers\n")
    flags = "data --fitters mine.py --out out --phases 2 --largest 0 --only erlang_of_mean"
    command = [sys.executable, ROOT / "benches/study.py", *flags.split(), "broken", "dying"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "notes.md" in done.stdout
    assert "left out 1 zero" in done.stdout
    with (tmp_path / "out/fits.csv").open() as file:
        rows = {row["fitter"]: row for row in csv.DictReader(file) if row["trace"] == "own.txt"}
    expected = stats.gamma(2, scale=1.5).logpdf([1, 2, 6]).sum()
    assert float(rows["erlang_of_mean"]["loglik"]) == pytest.approx(expected, rel=1e-12)
    assert float(rows["erlang_of_mean"]["e2"]) == pytest.approx(1 - 13.5 / (41 / 3), rel=1e-9)
    assert rows["broken"]["failure"] == "no luck"
    assert rows["dying"]["failure"] == "its process died"
    assert f"{expected / 3:.5f}" in (tmp_path / "out/tables.md").read_text()
    assert (tmp_path / "out/loglik.png").stat().st_size > 10_000
