"""Every public name has help in NumPy's form, and its examples print what they say."""

import doctest
import functools
import importlib
import inspect
import re
from annotationlib import Format
from pathlib import Path

import pytest

import phasetype as ph

pytestmark = pytest.mark.no_kernels

SOURCE = Path(__file__).parents[1] / "src"
MODULES = [
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(SOURCE.rglob("*.py"))
    if ">>> " in path.read_text()
]
PACKAGES = "", ".bayes", ".plots", ".datasets", ".reference", ".cli"
PROPERTIES = property, functools.cached_property


def public_names():
    for package in PACKAGES:
        module = importlib.import_module(f"phasetype{package}")
        for name in module.__all__:
            if not inspect.ismodule(thing := getattr(module, name)):
                yield f"{module.__name__}.{name}", thing


def members(kind):
    """The public methods and properties that the package itself defines."""
    for name in dir(kind):
        owner = next((each for each in kind.__mro__ if name in vars(each)), object)
        if not name.startswith("_") and owner.__module__.startswith("phasetype"):
            member = vars(owner)[name]
            if isinstance(member, PROPERTIES):
                yield name, member
            elif inspect.isroutine(member):
                yield name, getattr(kind, name)


PUBLIC = dict(public_names())
MEMBERS = {
    f"{name}.{member}": thing
    for name, kind in PUBLIC.items()
    if inspect.isclass(kind)
    for member, thing in members(kind)
}
FUNCTIONS = {
    name: each
    for name, each in (PUBLIC | MEMBERS).items()
    if inspect.isroutine(each) and not isinstance(each, PROPERTIES)
}


def section(thing, title):
    """The text under a heading, up to the next one."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")


def entries(thing, *titles):
    lines = re.findall(r"^(\S.*?)(?: :.*)?$", "".join(section(thing, t) for t in titles), re.M)
    return {name.strip("\\* ") for line in lines for name in line.split(",")}


def arguments(thing):
    names = inspect.signature(thing, annotation_format=Format.STRING).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


@pytest.mark.parametrize("name", MODULES)
def test_examples_print_what_they_say(name, tmp_path, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(name)
    # An example sees none of its module's private names, as a user would not.
    result = doctest.testmod(module, globs={"ph": ph}, optionflags=doctest.ELLIPSIS)
    pyplot.close("all")
    assert result.attempted > 0
    assert result.failed == result.skipped == 0


@pytest.mark.parametrize("name", PUBLIC)
def test_each_function_and_class_has_an_example_that_starts_from_its_import(name):
    assert re.search(r">>> (import|from) phasetype", section(PUBLIC[name], "Examples"))


@pytest.mark.parametrize("name", MEMBERS)
def test_each_method_has_an_example_and_each_property_its_meaning(name):
    member = MEMBERS[name]
    assert inspect.getdoc(member)
    assert isinstance(member, PROPERTIES) or ">>> " in section(member, "Examples")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_describes_its_true_arguments_and_its_result(name):
    function = FUNCTIONS[name]
    assert entries(function, "Parameters", "Other Parameters") >= arguments(function)
    if "options" not in arguments(function):
        assert entries(function, "Parameters", "Other Parameters") <= arguments(function)
    returned = inspect.signature(function, annotation_format=Format.STRING).return_annotation
    assert returned == "None" or section(function, "Returns") or section(function, "Yields")


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isclass(PUBLIC[name])])
def test_each_class_describes_its_arguments_or_its_fields(name):
    kind = PUBLIC[name]
    fields = kind._fields if issubclass(kind, tuple) else getattr(kind, "__dataclass_fields__", ())
    described = entries(kind, "Parameters", "Attributes")
    assert described >= {field for field in fields if not field.startswith("_")}
    if section(kind, "Parameters"):
        assert described >= arguments(kind)
