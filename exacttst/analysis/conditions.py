"""The paper's hypotheses about a problem, each decided exactly or refuted by a counterexample."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.display import brief, history_text
from exacttst.engine.beliefs import IMPOSSIBLE, BeliefGraph
from exacttst.model.automata import Automaton, State
from exacttst.model.chain import Chain
from exacttst.model.problem import Problem, build_chain
from exacttst.model.processes import NOT_YET
from exacttst.rules.exact import Rule
from exacttst.rules.tree import History, Tree, require_nodes
from exacttst.rules.written import any_automaton


@dataclass(frozen=True)
class Check:
    """The verdict on one condition. It is true or false itself, as `holds` is.

    If the condition fails, `counterexample` holds the histories that refute it, and `reason` says
    in a sentence how they do.
    """

    holds: bool
    counterexample: tuple[History, ...] = ()
    reason: str = ""

    def __bool__(self) -> bool:
        return self.holds


def is_iid(chain: Chain) -> Check:
    """Check that the pairs are i.i.d. up to the horizon. A counterexample is a past of X and Y."""
    process = chain.process
    if 0 < process.lag < chain.horizon:
        reason = f"Y is a placeholder up to time {process.lag}, and never after"
        return Check(False, ((NOT_YET,) * process.lag,), reason)

    def law(state: State) -> dict[str, mpq]:
        pairs: dict[str, mpq] = defaultdict(mpq)
        for x, y, _, p in process.outcomes(state):
            pairs[f"X = {x}" if process.lag else f"X = {x}, Y = {y}"] += p
        return pairs

    first = law(process.start)
    pasts: dict[State, tuple[History, History]] = {process.start: ((), ())}
    pending = deque([process.start])
    while pending:
        state = pending.popleft()
        xs, ys = pasts[state]
        now = law(state)
        if pair := next((pair for pair in first | now if first[pair] != now[pair]), None):
            reason = (
                f"P({pair}) is {brief(first[pair])} at first, but {brief(now[pair])} "
                f"after X = {history_text(xs)}, Y = {history_text(ys)}"
            )
            return Check(False, (xs, ys), reason)
        if len(xs) + 1 == chain.horizon:
            continue
        for x, y, after, _ in process.outcomes(state):
            if after not in pasts:
                pasts[after] = (*xs, x), (*ys, NOT_YET if process.lag else y)
                pending.append(after)
    return Check(True)


def is_permutation_invariant(
    problem: Problem, rule: "Rule | Tree | Callable[[History], object] | None" = None
) -> Check:
    """Check that a stopping time ignores the order of the symbols, as `thm:perm` requires.

    Without a `rule`, this checks the problem's S: P(S ≤ n | xⁿ) must be the same for each order of
    xⁿ. Given a rule, a tree or a function of the history, it checks P(T ≤ n | yⁿ) likewise.

    The result is true or false. If it is false, its `counterexample` is two orders of the same
    symbols, and its `reason` says how they differ.

    >>> bool(is_permutation_invariant(load("first-one")))
    True
    >>> is_permutation_invariant(load("first-symbol")).reason
    'P(S ≤ 2) is 0 after 0 1, but 1 after 1 0'
    """
    chain = build_chain(problem)
    if rule is None:
        last_uncertain = chain.horizon - 1 if chain.timeout else chain.horizon
        return _invariant(chain.stop, chain.process.inputs, last_uncertain, "S")
    return _invariant(any_automaton(problem, rule), problem.symbols, chain.horizon - 1, "T")


class _Words(NamedTuple):
    """Two words that are equal, or differ by one swap of neighbours."""

    left: History
    right: History

    def then(self, more: "_Words") -> "_Words":
        return _Words(self.left + more.left, self.right + more.right)


def _invariant(stop: Automaton, alphabet: Sequence[str], last: int, name: str) -> Check:
    """Check that the automaton's probability of having stopped ignores order, up to time `last`.

    Swaps of neighbours generate all permutations, so it is enough to follow the pairs of states
    that two words reach if they differ by one swap. The search goes forward in time, so it first
    meets each pair when the most time is left for it to fail, and need not look at it again.
    """
    steps = [_Words((x,), (x,)) for x in alphabet]
    swaps = [_Words((x, y), (y, x)) for x, y in combinations(alphabet, 2)]
    seen = set()
    pending: list[dict[tuple[State, State], _Words]] = [{} for _ in range(last + 2)]
    pending[0][stop.start, stop.start] = _Words((), ())
    for time in range(last):
        require_nodes(len(pending[time]))
        for (left, right), past in pending[time].items():
            if (left, right) in seen:
                continue
            seen.add((left, right))
            may_swap = left == right and time + 2 <= last
            for more in steps + swaps if may_swap else steps:
                next_left, survival = _read(stop, left, more.left)
                next_right, other_survival = _read(stop, right, more.right)
                words = past.then(more)
                if survival != other_survival:
                    return _order_matters(stop, words, name)
                if survival > 0:
                    pending[len(words.left)].setdefault((next_left, next_right), words)
        pending[time].clear()
    return Check(True)


def _read(stop: Automaton, state: State, word: History) -> tuple[State, mpq]:
    """Return the state after the word, and the probability of not stopping within it."""
    survival = mpq(1)
    for symbol in word:
        if survival > 0:
            state, hazard = stop.read(state, symbol)
            survival *= 1 - hazard
    return state, survival


def _order_matters(stop: Automaton, words: _Words, name: str) -> Check:
    def stopped(word: History) -> str:
        _, survival = _read(stop, stop.start, word)
        return f"{brief(1 - survival)} after {history_text(word)}"

    reason = f"P({name} ≤ {len(words.left)}) is {stopped(words.left)}, but {stopped(words.right)}"
    return Check(False, tuple(words), reason)


def is_change_point(graph: BeliefGraph) -> Check:
    """Check `eq:cpdiff`: given S > n, the observations so far say nothing about S.

    It is enough that P(S = n + 1 | Yⁿ, S > n) never depends on Yⁿ, as the later terms are products
    of such hazards.
    """
    for time in range(1, graph.horizon):
        running = ((s, a) for s in graph.at(time) if (a := graph.mass[s] - graph.c[s]))
        first, first_a = next(running, (0, 0))
        for state, a in running:
            if graph.h[state] * first_a != graph.h[first] * a:
                words = graph.history(first), graph.history(state)
                hazards = mpq(graph.h[first], first_a), mpq(graph.h[state], a)
                one, other = (f"{brief(p)} after {history_text(w)}" for p, w in zip(hazards, words))
                return Check(False, words, f"P(S = {time + 1} | S > {time}) is {one}, but {other}")
    return Check(True)


def is_monotone(graph: BeliefGraph) -> Check:
    """Check `eq:monotone`, P(S = n | Yⁿ⁻¹) ≥ P(S = n + 1 | Yⁿ), for each n ≥ 2 in the graph."""
    h, mass = graph.h, graph.mass
    for state in range(1, graph.starts[-2]):
        for y, successors in zip(graph.symbols, graph.successors):
            child = successors[state]
            if child != IMPOSSIBLE and h[state] * mass[child] < h[child] * mass[state]:
                past = graph.history(state)
                before, after = (brief(mpq(h[each], mass[each])) for each in (state, child))
                reason = (
                    f"P(S = {len(past) + 1}) is {before} after {history_text(past)}, but "
                    f"P(S = {len(past) + 2}) is {after} after {history_text((*past, y))}"
                )
                return Check(False, ((*past, y),), reason)
    return Check(True)
