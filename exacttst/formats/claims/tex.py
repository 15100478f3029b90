"""Turn a number, a formula or a heading in LaTeX into plain text for the other readers."""

import re
from collections import deque

from exacttst.errors import InputError, quoted
from exacttst.model.numbers import MAX_NESTING

_TOKEN = re.compile(r"\\[A-Za-z]+\*?|\\.|[0-9]+|\s+|.", re.DOTALL)
_FRACTIONS = {"frac", "dfrac", "tfrac", "cfrac", "nicefrac", "sfrac"}
_STYLES = {
    *("text", "textbf", "textit", "textrm", "textsf", "texttt", "textsc", "emph", "underline"),
    *("mathrm", "mathbf", "mathit", "mathsf", "mathbin", "bm", "boldsymbol", "boxed", "mbox"),
    *("ensuremath", "num", "tablenum", "numprint", "operatorname", "thead", "makecell"),
}
"""These commands change only the look of their argument."""
_UNSEEN_ARGUMENTS = {
    **dict.fromkeys(("phantom", "hphantom", "vphantom", "hspace", "vspace", "label"), 1),
    **dict.fromkeys(("color", "textcolor", "cellcolor", "rowcolor", "footnote", "tnote"), 1),
    **dict.fromkeys(("multicolumn", "multirow", "rule"), 2),
}
"""How many arguments of each command are not shown in the cell."""
_UNSEEN = re.compile(
    r"left|right|[bB]igg?[lrm]?|(?:display|text|script)style|allowbreak|strut|centering|hfill?"
    r"|bf|it|rm|bfseries|itshape|boldmath|small|footnotesize|scriptsize|[()!]"
)
_SIGNS = {
    **dict.fromkeys(("quad", "qquad", ",", ";", ":", " ", "\n"), " "),
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("vdots", "dots", "ldots", "cdots"), "…"),
    "infty": "∞",
    "div": "/",
    "%": "%",
    "_": "_",
    "{": "(",
    "}": ")",
}
_GROUPED_DIGITS = re.compile(r"(?<=\d)(?:\s*\\allowbreak\s*|\\,)(?=\d)")
_WHOLE_FRACTION = re.compile(r"(-?) ?\(\(([0-9]+)\)/\(([0-9]+)\)\)|(-?)([0-9]+) / ([0-9]+)")
_POWER_OF_TEN = re.compile(r"([-+]?[0-9.,]+) ?\* ?10\^\(?([-+]?[0-9]+)\)?")


def without_markup(tex: str) -> str:
    r"""Return what a piece of LaTeX says, as a person would type it.

    >>> without_markup(r"$\frac{1-p}{p}\left(\kappa-1\right)$")
    '((1-p)/(p))( kappa -1)'
    >>> without_markup(r"\mathbf{1.25} \times 10^{-3}"), without_markup(r"\tfrac13")
    ('1.25e-3', '1/3')
    """
    tokens = deque(_TOKEN.findall(_GROUPED_DIGITS.sub("", tex)))
    try:
        text = " ".join(_group(tokens, depth=0).split())
    except InputError as error:
        raise InputError(f"cannot read {quoted(tex)}: {error}") from None
    if fraction := _WHOLE_FRACTION.fullmatch(text):
        return "{}{}/{}".format(*(part for part in fraction.groups() if part is not None))
    if scientific := _POWER_OF_TEN.fullmatch(text):
        return f"{scientific[1]}e{scientific[2]}"
    return text


def _group(tokens: deque[str], depth: int) -> str:
    """Translate the tokens up to the brace that closes a group, or at depth 0 up to the end."""
    parts: list[str] = []
    while tokens and tokens[0] != "}":
        part = _item(tokens, depth)
        if _WHOLE_FRACTION.fullmatch(part) and "".join(parts[-2:]).rstrip()[-1:].isdigit():
            raise InputError("a number before a fraction is ambiguous; write + or \\cdot")
        parts.append(part)
    if bool(tokens) != (depth > 0):
        raise InputError("its braces do not match")
    if tokens:
        tokens.popleft()
    return "".join(parts)


def _item(tokens: deque[str], depth: int) -> str:
    """Translate the next token, with the arguments that it takes."""
    if depth > MAX_NESTING:
        raise InputError(f"it is nested more than {MAX_NESTING} deep")
    token = tokens.popleft()
    if token == "{":
        return _bracketed(_group(tokens, depth + 1))
    if token == "_":
        return f"_{_argument(tokens, depth).strip()}{' ' if tokens else ''}"
    if token == "^":
        return f"^({_argument(tokens, depth)})" if tokens and tokens[0] == "{" else "^"
    if not token.startswith("\\"):
        return {"$": "", "~": " "}.get(token, token)

    name = token[1:].removesuffix("*")
    if name in _FRACTIONS:
        return f"(({_argument(tokens, depth)})/({_argument(tokens, depth)}))"
    if name in _STYLES:
        return _bracketed(_argument(tokens, depth))
    if name in _UNSEEN_ARGUMENTS:
        for _ in range(_UNSEEN_ARGUMENTS[name]):
            _argument(tokens, depth)
        return ""
    if _UNSEEN.fullmatch(name):
        return ""
    if name == "sqrt":
        if tokens and tokens[0] == "[":
            raise InputError("only square roots are allowed")
        return f" sqrt({_argument(tokens, depth)})"
    if name in _SIGNS:
        return _SIGNS[name]
    # It is a letter, such as \varepsilon, which a subscript may follow.
    return f" {name.removeprefix('var')}{'' if tokens and tokens[0] == '_' else ' '}"


def _argument(tokens: deque[str], depth: int) -> str:
    r"""Translate a group in braces, or else one character or command, as in \frac12."""
    while tokens and tokens[0].isspace():
        tokens.popleft()
    if not tokens or tokens[0] == "}":
        raise InputError("a command has too few arguments")
    if tokens[0] == "{":
        tokens.popleft()
        return _group(tokens, depth + 1)
    if tokens[0].isdigit() and len(tokens[0]) > 1:
        digits = tokens.popleft()
        tokens.appendleft(digits[1:])
        return digits[0]
    return _item(tokens, depth + 1)


def _bracketed(text: str) -> str:
    r"""Braces show nothing, except that `{a + b}^2` is meant as a square of the sum."""
    is_number = _POWER_OF_TEN.fullmatch(" ".join(text.split()))
    has_sum = re.search(r"(?<![eE(])[-+]", text.strip()[1:])
    return f"({text})" if has_sum and not is_number else text
