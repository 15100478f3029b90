"""A theorem or a conjecture in κ as a statement that is ready for a paper."""

import re
from collections.abc import Iterable, Iterator

from exacttst.latex.tables import comment, inline, paragraphs
from exacttst.parametric.horizon import wording
from exacttst.parametric.horizon.formulas import Conjecture, conjecture_in_latex, evidence_of
from exacttst.parametric.horizon.quantities import Quantity
from exacttst.parametric.horizon.theorems import Theorem, facts_of


def statement(found: Conjecture | Theorem) -> Iterator[str]:
    """Yield the lines for a theorem, or for whatever `formula_in_horizon` has found."""
    if isinstance(found, Theorem):
        yield from _theorem(found)
    elif found.theorem:
        yield from _theorem(found.theorem)
    elif found.expr is None:
        yield from (comment(line).rstrip() for line in found.message.splitlines())
        yield rf"No closed form in $\kappa$ was found for ${Quantity.named(found.quantity).latex}$."
    else:
        scope, claim, values = conjecture_in_latex(found)
        evidence = map(_typeset, evidence_of(found))
        yield from _laid_out("Conjecture", scope, [f"{inline(claim)}."], [values, *evidence])


def _theorem(theorem: Theorem) -> Iterator[str]:
    facts = facts_of(theorem)
    words = wording.Wording(facts, wording.LatexNotation(facts.problem.values))
    equations = (inline(x) + after for x, after in wording.punctuated(words.equations()))
    return _laid_out("Theorem", words.scope(), equations, [*words.remarks(), *words.definitions()])


def _laid_out(kind: str, scope: str, equations: Iterable[str], after: list[str]) -> Iterator[str]:
    yield r"% Needs \usepackage{amsmath}"
    yield rf"\par\medskip\noindent{{\raggedright \textbf{{{kind}.}} {scope}\par}}\nopagebreak"
    yield paragraphs(equations).rstrip()
    if sentences := [*filter(None, after)]:
        yield r"\noindent{\raggedright " + "\n".join(sentences) + r"\par}"


def _typeset(sentence: str) -> str:
    """Set a sentence of the evidence, without the details in it that are meant for a terminal."""
    if sentence.startswith("It is not proved"):
        sentence = re.split(r" \(|; ", sentence)[0].removesuffix(".") + "."
    sentence = re.sub(r"(?:kappa|κ) = (\d+)", r"$\\kappa = \1$", sentence)
    sentence = re.sub(r"(?:lambda|λ)(\d)", r"$\\lambda_\1$", sentence)
    for text, latex in {"λ": r"\lambda", "α = 0": r"\alpha = 0", "d(0)": "d(0)"}.items():
        sentence = sentence.replace(text, f"${latex}$")
    return sentence
