"""The paper's hypotheses about a problem, each decided exactly or refuted by a counterexample."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from gmpy2 import mpq

from exacttst.display import history_text, readable
from exacttst.engine.beliefs import BeliefGraph
from exacttst.model.automata import Automaton
from exacttst.model.chain import Chain
from exacttst.model.problem import Problem, build_chain
from exacttst.results.rule import Rule
from exacttst.results.tree import History, Tree, require_nodes
from exacttst.results.written import any_automaton


@dataclass(frozen=True)
class Check:
    """True if the condition holds. If not, the histories that refute it, and how they do."""

    holds: bool
    counterexample: tuple[History, ...] = ()
    reason: str = ""

    def __bool__(self) -> bool:
        return self.holds


def is_iid(chain: Chain) -> Check:
    """Whether the pairs up to the horizon are i.i.d. The counterexample is a past of X and of Y."""
    process = chain.process
    if 0 < process.lag < chain.horizon:
        reason = f"Y is a placeholder up to time {process.lag}, and never after"
        return Check(False, (process.outputs[:1] * process.lag,), reason)

    def law(state: Any) -> dict[str, mpq]:
        pairs: dict[str, mpq] = defaultdict(mpq)
        for x, y, _, p in process.outcomes(state):
            pairs[f"X = {x}" if process.lag else f"X = {x}, Y = {y}"] += p
        return pairs

    first = law(process.start)
    pasts: dict[Any, tuple[History, History]] = {process.start: ((), ())}
    pending = deque([process.start])
    while pending:
        (xs, ys), now = pasts[state := pending.popleft()], law(state)
        if pair := next((pair for pair in first | now if first[pair] != now[pair]), None):
            reason = (
                f"P({pair}) is {readable(first[pair])} at first, but {readable(now[pair])} "
                f"after X = {history_text(xs)}, Y = {history_text(ys)}"
            )
            return Check(False, (xs, ys), reason)
        for x, y, after, _ in process.outcomes(state) if len(xs) + 1 < chain.horizon else ():
            if after not in pasts:
                pasts[after] = (*xs, x), (*ys, process.outputs[0] if process.lag else y)
                pending.append(after)
    return Check(True)


def is_permutation_invariant(
    problem: Problem, rule: "Rule | Tree | Callable[[History], object] | None" = None
) -> Check:
    """Whether P(S ≤ n | xⁿ) ignores the order of xⁿ; or, given a rule or tree, P(T ≤ n | yⁿ)."""
    chain = build_chain(problem)
    if rule is None:
        last_uncertain = chain.horizon - 1 if chain.timeout else chain.horizon
        return _invariant(chain.stop, chain.process.inputs, last_uncertain, "S")
    return _invariant(any_automaton(problem, rule), problem.symbols, chain.horizon - 1, "T")


def _invariant(stop: Automaton, alphabet: Sequence[str], last: int, name: str) -> Check:
    """Swaps of neighbours generate all permutations, so follow pairs of states after one swap.

    Time goes up, so each state and pair is met first when the most time is left for it to fail.
    """

    def read(state: Any, word: History) -> tuple[Any, mpq]:
        survival = mpq(1)
        for symbol in word:
            if survival:
                state, hazard = stop.read(state, symbol)
                survival *= 1 - hazard
        return state, survival

    def stopped(word: History) -> str:
        return f"{readable(1 - read(stop.start, word)[1])} after {history_text(word)}"

    steps: list[tuple[History, History]] = [((x,), (x,)) for x in alphabet]
    swaps = [((x, y), (y, x)) for x, y in combinations(alphabet, 2)]
    seen = set()
    pending: list[dict[tuple[Any, Any], tuple[History, History]]] = [{} for _ in range(last + 2)]
    pending[0][stop.start, stop.start] = (), ()
    for time in range(last):
        require_nodes(len(pending[time]))
        for (p, q), (u, v) in pending[time].items():
            if (p, q) in seen:
                continue
            seen.add((p, q))
            for left, right in steps + swaps if p == q and time + 2 <= last else steps:
                (s, survival), (t, other) = read(p, left), read(q, right)
                words = (*u, *left), (*v, *right)
                if survival != other:
                    reason = f"is {stopped(words[0])}, but {stopped(words[1])}"
                    return Check(False, words, f"P({name} ≤ {len(words[0])}) {reason}")
                if survival:
                    pending[time + len(left)].setdefault((s, t), words)
        pending[time].clear()
    return Check(True)


def is_change_point(graph: BeliefGraph) -> Check:
    """`eq:cpdiff`: given S > n, the observations so far say nothing about S.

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
                one, other = (
                    f"{readable(p)} after {history_text(w)}" for p, w in zip(hazards, words)
                )
                return Check(False, words, f"P(S = {time + 1} | S > {time}) is {one}, but {other}")
    return Check(True)


def is_monotone(graph: BeliefGraph) -> Check:
    """`eq:monotone`: P(S = n | Yⁿ⁻¹) ≥ P(S = n + 1 | Yⁿ), for each n ≥ 2 that the graph holds."""
    h, mass = graph.h, graph.mass
    for state in range(1, graph.starts[-2]):
        for y, successors in zip(graph.symbols, graph.successors):
            if (child := successors[state]) > 0 and h[state] * mass[child] < h[child] * mass[state]:
                past = graph.history(state)
                before, after = (readable(mpq(h[each], mass[each])) for each in (state, child))
                reason = (
                    f"P(S = {len(past) + 1}) is {before} after {history_text(past)}, but "
                    f"P(S = {len(past) + 2}) is {after} after {history_text((*past, y))}"
                )
                return Check(False, ((*past, y),), reason)
    return Check(True)
