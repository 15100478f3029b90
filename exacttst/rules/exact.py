"""Exactly optimal rules, and what they share with the rules that come from bounds.

`Mixture` is the common base: one automaton on Y, or a coin between two. A `Rule` is the exact kind,
whose automata are trees in which histories with the same belief share a state.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from exacttst.display import Text, brief, html_table, html_text
from exacttst.engine.beliefs import IMPOSSIBLE, LEAF, ROOT, BeliefGraph
from exacttst.engine.induction import Policy
from exacttst.errors import InputError, expect, quoted
from exacttst.model.automata import ALWAYS, NEVER, Automaton, State
from exacttst.model.numbers import number
from exacttst.model.problem import Problem, title
from exacttst.model.symbols import output_symbol
from exacttst.rules.exact_description import tree_in_words
from exacttst.rules.machine import DEADLINE, RULED_OUT, Machine, Part, StoppingRule
from exacttst.rules.tree import Tree, grow

Moves = tuple[tuple[int, ...], ...]
"""For each state that waits, where each symbol leads: a later state, LEAF (a stop) or IMPOSSIBLE.
"""


class Component(NamedTuple):
    """One non-randomized part of a rule.

    `weight` is the probability of following it. `alpha` and `delay` are its own false-alarm
    probability and delay.
    """

    weight: mpq
    alpha: mpq
    delay: mpq


class Audit(NamedTuple):
    """The parts of a rule, with the α and the delay that may be shown for each."""

    parts: tuple[Component, ...]
    is_proven: bool
    """False if the values could not be worked out, so that they are still those of a file."""


Auditor: TypeAlias = Callable[["Mixture"], Audit]


class Mixture(StoppingRule):
    """A rule that this package has made for a problem: one automaton, or a coin between two."""

    problem: Problem | None
    """This is None only if the rule was saved from a problem that Python functions define."""
    horizon: int | float
    symbols: tuple[str, ...]
    _stated: tuple[Component, ...]
    """The parts as they were found, or as the rule's file states them."""
    _audit: "Auditor | None"
    """Anyone may have edited a file, so a loaded rule has this function to check its values."""

    @property
    def mixture(self) -> tuple[Component, ...]:
        """The rule's one or two non-randomized parts, each with `weight`, `alpha` and `delay`."""
        return self._audited.parts

    @cached_property
    def _audited(self) -> "Audit":
        """The checked parts. A detector needs only the weights, so the check waits until now."""
        return self._audit(self) if self._audit else Audit(self._stated, is_proven=True)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Restore a pickled rule. Release 0.2 stored its parts under the name `mixture`."""
        names = {"mixture": "_stated"}
        vars(self).update({names.get(name, name): value for name, value in state.items()})

    @property
    def alpha(self) -> mpq:
        """The false-alarm probability P(T < S). For a rule from bounds it is an upper bound."""
        return sum((part.weight * part.alpha for part in self.mixture), mpq(0))

    @property
    def delay(self) -> mpq:
        """The expected delay E(T − S)⁺. For a rule from bounds it is an upper bound."""
        return sum((part.weight * part.delay for part in self.mixture), mpq(0))

    def cost(self, lam: object) -> mpq:
        """Return the cost J_λ = delay + λ·α (`eq:lagrange`), for a finite multiplier `lam`."""
        return self.delay + number(lam, "lambda") * self.alpha

    @abstractmethod
    def in_words(self) -> str:
        """Return the text that `describe` gives."""


def stated_parts(rule: Mixture) -> tuple[Component, ...]:
    """Return the parts without checking their values, which may then not be shown as proven."""
    return rule._stated


def is_proven(rule: Mixture) -> bool:
    """Say whether the rule's α and delay were worked out here, and not just read from a file."""
    return rule._audited.is_proven


def caveat(rule: Mixture) -> str:
    """Return the words that must follow the rule's α and delay wherever they are shown."""
    return "" if is_proven(rule) else ", as its file states"


def describe(rule: Mixture) -> str:
    """Return a rule in words, with its α and its delay.

    `rule` is an exact `Rule`, or the rule of some bounds. For each span of time, the words give a
    threshold on the last symbol, on a count or on the posterior, wherever one describes the rule.

    >>> print(describe(optimal_rule(load("first-one", horizon=2), "8%")))
    α = 2/25 (0.08), delay = 1/50 (0.02)
      n = 1: stop if the last symbol is 1
      n = 2: stop
    """
    if not isinstance(rule, Mixture):
        raise InputError(f"expected a Rule, or the rule of some bounds, not {quoted(rule)}")
    return Text(rule.in_words())


@dataclass(frozen=True, repr=False)
class Rule(Mixture):
    """An exact stopping time T on Y. `optimal_rule` and `Curve.rule` make one.

    It follows one tree, or tosses a coin between two, of which the second stops earlier. `alpha`
    and `delay` are its exact values on its `problem`. `horizon` is the time by which it has surely
    stopped, and `symbols` is the alphabet that it reads. To run it, call `detector`.

    >>> rule = optimal_rule(load("first-symbol"), "1%")
    >>> [str(part.weight) for part in rule.mixture]
    ['4/5', '1/5']
    """

    problem: Problem | None
    horizon: int
    symbols: tuple[str, ...]
    _stated: tuple[Component, ...]
    _moves: Moves
    _early: frozenset[int]
    _audit: Auditor | None = field(default=None, compare=False)

    def stop_probability(self, history: Iterable[object]) -> mpq:
        """Return the probability of stopping at the end of a history, given no stop before it.

        `history` is the sequence of the n symbols seen so far, and the result is
        P(T = n | Yⁿ = history, T ≥ n). It is 1 where that condition has probability 0.

        >>> print(optimal_rule(load("first-symbol"), "1%").stop_probability([1]))
        1/5
        """
        automaton, stop = _with_late_coin(self), NEVER
        state = automaton.start
        for y in [output_symbol(y, self.symbols) for y in history]:
            if stop != 1:
                state, stop = automaton.read(state, y)
        return stop

    def tree(self) -> Tree:
        """Return the rule as a networkx DiGraph of histories, like that of `complete_tree`.

        A node's attribute `stop` is what `stop_probability` gives for it.
        """
        return grow(problem_of(self), _with_late_coin(self))

    def machine(self, problem: Problem | None = None) -> Machine:
        return self._machine

    @cached_property
    def _machine(self) -> Machine:
        trees = (_automaton(alone) for alone in components(self))
        parts = tuple(Part(part.weight, tree) for part, tree in zip(self._stated, trees))
        return Machine(parts, partial(output_symbol, symbols=self.symbols), self.horizon)

    def __getstate__(self) -> dict[str, object]:
        """Leave the cached machine out of a pickle, as its functions cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_machine"}

    def __repr__(self) -> str:
        kind = "randomized, " if len(self.mixture) > 1 else ""
        return f"<Rule: {kind}{_scores(self)}>"

    def in_words(self) -> str:
        problem = problem_of(self)  # This refuses a rule with no model, before any warning.
        lines = [_scores(self)]
        for name, part, alone in zip("AB", self.mixture, components(self)):
            if part.weight != 1:
                lines.append(f"\nWith probability {brief(part.weight)}, follow tree {name}:")
            lines += tree_in_words(problem, alone._moves)
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        rows = [[name, *map(brief, part)] for name, part in zip("AB", self.mixture)]
        rows.append(["the rule", "1", brief(self.alpha), brief(self.delay)])
        caption = f"Rule for {title(self.problem)}" if self.problem else "Rule"
        table = html_table(caption + caveat(self), ("tree", "weight", "α", "delay"), rows)
        return table + html_text(self.in_words()) if self.problem else table


def _scores(rule: Rule) -> str:
    values = f"α = {brief(rule.alpha)}, delay = {brief(rule.delay)}"
    return values.replace("= ≈", "≈ ") + caveat(rule)


def moves_of(rule: Rule) -> Moves:
    return rule._moves


def early_states(rule: Rule) -> frozenset[int]:
    """Return the states in which the first tree waits, but the second has stopped."""
    return rule._early


def mix(
    problem: Problem,
    graph: BeliefGraph,
    cautious: Policy,
    hasty: Policy | None = None,
    alpha: mpq | int = 0,
) -> Rule:
    """Return the rule that follows `hasty` just often enough to reach α, and else `cautious`.

    The tree of `hasty` must lie within that of `cautious`, as optimal trees do (`thm:subtree`).
    """
    numbered = {state: index for index, state in enumerate(cautious.waiting)}
    numbered[IMPOSSIBLE] = IMPOSSIBLE
    moves = tuple(
        tuple(numbered.get(successors[state], LEAF) for successors in graph.successors)
        for state in cautious.waiting
    )
    mixture, early = [Component(mpq(1), cautious.alpha, cautious.delay)], set()
    if hasty and cautious.alpha < alpha < hasty.alpha:
        weight = (alpha - cautious.alpha) / (hasty.alpha - cautious.alpha)
        mixture = [
            mixture[0]._replace(weight=1 - weight),
            Component(weight, hasty.alpha, hasty.delay),
        ]
        early = {numbered[state] for state in set(cautious.waiting).difference(hasty.waiting)}
    return Rule(problem, graph.horizon, problem.symbols, tuple(mixture), moves, frozenset(early))


def components(rule: Rule) -> list[Rule]:
    """Return each tree of the mixture as a non-randomized rule of its own."""

    def alone(part: Component, stops: frozenset[int]) -> Rule:
        moves = tuple(tuple(LEAF if to in stops else to for to in row) for row in rule._moves)
        whole = (part._replace(weight=mpq(1)),)
        return replace(rule, _stated=whole, _moves=moves, _early=frozenset())

    return [*map(alone, rule._stated, (frozenset(), rule._early))]


def problem_of(rule: Mixture) -> Problem:
    """Return the rule's problem, and refuse a rule that was saved without one."""
    if not isinstance(rule, Mixture):
        expect(Rule, rule)
    if rule.problem is None:
        raise InputError("this rule was saved without its model, which Python functions define")
    return rule.problem


def _automaton(rule: Rule) -> Automaton:
    """Return the automaton of a rule that is a single tree."""
    position = {y: index for index, y in enumerate(rule.symbols)}
    times = {ROOT: 0}
    for state, row in enumerate(rule._moves):
        times.update((to, times[state] + 1) for to in row if to >= 0 and state in times)

    def read(state: int, y: str) -> tuple[State, mpq]:
        following = rule._moves[state][position[y]]
        if following == IMPOSSIBLE:
            return RULED_OUT, ALWAYS
        if following == LEAF:
            return (DEADLINE if times[state] + 1 == rule.horizon else LEAF), ALWAYS
        return following, NEVER

    return Automaton(ROOT, read)


def _with_late_coin(rule: Rule) -> Automaton:
    """Return the whole mixture as one automaton, which tosses the coin where the trees part.

    Its state is the rule's own state, and whether the coin has been tossed.
    """
    position = {y: index for index, y in enumerate(rule.symbols)}

    def read(state: tuple[int, bool], y: str) -> tuple[tuple[int, bool], mpq]:
        own, tossed = state
        following = rule._moves[own][position[y]]
        if following in rule._early and not tossed:
            return (following, True), rule._stated[-1].weight
        return (following, tossed), ALWAYS if following in (LEAF, IMPOSSIBLE) else NEVER

    return Automaton((ROOT, False), read)
