"""What the package promises about itself."""

import ast
import importlib.metadata
import re
from pathlib import Path

import pytest

import phasetype as ph
from phasetype import _core

ROOT = Path(__file__).parents[1]
EXAMPLES = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
}


def declared(body):
    names = (
        getattr(node, "name", None) or getattr(getattr(node, "target", None), "id", "_")
        for node in body
    )
    return {name for name in names if not name.startswith("_")}


def public(thing):
    return {name for name in vars(thing) if not name.startswith("_")}


def test_the_stubs_declare_what_the_engine_has():
    stubs = ast.parse((ROOT / "src/phasetype/_core.pyi").read_text()).body
    assert declared(stubs) == public(_core)
    for node in stubs:
        if isinstance(node, ast.ClassDef):
            of_any_enum = {"name", "value"}
            assert declared(node.body) == public(getattr(_core, node.name)) - of_any_enum


def test_the_version_is_the_installed_one():
    assert ph.__version__ == importlib.metadata.version("phasetype")


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_of_the_manual_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(EXAMPLES[page]), names)
    assert names["ph"] is ph
