"""The examples in docstrings print what they say."""

import doctest
import importlib
from pathlib import Path

import pytest

import phasetype as ph

pytestmark = pytest.mark.no_kernels

SOURCE = Path(__file__).parents[1] / "src"
MODULES = [
    ".".join(path.relative_to(SOURCE).with_suffix("").parts)
    for path in sorted(SOURCE.rglob("*.py"))
    if ">>> " in path.read_text()
]


@pytest.mark.parametrize("name", MODULES)
def test_examples(name):
    from matplotlib import pyplot

    result = doctest.testmod(importlib.import_module(name), extraglobs={"ph": ph})
    pyplot.close("all")
    assert result.attempted > 0
    assert result.failed == 0
