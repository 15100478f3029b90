"""An optimal stopping time, as a small automaton on Y."""

import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.display import history_text, html_table, readable
from exacttst.engine.beliefs import IMPOSSIBLE, LEAF, ROOT, BeliefGraph
from exacttst.engine.induction import Policy
from exacttst.errors import InputError, expect, quoted
from exacttst.model.numbers import integer, number
from exacttst.model.problem import Problem, title
from exacttst.model.stopping import Automaton
from exacttst.model.symbols import find_symbol, output_symbol
from exacttst.results.tree import (
    History,
    Performance,
    Tree,
    function_automaton,
    grow,
    performance,
    tree_automaton,
)


class Component(NamedTuple):
    """A non-randomized rule within a mixture, and the probability of following it."""

    weight: mpq
    alpha: mpq
    delay: mpq


@dataclass(frozen=True, repr=False)
class Rule:
    """A stopping time T: one tree, or a mixture of two, of which the second stops earlier."""

    problem: Problem | None
    """None only if the rule was saved from a problem that Python functions define."""
    horizon: int
    symbols: tuple[str, ...]
    mixture: tuple[Component, ...]
    _moves: tuple[tuple[int, ...], ...]
    """For each waiting state and symbol: a later state, LEAF (stop) or IMPOSSIBLE."""
    _early: frozenset[int]
    """The states in which the second tree has stopped."""

    @property
    def alpha(self) -> mpq:
        return sum((part.weight * part.alpha for part in self.mixture), mpq(0))

    @property
    def delay(self) -> mpq:
        return sum((part.weight * part.delay for part in self.mixture), mpq(0))

    def cost(self, lam: object) -> mpq:
        """J_λ = delay + λ·α, for a finite λ."""
        return self.delay + number(lam, "lambda") * self.alpha

    def stop_probability(self, history: Iterable[object]) -> mpq:
        """P(T = n | Yⁿ = history, T ≥ n). It is 1 where that condition has probability 0."""
        automaton, stop = as_automaton(self), mpq(0)
        state = automaton.start
        for y in [output_symbol(y, self.symbols) for y in history]:
            if stop != 1:
                state, stop = automaton.read(state, y)
        return stop

    def tree(self) -> Tree:
        """The rule unfolded into a DiGraph, whose nodes carry `a`, `b` and `stop`."""
        return grow(problem_of(self), as_automaton(self))

    def detector(self, *, seed: int | random.Random | None = None) -> "Detector":
        """A fresh run of the rule. The seed fixes the coin of a randomized rule."""
        return Detector(self, seed if isinstance(seed, random.Random) else generator(seed))

    def __repr__(self) -> str:
        kind = "randomized, " * (len(self.mixture) > 1)
        return f"<Rule: {kind}α = {readable(self.alpha)}, delay = {readable(self.delay)}>"

    def _repr_html_(self) -> str:
        rows = [[name, *map(readable, part)] for name, part in zip("AB", self.mixture)]
        rows.append(["the rule", "1", readable(self.alpha), readable(self.delay)])
        caption = f"Rule for {title(self.problem)}" if self.problem else "Rule"
        return html_table(caption, ("tree", "weight", "α", "delay"), rows)


class Detector:
    """Reads observations one at a time, and says when to stop."""

    def __init__(self, rule: Rule, rng: random.Random) -> None:
        self._rule, self._state = rule, ROOT
        self._seen: list[str] = []
        weight = rule.mixture[-1].weight
        self._hasty = rng.randrange(int(weight.denominator)) < weight.numerator  # An exact coin.

    @property
    def time(self) -> int:
        return len(self._seen)

    @property
    def stopped(self) -> bool:
        return self._state == LEAF

    def observe(self, observation: object) -> bool:
        """True means stop now. An observation that is refused leaves the detector as it was."""
        if self.stopped:
            raise InputError(f"the detector has already stopped, at time {self.time}")
        y = output_symbol(observation, self._rule.symbols)
        state = self._rule._moves[self._state][self._rule.symbols.index(y)]
        if state == IMPOSSIBLE:
            past = f" after {'… ' * (self.time > 12)}{history_text(self._seen[-12:])}"
            raise InputError(
                f"{quoted(y)} at time {self.time + 1} has probability 0{past * (self.time > 0)}"
            )
        self._seen.append(y)
        self._state = LEAF if self._hasty and state in self._rule._early else state
        return self.stopped


def generator(seed: object) -> random.Random:
    return random.Random(None if seed is None else integer(seed, "seed"))


def mix(
    problem: Problem,
    graph: BeliefGraph,
    cautious: Policy,
    hasty: Policy | None = None,
    alpha: mpq | int = 0,
) -> Rule:
    """The rule that follows `hasty` just often enough to reach α, and otherwise `cautious`."""
    numbered = {state: index for index, state in enumerate(cautious.waiting)}
    numbered[IMPOSSIBLE] = IMPOSSIBLE
    moves = tuple(
        tuple(numbered.get(successors[state], LEAF) for successors in graph.successors)
        for state in cautious.waiting
    )
    mixture, early = [Component(mpq(1), cautious.alpha, cautious.delay)], set()
    if hasty and cautious.alpha < alpha < hasty.alpha:
        weight = (alpha - cautious.alpha) / (hasty.alpha - cautious.alpha)
        mixture = [mixture[0]._replace(weight=1 - weight), Component(weight, *hasty[1:])]
        early = {numbered[state] for state in set(cautious.waiting).difference(hasty.waiting)}
    return Rule(problem, problem.horizon, problem.symbols, tuple(mixture), moves, frozenset(early))


def components(rule: Rule) -> list[Rule]:
    """The non-randomized rules of the mixture."""

    def alone(part: Component, stops: frozenset[int]) -> Rule:
        moves = tuple(tuple(LEAF if to in stops else to for to in row) for row in rule._moves)
        return replace(
            rule, mixture=(part._replace(weight=mpq(1)),), _moves=moves, _early=frozenset()
        )

    return [*map(alone, rule.mixture, (frozenset(), rule._early))]


def problem_of(rule: Rule) -> Problem:
    if (problem := expect(Rule, rule).problem) is None:
        raise InputError("this rule was saved without its model, which Python functions define")
    return problem


def as_automaton(rule: Rule) -> Automaton:
    """The state is the rule's own, and whether its coin has been tossed."""
    position = {y: index for index, y in enumerate(rule.symbols)}

    def read(state: tuple[int, bool], y: str) -> tuple[tuple[int, bool], mpq]:
        following, tossed = rule._moves[state[0]][position[y]], state[1]
        if following in rule._early and not tossed:
            return (following, True), rule.mixture[-1].weight
        return (following, tossed), mpq(int(following < 0))

    return Automaton((ROOT, False), read)


def any_automaton(problem: Problem, rule: "Rule | Tree | Callable[[History], object]") -> Automaton:
    if isinstance(rule, Rule):
        own = {y: find_symbol(y, rule.symbols) or "" for y in problem.symbols}
        if unknown := [y for y in own if not own[y]]:
            raise InputError(f"the rule does not know the output symbol {quoted(unknown[0])}")
        automaton = as_automaton(rule)
        return Automaton(automaton.start, lambda state, y: automaton.read(state, own[y]))
    if callable(rule):
        return function_automaton(rule)
    if not hasattr(rule, "out_degree"):
        raise InputError(f"expected a Rule, a DiGraph or a function, not {quoted(rule)}")
    return tree_automaton(rule, problem)


def evaluate(problem: Problem, rule: "Rule | Tree | Callable[[History], object]") -> Performance:
    """The exact α and delay of any stopping time, which is cut off at the horizon.

    That is a `Rule`, even one made for another model; a DiGraph whose nodes are tuples of symbols;
    or a function from a history to P(T = n | history, T ≥ n), where True and False will do.
    """
    return performance(problem, any_automaton(problem, rule))
