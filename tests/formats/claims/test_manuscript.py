"""Tables as authors write them in LaTeX, and as `solve` does."""

import math
from pathlib import Path

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from exacttst import ExactTSTError, load, verify
from exacttst.formats.claims.reading import parse_claim

# first-symbol at p = 1/5.
ROWS = ((math.inf, 0, mpq(3, 2)), (12, mpq(1, 10), mpq(3, 10)), (mpq(3, 4), mpq(1, 2), 0))
BOOKTABS = r"""\begin{table}[t]
  \centering
  \caption{Break-points for $\kappa = 4$ \& $p = 1/5$.}\label{tab:steps}
  \begin{tabular}{@{}c*{3}{r}@{}}
    \toprule
    $m$ & $\lambda_m$ & $\alpha_m$ & $d_m$ \\
    \midrule
    0 & $\infty$ & $0$ & $\frac{3}{2}$ \\ % the complete tree & more \\
    1 & $12$ & $\tfrac{1}{10}$ & $3/10$ \\[2pt]
    2 & $\dfrac34$ & $\nicefrac{1}{2}$ & 0 \\
    \bottomrule
  \end{tabular}
\end{table}
"""
BODY = BOOKTABS[BOOKTABS.index("$m$") : BOOKTABS.index(r"\bottomrule")]
OTHER = r"\begin{tabular}{ll} model & $\lambda$ is a price \\ 1 & 2 \\ \end{tabular}"
FORMS = {
    "booktabs": BOOKTABS,
    "a whole paper": rf"\begin{{document}} Let $d_0 = 9$. {OTHER}{BOOKTABS}",
    "only the rows": BODY,
    "lines": rf"\begin{{tabular}}[t]{{|c|p{{2cm}}|c|c|}}\hline {BODY} \hline\end{{tabular}}",
    "tabularx": rf"\begin{{tabularx}}{{0.9\textwidth}}{{XXXX}}{BODY}\end{{tabularx}}",
    "array": rf"\[\begin{{array}}{{cccc}}{BODY.replace('$', '')}\end{{array}}\]",
    "no last line end": BOOKTABS.replace("0 \\\\\n    \\bottomrule", "0"),
    "two rows of headings": BOOKTABS.replace(
        r"\toprule", r"\toprule & & \multicolumn{2}{c}{corner} \\ \cmidrule(lr){3-4}"
    ),
    "bold": BOOKTABS.replace("$12$", r"\textbf{12}").replace(r"$\alpha_m$", r"{$\bm{\alpha}_{m}$}"),
    "decimals": BOOKTABS.replace(r"\tfrac{1}{10}", r"10\,\%").replace("3/10", r"3 \times 10^{-1}"),
    "siunitx": BOOKTABS.replace("$12$", r"\num{1.2e1}").replace("$3/10$", r"\phantom{0}0.3"),
    "decimal commas": BOOKTABS.replace("3/10", "0{,}3").replace(r"\dfrac34", "0{,}750"),
    "longtable": r"\begin{longtable}{ccc}\caption{Steps}\\"
    r"$\lambda$ & $\alpha$ & $d$ \\ \endfirsthead"
    r"$\lambda$ & $\alpha$ & $d$ \\ \endhead \(\infty\) & 0 & 1.5 \\ 12 & .1 & .3 \\ .75 & .5 & 0"
    r"\end{longtable}",
    "steps in columns": r"\begin{tabular}{c|ccc} $m$ & 0 & 1 & 2 \\ \hline"
    r"$\lambda_m$ & $\infty$ & 12"
    r"& 3/4 \\ $\alpha_m$ & 0 & 0.1 & 0.5 \\ $d(\alpha_m)$ & 1.5 & 0.3 & 0 \end{tabular}",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_is_read_in_each_usual_form(form):
    assert parse_claim(FORMS[form]).rows == ROWS


def test_formulas_are_read_as_they_are_set(cli):
    Path("table.tex").write_text(
        r"""\begin{tabular}{ccc} $\lambda$ & $\alpha$ & $d$ \\
        $\frac{1-p}{p}\left(\kappa-1\right)$ & $\frac p2$ & $\tfrac12 p\,(\kappa - 1)$ \\
        $(\kappa-1) \cdot p {(1-p)}^{-1}$ & $2^{-1}$ & $0$ \\ \end{tabular}"""
    )
    assert cli("verify first-symbol table.tex --vary p --horizons 2:5").status == 0
    claim = r"\lambda_2 = \varepsilon^{1-\kappa} - \sqrt{1}"
    assert cli("verify erasure-feedback --horizons 3:5 --claim", claim).status == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BOOKTABS.replace("$12$ &", ""), "line 9 has 3 cells, not 4"),
        (BOOKTABS.replace("$3/10$", "30%"), r"a percentage needs \%"),
        (BOOKTABS.replace("{1}{10}", "{1}{10"), "line 9, alpha: cannot read"),
        (BOOKTABS.replace(r"\frac{3}{2}", r"1\frac{1}{2}"), "before a fraction is ambiguous"),
        (BOOKTABS.replace("$12$", ""), "line 9, lambda: the cell is empty"),
        (BOOKTABS.replace("$12$", r"$\gamma$"), "line 9, lambda: 'gamma' is not a number"),
        (BOOKTABS.replace(r"\end{tabular}", ""), "has no end"),
        (BOOKTABS * 2, "two tables of steps, in lines 6 and 19"),
        (OTHER, "found no LaTeX table"),
        (r"$\lambda$ & $d$ \\ 12 & 0.3 \\ \vdots & \vdots \\ 0.75 & 0 \\", "a column m must"),
        (BOOKTABS.replace("12", "{" * 500 + "1" + "}" * 500), "nested"),
    ],
    ids=range(11),
)
def test_a_damaged_table_is_refused_with_its_cause(cli, text, cause):
    Path("table.tex").write_text(text)
    run = cli("verify first-symbol table.tex --set p=1/5")
    assert run.refused("table.tex", cause), run


LONG = "--horizon 24 --set p=1234567/99999999"


@pytest.mark.parametrize(
    ("model", "flags"),
    [
        ("first-symbol", ""),
        ("erasure-feedback", ""),
        ("first-one --horizon 8", ""),
        ("first-one --horizon 12", ""),
        ("first-one --horizon 12", "--decimal"),
        (f"first-one {LONG}", "--rows 5"),
        (f"first-one {LONG}", "--alpha 1/30"),
        (f"first-one {LONG}", "--lambda 3"),
        ("first-one", "--alpha 1/30"),
        ("first-one", "--alpha 1/30 --decimal"),
        ("first-one", "--lambda 7/3 --decimal"),
        ("first-one", "--lambda inf"),
    ],
)
def test_the_latex_of_solve_verifies_but_not_for_another_model(cli, model, flags):
    cli(f"solve {model} {flags} -o table.tex")
    command = f"verify {model} table.tex {'--rounded' if '--decimal' in flags else ''}"
    run = cli(command)
    assert (run.status, run.err) == (0, ""), run
    assert (
        cli(
            f"{command} --horizon 5" if "feedback" not in model else f"{command} --set p=1/9"
        ).status
        == 1
    )


@settings(max_examples=300)
@given(
    st.sampled_from(sorted(FORMS.values())),
    st.integers(0, 400),
    st.integers(0, 9),
    st.text("\\&{}$%^_\n 1p", max_size=3),
)
@pytest.mark.filterwarnings("ignore:the column")
def test_any_damage_gives_a_verdict_or_our_error(tmp_path_factory, text, start, length, patch):
    path = tmp_path_factory.getbasetemp() / "damaged.tex"
    path.write_text(text[:start] + patch + text[start + length :])
    try:
        verdict = verify(load("first-symbol"), path, rounded=True)
    except ExactTSTError:
        return
    assert verdict.ok is False  # The table is that of another p.
