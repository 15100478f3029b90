"""LaTeX compiles with amsmath alone, and fits the page of an article."""

import os
import re
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest
from gmpy2 import mpq
from symbolic import read_latex, saved
from theorem_models import SHAPES, shaped

from exacttst import (
    InputError,
    Problem,
    formula_in_horizon,
    load,
    parameter_map,
    solve,
    solve_parametric,
    to_latex,
)
from exacttst.latex.maths.names import tex_names
from exacttst.latex.tables import inline, paragraphs, point_table


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def asymmetric(first, second, third, horizon):
    half = [0, "1/2"]
    return Problem(
        horizon=horizon,
        parameters={
            first: {"value": "1/10", "range": half},
            second: {"value": "1/5", "range": half},
            third: "1/4",
        },
        source={"pmf": {0: f"1 - {third}", 1: third}},
        channel={"matrix": {0: {0: f"1 - {first}", 1: first}, 1: {0: second, 1: f"1 - {second}"}}},
        stop={"hit": [1]},
    )


COMMANDS = [
    "solve change-point",
    "solve first-one --horizon 12 --rows 80",
    "solve first-one --horizon 60 --rows 6",
    "solve first-one --horizon 60 --alpha 1/20",
    "solve first-symbol --set p=1e-4400",
    "parametric first-symbol --vary p",
    "parametric first-one --horizon 4 --vary p",
    "parametric first-one --horizon 4 --vary p --lambda-only",
    "parametric first-one --horizon 3 --vary p --step 1",
    "parametric first-one --horizon 25 --vary p --step 1",
    "parametric first-one --horizon 4 --vary p --alpha 1/10",
    "parametric erasure-feedback --horizon 4 --vary eps --vary p --map",
    "parametric first-one --horizon 5 --vary q --vary p --map --step 2",
    "parametric first-one --horizon 3 --vary p --step 4",
    "parametric first-symbol --vary p --alpha 1e-80",
    "parametric change-point --horizon 4 --vary p --last-step 2",
    "parametric first-one --horizon 2 --vary p --set q=1e-200",
    "formula erasure-feedback lambda2 --vary eps --vary p",
    "formula second-one d(0)",
    "formula first-symbol lambda1 --set p=1e-4400",
    "formula first-symbol alpha1 --max-horizon 4",
    "formula first-one lambda1 --vary p --set p=3/10",
    "formula monitoring d(0)",
    "formula forecasting lambda2",
    "formula erasure-feedback lambda1",
    "formula first-one delay0 --vary q",
]
NAMES = [("p_01", "eps", "lambda"), ("ε1", "p₁", "ж_é"), ("p1", "p_1", "_µ_max")]


def samples(cli):
    for command in COMMANDS:
        run = cli(command, "--format", "latex")
        assert run.status == 0, run.err
        yield run.out
    for names, horizon in zip(NAMES, (4, 2, 2)):
        varied = [word for name in names for word in ("--vary", name)]
        yield cli("parametric --format latex", saved(asymmetric(*names, horizon)), *varied).out
    yield from (to_latex(formula_in_horizon(*shaped(name))) for name in SHAPES)
    yield to_latex(solve(load("first-one", horizon=60)), decimal=True)
    yield to_latex(solve_parametric(load("first-one", horizon=4), "p").points[0], rows=2)


def complaints_of_pdflatex(preamble, parts):
    body = "\n\\clearpage\n".join(parts)
    document = f"{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
    Path("paper.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    log = subprocess.run(command, capture_output=True, text=True, errors="replace").stdout
    assert "Output written" in log, log[-2000:]
    return re.findall("Overfull.*|Missing character.*", Path("paper.log").read_text("latin-1"))


needs_pdflatex = pytest.mark.skipif(
    not shutil.which("pdflatex") and not os.environ.get("EXACTTST_CI"),
    reason="pdflatex is not installed",
)
ARTICLE = r"\documentclass{article}\usepackage{amsmath}"


@needs_pdflatex
def test_every_kind_of_output_compiles_and_fits(cli):
    parts = [*samples(cli)]
    for size in ("10pt", "12pt"):
        preamble = rf"\documentclass[{size}]{{article}}\usepackage{{amsmath}}"
        assert complaints_of_pdflatex(preamble, parts) == []
    plain = [part for part in parts if "amsmath" not in part]  # These say that they need nothing.
    assert complaints_of_pdflatex(r"\documentclass{article}", plain) == []


def lines_as_set(part):
    """Compile a part after a section's title, and return the lines of the pages from TeX's log.

    A line is its distance from the left margin and its characters, with those of fractions.
    """
    tracing = r"\showoutput\pagestyle{empty}"
    assert complaints_of_pdflatex(ARTICLE + tracing, [rf"\section*{{}}{part}"]) == []
    lines = []
    for box in re.split(r"\n\.{3}\\hbox", Path("paper.log").read_text("latin-1"))[1:]:
        skips = re.findall(
            r"(?m)^\.{4}\\(?:glue\(\\leftskip\)|kern|hbox\(0.0\+0.0\)x) ?(\S+)$", box
        )
        characters = "".join(re.findall(r"(?m)^\.+\\O\w+/\S+ (.)$", box))
        if characters:
            lines.append((round(sum(map(float, skips[:2]))), characters))
    return lines


@needs_pdflatex
def test_the_first_equation_after_a_title_is_indented_like_the_others():
    lines = lines_as_set(paragraphs([inline("x = 1"), inline("y = 2")]))
    assert lines == [(10, "x=1"), (10, "y=2")]


@needs_pdflatex
def test_no_line_ends_inside_a_short_bracket():
    sums = (" + ".join(f"({k} - x)" for k in range(10**n, 10**n + 30)) for n in range(4))
    lines = lines_as_set(paragraphs(map(inline, sums)))
    assert len(lines) > 12
    assert all(text.count("(") == text.count(")") > 0 for _, text in lines)


@needs_pdflatex
def test_six_short_regions_take_less_than_two_pages(cli):
    out = cli("parametric change-point --horizon 4 --vary p --last-step 2 --format latex").out
    assert "6 regions" in out
    complaints_of_pdflatex(ARTICLE, [out + r"\par\vspace{2cm} The text goes on."])
    assert "(2 pages" in Path("paper.log").read_text("latin-1")


def test_a_single_piece_is_not_set_as_cases(cli):
    command = "parametric first-one --vary p --step 1 --format latex --horizon"
    assert ["cases" in cli(command, horizon).out for horizon in "23"] == [False, True]


def visible(text):
    return " ".join(re.sub(r"%.*", "", text).split())


def test_numbers_broken_into_lines_keep_every_digit():
    curve = solve(load("first-one", horizon=60))
    cells = re.findall(r"= ([^$]*)\$", to_latex(curve, rows=4).replace("=\n", "= "))
    shown = [*curve.steps[:2], *curve.steps[-2:]]
    assert [*map(read_latex, cells)] == [value for step in shown for value in step[1:]]


def test_decimals_and_lambda_alone():
    curve = solve(load("first-symbol"))
    assert r"$1$ & $27$ & $0.05$ & $0.15$ \\" in to_latex(curve, decimal=True)
    assert r"$2$ & $\frac{1}{3}$ \\" in to_latex(curve, lambda_only=True)
    point = point_table({"lambda": mpq(10**9), "cost": mpq(1, 3)}, decimal=True)
    assert r"$\lambda$ & $J_{\lambda}$" in point
    assert r"$1 \times 10^{9}$ & $0.333333$" in point


@pytest.mark.parametrize("flags", ["", "--step 2", "--at 0.37", "--step 1 --horizon 12"])
def test_each_irrational_end_has_a_polynomial_that_changes_sign_there(cli, flags):
    text = visible(cli(f"parametric first-one --horizon 4 --vary p --format latex {flags}").out)
    defined = re.findall(r"(r_\{\d+\})[^$]*\\approx (\S+)\$ is a root of \$([^$]*)\$", text)
    assert {name for name, _, _ in defined} == set(re.findall(r"r_\{\d+\}", text)) != set()
    for _, rounded, polynomial in defined:
        near = (Fraction(rounded) + Fraction(side, 10**9) for side in (-1, 1))
        below, above = (read_latex(polynomial, p=x) for x in near)
        assert below * above < 0


def test_conditions_and_conjectures_say_what_they_are():
    problem = load("erasure-feedback")
    for result in (solve_parametric(problem, ["eps", "p"]), parameter_map(problem, ["eps", "p"])):
        assert re.search(r"valid where.*>\\nobreak 0", visible(to_latex(result)))
        assert r"$0 < \varepsilon < 1$, $0 < p < 1$" in visible(to_latex(result))
        assert r"\usepackage{amsmath}" in to_latex(result)
    text = visible(to_latex(formula_in_horizon(problem, "lambda2", "eps")))
    assert r"\lambda_{2} = \varepsilon^{1 - \kappa} - 1" in text
    assert re.search(r"Theorem.*\\kappa \\ge 2", text)
    text = visible(to_latex(formula_in_horizon(problem, "alpha2", "eps")))
    assert re.search(r"Conjecture.*near \$\\varepsilon = \\frac\{1\}\{3\}.*not proved", text)
    with pytest.raises(InputError, match="a result with steps"):
        to_latex(problem)


def test_names_are_mathematics_and_stay_apart():
    assert tex_names(["ε1", "p₁", "rho_max"]) == {
        "ε1": r"\varepsilon_{1}",
        "p₁": "p_{1}",
        "rho_max": r"\rho_{\textit{max}}",
    }
    assert tex_names(["kappa"], taken=[r"\kappa"]) == {"kappa": r"\textit{kappa}"}
    assert tex_names(["alpha1"]) == {"alpha1": r"\textit{alpha1}"}  # It is not the α of step 1.
    alike = ["p1", "p_1", "p₁", "eps", "epsilon", "ε", "ϵ"]
    assert len(set(tex_names(alike).values())) == len(alike)
