"""What the package promises about itself."""

import ast
import importlib.metadata
import re
from collections import Counter
from graphlib import TopologicalSorter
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
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} | {"datasets"} == {
        *depths,
        "reference",
    }
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        used = set(re.findall(r"from phasetype(?:\.| import )(\w+)", path.read_text())) - {own}
        if own == "reference":
            assert not used, path
        elif own not in ("__init__", "__main__"):
            assert all(depths[n] > depths.get(own, 99) for n in used & depths.keys()), path


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


def test_the_modules_of_traces_import_each_other_in_no_circle():
    paths = {module_name(path): path for path in (PACKAGE / "traces").rglob("*.py")}
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                inner = f"{node.module}.{alias.name}"
                graph[name] |= {inner if inner in paths else node.module} & paths.keys()
    assert any(graph.values())
    TopologicalSorter(graph).prepare()  # which raises an error that lists the circle


@pytest.mark.parametrize(
    ("files", "pattern"),
    [
        ("src/**/*.py", r"^class _?(\w+)"),
        ("cpp/**/*.[ch]pp", r"^(?:class|struct) (?:alignas\(\w+\) )?(\w+)(?: [^;<\n]*)? \{"),
    ],
)
def test_no_two_classes_share_a_name(files, pattern):
    texts = (path.read_text() for path in ROOT.glob(files))
    counts = Counter(name for text in texts for name in re.findall(pattern, text, re.M))
    assert len(counts) > 100
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_files_that_the_manual_names_exist():
    text = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    named = set(re.findall(r"`((?:cpp|src|tests|benches|examples)/[\w/.]+)`", text))
    assert len(named) > 50
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_only_the_command_line_speaks_of_flags():
    """Elsewhere a text names the keyword, unless it quotes a whole command."""
    found = [
        f"{path.name}: {node.value}"
        for path in PACKAGE.rglob("*.py")
        if path.relative_to(PACKAGE).parts[0] not in ("cli", "ui")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        if re.search(r"(?<![\w-])--[a-z]{2}", node.value) and "phasetype " not in node.value
    ]
    assert found == []
