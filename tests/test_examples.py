"""Each docstring's example runs as a reader would paste it: after `import capalib as cl` alone."""

import ast
import doctest
from pathlib import Path

import pytest

import capalib

PACKAGE = Path(capalib.__file__).parent
EXAMPLES = {
    f"{path.stem}.{node.name}": docstring
    for path in sorted(PACKAGE.rglob("*.py"))
    for node in ast.walk(ast.parse(path.read_bytes()))
    if isinstance(node, ast.FunctionDef | ast.ClassDef)
    and ">>>" in (docstring := ast.get_docstring(node) or "")
}


def failures_in(docstring):
    example = doctest.DocTestParser().get_doctest(docstring, {"cl": capalib}, "example", None, 0)
    return doctest.DocTestRunner().run(example).failed


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_needs_only_public_names(name):
    assert "._" not in EXAMPLES[name] and failures_in(EXAMPLES[name]) == 0


def test_a_name_that_only_its_module_has_is_caught():
    assert failures_in(">>> len(LAYOUTS)\n2") == 1
