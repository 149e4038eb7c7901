"""A family is a row of one table, and the advice that names one works as it is typed."""

import ast
import math
import re
from pathlib import Path

import numpy as np
import pytest

import phasetype as ph
from phasetype import _core
from phasetype.fitting import _model_tables
from phasetype.fitting._estimate import Estimate
from phasetype.fitting._families import FAMILIES, FitFamily
from phasetype.fitting._moment_estimator import mean_and_scv

pytestmark = pytest.mark.no_kernels


def exponential_with_the_mean(request, data, report):
    return [Estimate(ph.exponential(1 / mean_and_scv(data)[0]), 1)]


def test_a_new_family_needs_only_a_row_and_an_estimator(monkeypatch):
    row = FitFamily(
        methods={"auto": exponential_with_the_mean},
        max_phases=1,
        engine=_core.Family.erlang,
        table=_model_tables.branches,
    )
    monkeypatch.setitem(FAMILIES, "memoryless", row)
    x = np.random.default_rng(0).exponential(3, 400)
    result = ph.fit(x, family="memoryless")
    assert result.loglik == pytest.approx(-400 * (1 + math.log(x.mean())), rel=1e-9)
    assert str(result).startswith("Memoryless phase-type fit: 1 phase, 400 values")
    assert ph.compare(x, 1, ["acyclic", "memoryless"]).best.family == "memoryless"
    error = ph.bootstrap(result, lambda d: d.mean()).standard_error
    assert error == pytest.approx(x.std() / 20, rel=0.2)
    with pytest.raises(ph.LimitError, match="limit is 1 for the family 'memoryless'"):
        ph.fit(x, 2, "memoryless")


def test_no_file_compares_anything_with_the_name_of_a_family():
    found = [
        f"{path.name}:{node.lineno}"
        for path in Path(ph.fitting.__file__).parent.rglob("*.py")
        for comparison in ast.walk(ast.parse(path.read_text()))
        if isinstance(comparison, ast.Compare | ast.MatchValue)
        for node in ast.walk(comparison)
        if isinstance(node, ast.Constant) and node.value in FAMILIES
    ]
    assert found == []


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        (0.3, {"family": "erlang", "method": "moments"}),
        (0.3, {"family": "hypoexponential", "method": "sommereder"}),
        (0.3, {"family": "hypoexponential", "method": "moments"}),
        (5, {"family": "hypoexponential", "method": "moments"}),
        (500, {"family": "hypoexponential", "method": "sommereder"}),
        (5, {"method": "minimal", "phases": 3}),
    ],
)
@pytest.mark.filterwarnings("ignore::phasetype.FitWarning")
def test_the_keywords_that_an_error_advises_give_a_fit(shape, options):
    x = np.random.default_rng(0).gamma(shape, 1, 300)
    with pytest.raises(ValueError, match="`method=") as error:
        ph.fit(x, **options)
    advised = {
        key: ast.literal_eval(v) for key, v in re.findall(r"`(\w+)=(.*?)`", str(error.value))
    }
    assert ph.fit(x, **options | advised).dist.mean() == pytest.approx(x.mean(), rel=1e-6)
