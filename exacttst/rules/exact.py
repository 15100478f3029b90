"""An optimal stopping time, as a small automaton on Y."""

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
"""For each waiting state and symbol: a later state, LEAF (stop) or IMPOSSIBLE."""


class Component(NamedTuple):
    """A non-randomized rule within a mixture, and the probability of following it."""

    weight: mpq
    alpha: mpq
    delay: mpq


class Audit(NamedTuple):
    """The parts of a rule, with the values that it may show."""

    parts: tuple[Component, ...]
    is_proven: bool
    """False if the values could not be worked out, so that they are still those of a file."""


Auditor: TypeAlias = Callable[["Mixture"], Audit]


class Mixture(StoppingRule):
    """A rule that we have made for a problem: one automaton, or a coin between two."""

    problem: Problem | None
    """None only if the rule was saved from a problem that Python functions define."""
    horizon: int | float
    symbols: tuple[str, ...]
    _stated: tuple[Component, ...]
    """The parts as they were found, or as the rule's file states them."""
    _audit: "Auditor | None"
    """For a rule from a file, which anyone may have edited, what works its values out anew."""

    @property
    def mixture(self) -> tuple[Component, ...]:
        """One or two parts, each with its `weight`, `alpha` and `delay`."""
        return self._audited.parts

    @cached_property
    def _audited(self) -> "Audit":
        """Running a rule takes only its weights, so this waits until its values are wanted."""
        return self._audit(self) if self._audit else Audit(self._stated, is_proven=True)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Version 0.2 pickled the parts under the name `mixture`."""
        names = {"mixture": "_stated"}
        vars(self).update({names.get(name, name): value for name, value in state.items()})

    @property
    def alpha(self) -> mpq:
        return sum((part.weight * part.alpha for part in self.mixture), mpq(0))

    @property
    def delay(self) -> mpq:
        return sum((part.weight * part.delay for part in self.mixture), mpq(0))

    def cost(self, lam: object) -> mpq:
        """J_λ = delay + λ·α, for a finite λ."""
        return self.delay + number(lam, "lambda") * self.alpha

    @abstractmethod
    def in_words(self) -> str: ...


def stated_parts(rule: Mixture) -> tuple[Component, ...]:
    """Return the parts without checking their values, which may then not be shown as proven."""
    return rule._stated


def is_proven(rule: Mixture) -> bool:
    return rule._audited.is_proven


def caveat(rule: Mixture) -> str:
    """Return the words that must follow the rule's α and delay wherever they are shown."""
    return "" if is_proven(rule) else ", as its file states"


def describe(rule: Mixture) -> str:
    """The rule in words: thresholds on a count or on the posterior, where those describe it."""
    if not isinstance(rule, Mixture):
        raise InputError(f"expected a Rule, or the rule of some bounds, not {quoted(rule)}")
    return Text(rule.in_words())


@dataclass(frozen=True, repr=False)
class Rule(Mixture):
    """A stopping time T: one tree, or a mixture of two, of which the second stops earlier."""

    problem: Problem | None
    horizon: int
    symbols: tuple[str, ...]
    _stated: tuple[Component, ...]
    _moves: Moves
    _early: frozenset[int]
    _audit: Auditor | None = field(default=None, compare=False)

    def stop_probability(self, history: Iterable[object]) -> mpq:
        """P(T = n | Yⁿ = history, T ≥ n). It is 1 where that condition has probability 0."""
        automaton, stop = _with_late_coin(self), NEVER
        state = automaton.start
        for y in [output_symbol(y, self.symbols) for y in history]:
            if stop != 1:
                state, stop = automaton.read(state, y)
        return stop

    def tree(self) -> Tree:
        """The rule unfolded into a DiGraph, whose nodes carry `a`, `b` and `stop`."""
        return grow(problem_of(self), _with_late_coin(self))

    def machine(self, problem: Problem | None = None) -> Machine:
        return self._machine

    @cached_property
    def _machine(self) -> Machine:
        trees = (_automaton(alone) for alone in components(self))
        parts = tuple(Part(part.weight, tree) for part, tree in zip(self._stated, trees))
        return Machine(parts, partial(output_symbol, symbols=self.symbols), self.horizon)

    def __getstate__(self) -> dict[str, object]:
        """Without the machine, whose functions do not pickle."""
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
    """The states in which the second tree has stopped."""
    return rule._early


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
        mixture = [
            mixture[0]._replace(weight=1 - weight),
            Component(weight, hasty.alpha, hasty.delay),
        ]
        early = {numbered[state] for state in set(cautious.waiting).difference(hasty.waiting)}
    return Rule(problem, graph.horizon, problem.symbols, tuple(mixture), moves, frozenset(early))


def components(rule: Rule) -> list[Rule]:
    """The non-randomized rules of the mixture."""

    def alone(part: Component, stops: frozenset[int]) -> Rule:
        moves = tuple(tuple(LEAF if to in stops else to for to in row) for row in rule._moves)
        whole = (part._replace(weight=mpq(1)),)
        return replace(rule, _stated=whole, _moves=moves, _early=frozenset())

    return [*map(alone, rule._stated, (frozenset(), rule._early))]


def problem_of(rule: Mixture) -> Problem:
    if not isinstance(rule, Mixture):
        expect(Rule, rule)
    if rule.problem is None:
        raise InputError("this rule was saved without its model, which Python functions define")
    return rule.problem


def _automaton(rule: Rule) -> Automaton:
    """Of a rule that is one tree."""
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
    """The state is the rule's own, and whether its coin has been tossed."""
    position = {y: index for index, y in enumerate(rule.symbols)}

    def read(state: tuple[int, bool], y: str) -> tuple[tuple[int, bool], mpq]:
        own, tossed = state
        following = rule._moves[own][position[y]]
        if following in rule._early and not tossed:
            return (following, True), rule._stated[-1].weight
        return (following, tossed), ALWAYS if following in (LEAF, IMPOSSIBLE) else NEVER

    return Automaton((ROOT, False), read)
