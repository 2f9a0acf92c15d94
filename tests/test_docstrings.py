"""Every public function and method has a Google-style docstring that says what it returns."""

import inspect
import pkgutil
import re
from functools import cache, cached_property

import pytest
from tiny_book import ROOT

import lrmar
import lrmar.plots
import lrmar.study

API = (ROOT / "book/api.md").read_text("utf-8")


def exported():
    """Yield what the packages export, and all else that the API reference lists."""
    for module in (lrmar, lrmar.plots, lrmar.study):
        yield from (getattr(module, name) for name in module.__all__)
    yield from map(pkgutil.resolve_name, re.findall(r"auto(?:function|class):: ([\w.]+)", API))
    for module, members in re.findall(r"automodule:: (\S+)\s+:members: (.+)", API):
        yield from (pkgutil.resolve_name(f"{module}:{name}") for name in members.split(", "))


@cache
def public():
    """Return our public functions, classes, methods and properties by name."""
    found = {}
    for thing in exported():
        members = [thing]
        if inspect.isclass(thing):
            members += [x for name, x in inspect.getmembers(thing) if not name.startswith("_")]
        for member in members:
            function = behind(member)
            if callable(function) and getattr(function, "__module__", "").startswith("lrmar"):
                found[f"{function.__module__}.{function.__qualname__}"] = member
    return found


def behind(member):
    """Return a property's function, or anything else as it is."""
    if isinstance(member, property):
        return member.fget
    return member.func if isinstance(member, cached_property) else member


def faults(member):
    """List what a docstring lacks. A class or a property needs only a description."""
    text = inspect.getdoc(behind(member))
    if not text:
        return ["has no docstring"]
    found = []
    if re.search(r"^(-{3,}$|:param |:returns?:)", text, re.MULTILINE):
        found.append("is not in Google's style")
    if inspect.isclass(member) or behind(member) is not member:
        return found
    signature = inspect.signature(member)
    if set(signature.parameters) - {"self"} and "\n\nArgs:\n    " not in text:
        found.append("has no Args:")
    gives_nothing = signature.return_annotation in (None, "None")
    if not gives_nothing and not re.search(r"\n\n(Returns|Yields):\n    \S", text):
        found.append("has no Returns:")
    return found


def test_a_poor_docstring_is_noticed():
    def double(x) -> int:
        pass

    assert faults(double) == ["has no docstring"]
    double.__doc__ = "Double a number.\n\nReturns\n-------\nint"
    assert faults(double) == ["is not in Google's style", "has no Args:", "has no Returns:"]
    double.__doc__ = "Double a number.\n\nArgs:\n    x: The number.\n\nReturns:\n    Twice x."
    assert faults(double) == []


def test_functions_methods_and_properties_are_all_found():
    names = {name.rpartition(".")[2] for name in public()}
    assert {"read_counts", "Fit", "forecast", "adaptive", "current_level", "say"} <= names


@pytest.mark.parametrize("name", sorted(public()))
def test_a_public_docstring_is_complete(name):
    assert faults(public()[name]) == []
