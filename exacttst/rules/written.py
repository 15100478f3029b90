"""Rules that users give: a `[stop]` table that reads Y, a function of the history, or a tree."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache, partial
from os import PathLike
from typing import Any, TypeAlias
from unicodedata import normalize

from gmpy2 import mpq

from exacttst.display import history_text
from exacttst.errors import InputError, quoted
from exacttst.model.automata import Automaton
from exacttst.model.callbacks import Caller
from exacttst.model.laws import Family, reading
from exacttst.model.numbers import truth_as_number
from exacttst.model.problem import Problem, untimed_chain
from exacttst.model.processes import NOT_YET
from exacttst.model.schema import canonical_rule
from exacttst.model.scope import Scope
from exacttst.model.stopping import Alphabet, build_stop
from exacttst.model.symbols import find_symbol, output_symbol, spelt_number, symbol
from exacttst.rules.machine import Machine, StoppingRule, blend, reading_outputs, single_machine
from exacttst.rules.tree import History, Tree

AnyRule: TypeAlias = "StoppingRule | Mapping[str, Any] | Tree | Callable[[History], object]"


@dataclass(frozen=True)
class TableRule(StoppingRule):
    """A rule that is written as a `[stop]` table, and reads Y. `load_rule` makes one.

    On its own it has no deadline, and takes any observation that it can read. When it is scored or
    simulated, it takes the problem's horizon and alphabet.
    """

    table: Mapping[str, Any]

    @property
    def symbols(self) -> tuple[str, ...]:
        """The symbols that the table names."""
        rows = [self.table.get(key, ()) for key in ("hit", "pattern", "score")]
        rows += self.table.get("next", {}).values()
        return tuple(dict.fromkeys(y for row in rows for y in row))

    def machine(self, problem: Problem | None = None) -> Machine:
        symbol_of: Callable[[object], str]
        has_lag = problem is not None and untimed_chain(problem).process.lag > 0
        idle = NOT_YET if has_lag else None
        if problem is not None and problem.symbols:
            alphabet = Alphabet(problem.symbols, "the output", idle)
            symbol_of = partial(output_symbol, symbols=problem.symbols)
        else:
            alphabet = Alphabet(None, "the output", idle)
            symbol_of = self._open_reader(family_of(problem) if problem else None, has_lag)
        automaton = build_stop(self.table, alphabet, Scope({}))
        return single_machine(automaton, symbol_of, problem.horizon if problem else math.inf)

    def _open_reader(self, family: Family | None, has_lag: bool) -> Callable[[object], str]:
        """Return the function that turns an observation into a symbol, if there is no alphabet."""
        if "sum" in self.table or "reference" in self.table:
            return partial(numeral, family=family or "normal", placeholder=has_lag)
        if family == "normal":
            raise InputError(
                "a table on measurements needs cusum with reference, or sum; "
                "in Python, simulate takes any rule as a function"
            )
        named = self.symbols
        if family and (words := [y for y in named if spelt_number(y) is None and y != NOT_YET]):
            raise InputError(f"the rule names {quoted(words[0])}, but the observations are counts")

        @lru_cache(maxsize=1024)
        def spelling(text: str) -> str:
            if (found := find_symbol(text, named)) is not None:
                return found
            if text.casefold() == "nan":
                raise InputError(f"the observation {quoted(text)} is missing data")
            if "score" not in self.table and spelt_number(text) is None:
                _warn_of_a_slip(text, named)
            return text

        if family:
            return lambda observation: spelling(numeral(observation, family, has_lag))
        return lambda observation: spelling(symbol(observation))


def _warn_of_a_slip(text: str, named: tuple[str, ...]) -> None:
    """Warn of an observation that is close to one of the table's symbols.

    There is no alphabet to check it against, so a misspelt hit would otherwise never be noticed.
    """
    folded = {normalize("NFKC", each).casefold(): each for each in named}
    if near := get_close_matches(text.casefold()[:100], folded, n=1, cutoff=0.8):
        doubt = f"{quoted(text)} is not the rule's {quoted(folded[near[0]])}; is one misspelt?"
        warnings.warn(doubt, stacklevel=1)


def table_rule(table: object) -> TableRule:
    """Check a user's `[stop]` table, and return it as a rule."""
    rule = TableRule(canonical_rule(table))
    rule.machine()  # Any fault that no alphabet could mend is found now.
    if "cusum" in rule.table and Scope({}).constant(rule.table["cusum"], "stop.cusum") <= 0:
        doubt = 'is not positive, so the rule stops at once; for a fall, give direction = "down"'
        warnings.warn(f"stop.cusum {doubt}", stacklevel=1)
    return rule


def family_of(problem: Problem) -> Family | None:
    """Return the family of the laws of Y, or None if Y has a finite alphabet."""
    return next((law.family for law in untimed_chain(problem).process.laws.values()), None)


def numeral(observation: object, family: Family, placeholder: bool) -> str:
    """Return a measurement or a count as the text of a number, which automata can read.

    With `placeholder`, the symbol that a lag shows before the first observation is let through.
    """
    if placeholder and isinstance(observation, str) and observation == NOT_YET:
        return NOT_YET
    if family == "normal" and type(observation) is float and math.isfinite(observation):
        # This shortcut gives the same number, and a simulation takes it millions of times.
        return repr(observation)
    return str(reading(observation, family))


def machine_for(problem: Problem, rule: AnyRule) -> Machine:
    """Return the machine that runs any kind of rule on this problem."""
    if isinstance(rule, StoppingRule):
        return rule.machine(problem)
    if hasattr(rule, "out_degree"):
        return single_machine(_tree_automaton(rule, problem), str, problem.horizon)  # type: ignore[arg-type]
    if isinstance(rule, Mapping):
        return table_rule(rule).machine(problem)
    if not callable(rule):
        kinds = "a Rule, a [stop] table, a DiGraph or a function"
        hint = "; load_rule reads a file" if isinstance(rule, str | PathLike) else ""
        raise InputError(f"expected {kinds}, not {quoted(rule)}{hint}")
    return single_machine(_function_automaton(rule, family_of(problem)), str, problem.horizon)


def any_automaton(problem: Problem, rule: AnyRule) -> Automaton:
    """Return any kind of rule as one automaton on the problem's symbols."""
    return blend(reading_outputs(machine_for(problem, rule), problem))


def _function_automaton(function: Callable[[Any], object], family: Family | None) -> Automaton:
    """Wrap a user's function, which gets symbols, measurements as floats, or counts as integers."""
    if family is None:
        return _history_automaton(partial(Caller().on_history, function, key="the rule"))
    kind = float if family == "normal" else int
    return _history_automaton(function, lambda y: y if y == NOT_YET else kind(y))


def _history_automaton(
    stop_probability: Callable[[Any], object], value_of: Callable[[str], object] = str
) -> Automaton:
    """Return the automaton whose state is the whole history."""
    scope = Scope({})

    def read(history: tuple[object, ...], y: str) -> tuple[tuple[object, ...], mpq]:
        longer = (*history, value_of(y))
        given = truth_as_number(stop_probability(longer))
        if type(given) is int and given in (0, 1):  # The usual case needs no message prepared.
            return longer, mpq(given)
        key = f"the stop probability after {history_text([*map(str, longer)])}"
        return longer, scope.probability(given, key)

    return Automaton((), read)


def _tree_automaton(tree: Tree, problem: Problem) -> Automaton:
    """Check a user's tree, and return its automaton.

    It stops at its leaves, and at an inner node with the probability `stop`, if the node has one.
    """
    stops: dict[History, object] = {}
    for node, stop in tree.nodes(data="stop", default=0):
        if not isinstance(node, tuple):
            raise InputError(f"the node {node!r} is not a tuple of symbols")
        history = tuple(find_symbol(y, problem.symbols) or symbol(y) for y in node)
        if unknown := [y for y in history if y not in problem.symbols]:
            raise InputError(f"the node {node} has {unknown[0]!r}, which is not an output symbol")
        if len(node) > problem.horizon:
            raise InputError(f"the node {node} is deeper than the horizon {problem.horizon}")
        if node and not tree.has_edge(node[:-1], node):
            raise InputError(f"the node {node} has no edge from {node[:-1]}")
        # A leaf that someone has given children since still carries its old stop = 1.
        stops[history] = (0 if stop == 1 else stop) if tree.out_degree(node) else 1
    if len(stops) < 2:
        raise InputError("the root () must have children, as T ≥ 1")

    def stop_probability(history: History) -> object:
        if history not in stops:
            raise InputError(f"the tree lacks the node {history}, though it waits at its parent")
        return stops[history]

    return _history_automaton(stop_probability)
