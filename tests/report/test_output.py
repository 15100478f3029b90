"""Symbols that users name stay text, in every kind of output."""

import csv
import io
import re
from fractions import Fraction
from pathlib import Path

import pytest
from reference import EXAMPLES

from exacttst import Problem, load, plot, solve, solve_parametric, to_dot, to_latex
from exacttst.formats.records import model_toml

NASTY = ['=cmd|"x"\\N', r"$\frac{$ <b>&amp;"]
PROBLEM = Problem(
    name="<script>$_^$\n\\input{x}",
    horizon=3,
    parameters={"ε_max_1": {"value": "1/4", "range": [0, "1/2"]}},
    source={"pmf": dict.fromkeys(NASTY, "1/2")},
    channel={"bsc": "ε_max_1"},
    stop={"hit": NASTY[:1]},
)


def test_dot_escapes_quotes_backslashes_and_entities():
    dot = to_dot(solve(PROBLEM).tree(1))
    assert r'[label="=cmd|\"x\"\\N"]' in dot
    assert "<b>&amp;amp;" in dot


def test_html_is_escaped():
    for result in (solve(PROBLEM), solve(PROBLEM).rule(0), solve_parametric(PROBLEM, "ε_max_1")):
        assert "&lt;script&gt;" in result._repr_html_()


def test_latex_tables():
    assert r"$1$ & $27$ & $\frac{1}{20}$ & $\frac{3}{20}$ \\" in to_latex(
        solve(load("first-symbol"))
    )
    table = to_latex(solve_parametric(PROBLEM, "ε_max_1").regions[0])
    assert r"\varepsilon_{\textit{max\_1}}" in table


def test_csv_holds_no_formula(cli):
    Path("model.toml").write_text(model_toml(PROBLEM.to_dict()), encoding="utf-8")
    rows = list(csv.DictReader(io.StringIO(cli("solve model.toml --ties --format csv").out)))
    assert rows[1]["examples"].startswith("'=cmd")


def test_plot_labels_are_not_read_as_mathematics():
    figure = plot.tree(solve(PROBLEM), 1)
    figure.savefig(io.BytesIO(), format="png")
    assert {text.get_text() for text in figure.axes[0].texts} == set(NASTY)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_picture_of_a_curve_shows_its_corners(name):
    curve = solve(load(name))
    lines = {line.get_label(): line for line in plot.curve(curve).axes[0].lines}
    drawn = lines["corner"].get_xydata().ravel().tolist()
    assert drawn == pytest.approx([float(x) for corner in curve.corners for x in corner])


def test_the_picture_of_a_tree_marks_the_tied_subtrees():
    figure = plot.tree(solve(load("erasure-feedback", horizon=3)), 1)
    lines = {line.get_label(): line for line in figure.axes[0].lines}
    assert sorted(lines["cut here"].get_xdata()) == [1, 2, 2]  # After 1, 0 1 and ? 1.


@pytest.mark.parametrize(
    ("flags", "file", "magic"),
    [
        ("--log --horizon 40", "a.png", b"\x89PNG"),
        ("--kind tree --step 9 --horizon 30", "a.svg", b"<?xml"),
        ("--kind regions --alpha 0.1", "a.pdf", b"%PDF"),
        ("--kind parametric --vary p --horizon 4", "a.png", b"\x89PNG"),
        ("--log --horizon 1", "a.png", b"\x89PNG"),
    ],
)
def test_each_picture_is_saved(cli, flags, file, magic):
    assert cli(f"plot first-one {flags} -o {file}").status == 0
    assert Path(file).read_bytes().startswith(magic)


@pytest.mark.parametrize(
    ("name", "horizon"), [("first-one", 30), ("change-point", 10), ("erasure-feedback", 20)]
)
def test_the_picture_of_a_deep_tree_shows_a_cut_of_its_step(name, horizon):
    curve = solve(load(name, horizon=horizon))
    for m in (1, 2, len(curve.steps) // 2, -1):
        lines = {line.get_label(): line for line in plot.tree(curve, m).axes[0].lines}
        depths = {len(root) for root in curve.pruned(m, examples=1000).examples}
        assert depths & set(lines["cut here"].get_xdata())


def test_the_title_of_a_deep_tree_names_the_history_that_is_cut():
    """The first history at which waiting stops paying is the one that makes S likeliest."""
    ax = plot.tree(solve(load("first-one", horizon=30)), 1).axes[0]
    assert ax.get_title().endswith("a cut, after 1×29")


def test_dot_labels_are_short_and_right():
    tree = solve(load("line", horizon=7)).rule("1/100").tree()
    labels = re.findall(r'shape=\w+, label="(.*?)"', to_dot(tree))
    for label, (_, data) in zip(labels, tree.nodes(data=True), strict=True):
        lines = label.split("\\n")
        assert max(map(len, lines)) <= 18
        for name, sign, value in map(str.split, lines[1:]):
            error = abs(Fraction(value) - Fraction(str(data[name])))
            assert error <= (0 if sign == "=" else Fraction(value) / 200)


def test_dot_keeps_in_a_tooltip_what_its_label_rounds(cli):
    text = cli("rule first-one --horizon 3 --step 1 --format dot").out
    assert re.search(r'b ≈ 0.198", tooltip="[^"]*b = 2479/12500"', text)
