"""Parameters in LaTeX: ε and eps are Greek, p₁ has a subscript, and a word stays one word."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_LETTERS = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_WORDS = [unicodedata.name(each).split()[-1].replace("LAMDA", "LAMBDA") for each in _LETTERS]
_SPELLED = {x: word.title() if x.isupper() else word.lower() for x, word in zip(_LETTERS, _WORDS)}
_GREEK = {key: rf"\{word}" for letter, word in _SPELLED.items() for key in (letter, word)}
_GREEK |= dict.fromkeys(("ε", "eps", "epsilon"), r"\varepsilon")
_OF_A_STEP = re.compile(r"(\\lambda|\\alpha|d)_\{([0-9]+|m)\}")
_ACCENTED = "àáâäçèéêëìíîïñòóôöùúûüßÄÉÖÜ"  # What pdflatex sets with no package.


def tex_names(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """Return the LaTeX for each name.

    A name is set letter for letter if it would look like another, like a step's λₘ, or like one of
    the symbols that are `taken`.
    """
    chosen = {name: _name(name) for name in names}
    uses = Counter([*chosen.values(), *taken])
    return {
        name: _literal(name) if uses[tex] > 1 or _OF_A_STEP.fullmatch(tex) else tex
        for name, tex in chosen.items()
    }


def _name(name: str) -> str:
    name = unicodedata.normalize("NFKC", name)
    if parts := re.fullmatch(r"([^_]+)_(.+)", name) or re.fullmatch(r"([^_0-9]+)([0-9]+)", name):
        return f"{_word(parts[1])}_{{{_word(parts[2])}}}"
    return _word(name)


def _word(word: str) -> str:
    if re.fullmatch(r"[A-Za-z]|[0-9]+", word):
        return word
    return _GREEK.get(word) or _literal(word)


def _literal(word: str) -> str:
    return rf"\textit{{{''.join(map(_character, word))}}}"


def _character(character: str) -> str:
    if character == "_":
        return r"\_"
    if character.isascii() or character in _ACCENTED:
        return character
    if character in _GREEK:
        return rf"\ensuremath{{{_GREEK[character]}}}"
    return f"U{ord(character):04X}"  # pdflatex has no such letter, so its code point stands in.
