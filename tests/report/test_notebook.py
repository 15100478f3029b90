"""What the last line of a cell shows in a fresh Jupyter kernel, where pyplot was never imported."""

import base64

import nbformat
import pytest
from nbclient import NotebookClient

SET_UP = """
import exacttst
problem = exacttst.load("first-symbol")
curve = exacttst.solve(problem)
rule = curve.rule("1/100")
"""
PICTURES = [
    "exacttst.plot.curve(curve)",
    "exacttst.plot.tree(curve, 1)",
    "exacttst.plot.regions(rule)",
    "exacttst.plot.parametric(exacttst.solve_parametric(problem, 'p'))",
]
DESCRIBE = "exacttst.describe(rule)"
EVALUATE = "exacttst.evaluate(problem, {'hit': [1]})"
WITH_PYPLOT = "import matplotlib.pyplot as plt; plt.close(plt.figure()); exacttst.plot.curve(curve)"


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    """The one output of each cell, by media type."""
    sources = [*PICTURES, "curve", "rule", DESCRIBE, EVALUATE, WITH_PYPLOT]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, [SET_UP, *sources])])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(tmp_path_factory.mktemp("ipython")))
        NotebookClient(notebook, kernel_name="python3", timeout=120).execute()
    outputs = {}
    for cell in notebook.cells[1:]:
        (outputs[cell.source],) = [each.data for each in cell.outputs if "data" in each]
    return outputs


def test_results_show_as_pictures_tables_and_words(shown):
    """One test, so that a run in several processes starts just one kernel."""
    for source in [*PICTURES, WITH_PYPLOT]:
        assert base64.b64decode(shown[source]["image/png"]).startswith(b"\x89PNG"), source
    assert "<td>3/20</td><td>0.15</td>" in shown["curve"]["text/html"]

    words = shown[DESCRIBE]["text/plain"]
    assert words.startswith("α = 1/100 (0.01), delay = 123/100 (1.23)\n")
    assert "\\n" not in words
    stopping = next(line for line in words.splitlines() if "stop" in line.casefold())
    assert stopping.strip().partition("≥")[0] in shown["rule"]["text/html"]

    # S is 1 or 4 as X₁ is 1 or 0, so it is a false alarm if X₁ = 0 and Y₁, Y₂ or Y₃ is 1.
    assert "(0.3875)" in shown[EVALUATE]["text/html"]
