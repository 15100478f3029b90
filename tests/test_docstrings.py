"""The examples in the package's docstrings run, and print what they show.

Each runs in an empty folder, with `exacttst` and its public names in scope. The example of an
internal name may also use the names of its own module, which a user would not have.
"""

import ast
import doctest
from importlib import import_module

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
    pytest.param(module, name, line, text, id=module.removeprefix("exacttst.") + name)
    for path in sorted(PACKAGE.rglob("*.py"))
    for module in [".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")]
    for name, line, text in strings_with_examples(ast.parse(path.read_text(encoding="utf-8")), "")
]


def failures(module, name, line, text):
    names = {each: getattr(exacttst, each) for each in exacttst.__all__} | {"exacttst": exacttst}
    own = vars(import_module(module))
    owner = name.split(".")[1] if name else ""
    if owner not in names or names[owner] is not own[owner]:
        names |= own
    session = doctest.DocTestParser().get_doctest(text, names, name, own["__file__"], line - 1)
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False), []
    runner.run(session, out=report.append)
    return "".join(report)


@pytest.mark.parametrize(("module", "name", "line", "text"), EXAMPLES)
def test_an_example_prints_what_it_shows(monkeypatch, tmp_path, module, name, line, text):
    monkeypatch.chdir(tmp_path)
    if report := failures(module, name, line, text):
        pytest.fail(report, pytrace=False)


def test_a_wrong_example_in_a_method_is_found_and_reported():
    source = 'class A:\n def f(self):\n  """>>> load("first-one", horizon=3).horizon\\n4"""'
    [(name, line, text)] = strings_with_examples(ast.parse(source), "")
    assert name == ".A.f"
    assert "Got:\n    3" in failures("exacttst.errors", name, line, text)


def test_the_example_of_a_public_name_may_not_use_an_internal_one():
    assert "NameError" in failures("exacttst.results.curve", ".solve", 1, ">>> _ = steps_of")
    assert failures("exacttst.results.curve", ".steps_of", 1, ">>> _ = steps_of") == ""


def test_each_public_function_has_an_example():
    public = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (exacttst, exacttst.plot, exacttst.testing)
        for name in module.__all__
    }
    functions = {name: each for name, each in public.items() if not isinstance(each, type)}
    assert [name for name, each in functions.items() if ">>>" not in (each.__doc__ or "")] == []
