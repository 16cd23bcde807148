"""The example in each docstring runs, and each class says what it is."""

import ast
import doctest
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

from strongprop import MissingHostError

ROOT = Path(__file__).resolve().parents[1]
SOURCES = {
    path: path.read_text(encoding="utf-8")
    for folder in ("strongprop", "adapters")
    for path in sorted((ROOT / folder).rglob("*.py"))
}


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["strongprop", *parts[parts[0] == "strongprop" :]]).removesuffix(".__init__")


@pytest.mark.parametrize("name", [module_name(path) for path, text in SOURCES.items() if ">>> " in text])
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    try:
        module = import_module(name)
    except MissingHostError as error:
        pytest.skip(str(error))
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


def test_each_class_has_a_docstring_and_a_name_of_its_own():
    classes = [
        node for text in SOURCES.values() for node in ast.parse(text).body if isinstance(node, ast.ClassDef)
    ]
    assert [each.name for each in classes if not ast.get_docstring(each)] == []
    assert [name for name, count in Counter(each.name for each in classes).items() if count > 1] == []
