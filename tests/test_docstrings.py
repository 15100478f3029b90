"""The examples in the package's docstrings run, and print what they show.

Each runs in an empty folder, with `exacttst` and its public names in scope and nothing else.
"""

import ast
import doctest

import pytest
from reference import ROOT

import exacttst

PACKAGE = ROOT / "exacttst"


def strings_with_examples(node, name):
    """Yield each docstring that has an example, those of attributes included, with its owner."""
    for each in ast.iter_child_nodes(node):
        match each:
            case ast.Expr(value=ast.Constant(value=str(text))) if ">>>" in text:
                yield name, each.lineno, text
            case ast.FunctionDef() | ast.ClassDef():
                yield from strings_with_examples(each, f"{name}.{each.name}")
            case _:
                yield from strings_with_examples(each, name)


EXAMPLES = [
    pytest.param(path, line, text, id=name)
    for path in sorted(PACKAGE.rglob("*.py"))
    for name, line, text in strings_with_examples(
        ast.parse(path.read_text(encoding="utf-8")),
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts),
    )
]


def failures(path, line, text):
    names = {name: getattr(exacttst, name) for name in exacttst.__all__} | {"exacttst": exacttst}
    session = doctest.DocTestParser().get_doctest(text, names, path.stem, str(path), line - 1)
    report = []
    doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False).run(
        session, out=report.append
    )
    return "".join(report)


@pytest.mark.parametrize(("path", "line", "text"), EXAMPLES)
def test_the_example_in_a_docstring_prints_what_it_shows(monkeypatch, tmp_path, path, line, text):
    monkeypatch.chdir(tmp_path)
    if report := failures(path, line, text):
        pytest.fail(report, pytrace=False)


def test_a_wrong_example_in_a_method_is_found_and_reported():
    source = 'class A:\n def f(self):\n  """>>> load("first-one", horizon=3).horizon\n4"""'
    [(name, line, text)] = strings_with_examples(ast.parse(source), "module")
    assert name == "module.A.f"
    assert "Got:\n    3" in failures(PACKAGE, line, text)
