"""The public names say what they take, and their examples run."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

import greens
import mtinv

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for top in ("greens", "mtinv")
    for path in (ROOT / top).rglob("*.py")
    if ">>> " in path.read_text("utf-8")
)
FUNCTIONS = [
    value
    for package in (greens, mtinv)
    for name in package.__all__
    if inspect.isfunction(value := getattr(package, name))
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name):
    failed, tried = doctest.testmod(importlib.import_module(name))
    assert tried and not failed


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_every_parameter_of_a_public_function_is_described(function):
    section = inspect.getdoc(function).partition("Parameters\n---")[2]
    described = re.findall(r"\w+", " ".join(re.findall(r"^[\w*][\w, *]*", section, re.MULTILINE)))
    assert set(inspect.signature(function).parameters) - {"choices"} <= set(described)
