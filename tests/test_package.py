"""What the package promises about itself."""

import ast
import importlib.metadata
import re
from pathlib import Path

import pytest

import phasetype as ph
from phasetype import _core

pytestmark = pytest.mark.no_kernels

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src/phasetype"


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


def test_imports_run_down_the_table_of_the_architecture():
    table = (ROOT / "docs/architecture.md").read_text().split("## ")[1]
    rows = [re.findall(r"`(\w+)`", row) for row in re.findall(r"^\| (`.*?) \|", table, re.M)]
    depths = {name: depth for depth, names in enumerate(rows) for name in names}
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == {*depths, "reference"}
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0]
        used = set(re.findall(r"from phasetype(?:\.| import )(\w+)", path.read_text())) - {own}
        if own == "reference":
            assert not used, path
        elif own not in ("__init__.py", "__main__.py"):
            assert all(depths[n] > depths.get(own, 99) for n in used & depths.keys()), path
