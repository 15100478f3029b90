"""The exact α and delay of any stopping time on Y.

The rule's state and the hidden state together are a Markov chain. Waiting at a pair of them adds
its c to the delay, and takes its h off α; `model.chain` defines both. Up to a deadline, a walk
forward in time adds them up. With no deadline, `absorption` solves for the expected visits.
"""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache
from typing import NamedTuple

from gmpy2 import gcd, lcm, mpq, mpz

from exacttst import progress
from exacttst.display import abbreviated, brief, html_table
from exacttst.errors import LimitError, TooDearToEvaluate
from exacttst.model.automata import Automaton, State
from exacttst.model.chain import Chain, Hidden
from exacttst.model.problem import Problem, build_chain, require_alphabet, untimed_chain
from exacttst.resources import current_limits, how_to_raise
from exacttst.rules.exact import Rule
from exacttst.rules.machine import StoppingRule, reading_outputs
from exacttst.rules.written import AnyRule, TableRule, machine_for, table_rule

Pair = tuple[State, Hidden]
"""The state of the rule, and that of the hidden chain."""
_Read = Callable[[State, str], tuple[State, mpq]]

_PROBES = 20
"""So many random histories are followed to foresee a function's cost. More would foresee better."""
_VISITS_PER_NODE = 10
"""A function may be asked about so many histories in all, for each node that `max_nodes` allows."""
_CACHED_MOVES = 2**18
"""So many moves of an automaton are kept. More would save time on large ones, and take memory."""
_LONG_SCALE_BITS = 64
"""After a step with a longer denominator, it pays to look for a factor to cancel."""
_OPERATIONS_PER_MOVE = 700
"""This is the measured cost of one move with short numbers, in the units of `max_work`."""


class Performance(NamedTuple):
    """A rule's exact false-alarm probability `alpha` and expected `delay`, as `evaluate` gives.

    The delay is `math.inf` if there is no deadline and the rule may never stop.
    """

    alpha: mpq
    delay: mpq | float

    def __repr__(self) -> str:
        return f"Performance(alpha={brief(self.alpha)}, delay={brief(self.delay)})"

    def _repr_html_(self) -> str:
        return html_table("Exact performance", ("α", "delay"), [[*map(brief, self)]])


def evaluate_exactly(problem: Problem, rule: AnyRule) -> Performance:
    """Return the exact α and delay of any rule that `evaluate` takes, or refuse at a limit."""
    require_alphabet(problem)
    if isinstance(rule, Mapping):
        rule = table_rule(rule)
    parts = reading_outputs(machine_for(problem, rule), problem)
    if isinstance(rule, TableRule):
        _require_few_states(problem, rule, parts[0].automaton)

    if callable(rule):
        return _follow(_FunctionWalk(build_chain(problem), parts[0].automaton))
    # A tree takes no longer to score than it took to make, but an automaton with cycles may.
    has_cycles = isinstance(rule, StoppingRule) and not isinstance(rule, Rule)
    scores = [performance(problem, part.automaton, limited=has_cycles) for part in parts]
    return _weighted_mean([part.weight for part in parts], scores)


def _weighted_mean(weights: list[mpq], scores: list[Performance]) -> Performance:
    alpha = sum((weight * score.alpha for weight, score in zip(weights, scores)), mpq(0))
    delays = [score.delay for score in scores if isinstance(score.delay, mpq)]
    if len(delays) < len(scores):  # Some part may never stop.
        return Performance(alpha, math.inf)
    return Performance(alpha, sum((w * delay for w, delay in zip(weights, delays)), mpq(0)))


def performance(problem: Problem, rule: Automaton, *, limited: bool = False) -> Performance:
    """Return the exact α and delay of one automaton, with or without a deadline.

    Up to a deadline, `limited` holds the evaluation to `max_work` in place of `max_nodes`.
    """
    if problem.horizon == math.inf:
        from exacttst.rules.absorption import long_run  # It needs FLINT and networkx.

        return Performance(*long_run(untimed_chain(problem), rule))
    walk = _CyclicWalk if limited else _Walk
    return _follow(walk(build_chain(problem), rule))


def until_the_horizon(chain: Chain, rule: Automaton) -> Performance:
    """Return the exact α and delay of an automaton that is cut off at the chain's horizon."""
    return _follow(_Walk(chain, rule))


def _follow(walk: "_Walk") -> Performance:
    """Take the walk until the horizon, or until the rule has surely stopped."""
    horizon = walk.chain.horizon
    while walk.time < horizon and walk.waiting:
        progress.report("Evaluating", walk.time, horizon)
        walk.step()
        if walk.waiting:
            walk.require_room()
    return Performance(1 - mpq(walk.detected, walk.unit), mpq(walk.delay, walk.unit))


class _Walk:
    """Carries the probability of each pair at which the rule waits forward in time.

    On the way it sums delay = Σ c and 1 − α = Σ h. Each mass and sum is an integer over the one
    denominator `unit`, as reducing each fraction would take most of the time.

    This class serves a tree. Its subclasses differ in how they ask the rule, and in when they
    refuse to go on.
    """

    _keeps_order = False
    """Whether the pairs stay in the order in which they are met, which costs a little time."""

    def __init__(self, chain: Chain, rule: Automaton) -> None:
        self.chain, self.time = chain, 0
        self.waiting: dict[Pair, int] = {(rule.start, chain.start): mpz(1)}
        self.detected, self.delay, self.unit = 0, 0, 1
        self._read = self._remembering(rule.read)
        self._moves_made = 0

    def _remembering(self, read: _Read) -> _Read:
        """Return `read` with a cache. A tree's state comes up only a few times in a row."""
        return lru_cache(64)(read)

    def step(self) -> None:
        """Add what waiting at the present time costs and gains, and read one more symbol."""
        by_hidden: dict[Hidden, int] = defaultdict(int)
        for (_, hidden), mass in self.waiting.items():
            by_hidden[hidden] += mass
        rates = {hidden: self.chain.rates(self.time, hidden) for hidden in by_hidden}
        arrivals, by_probability = self._moves()

        fractions = [*by_probability, *(rate for pair in rates.values() for rate in pair)]
        scale = lcm(1, *(each.denominator for each in fractions))
        self.detected *= scale
        self.delay *= scale
        self.unit *= scale
        for hidden, (c, h) in rates.items():
            self.delay += by_hidden[hidden] * (c * scale).numerator
            self.detected += by_hidden[hidden] * (h * scale).numerator
        for p, moves in by_probability.items():
            factor = (p * scale).numerator
            for pair, mass in moves:
                arrivals[pair] += mass * factor

        self.waiting, self.time = arrivals, self.time + 1
        self._moves_made = sum(map(len, by_probability.values()))
        if scale.bit_length() > _LONG_SCALE_BITS:  # The hazards of a prior mostly cancel.
            self._cancel()

    def _moves(self) -> tuple[dict[Pair, int], dict[mpq, list[tuple[Pair, int]]]]:
        """Find the moves after which the rule still waits.

        Return a table for the masses that will arrive, and the moves by their probability. Each
        move is the pair that it reaches, and the mass of the pair that it leaves.
        """
        arrivals: dict[Pair, int] = defaultdict(int)
        by_probability: dict[mpq, list[tuple[Pair, int]]] = defaultdict(list)
        chain, time, read = self.chain, self.time, self._read
        if time + 1 < chain.horizon:
            for (state, hidden), mass in self.waiting.items():
                for y, after, p in chain.moves(time, hidden):
                    following, stop = read(state, y)
                    if stop != 1:
                        pair = following, after
                        if self._keeps_order:
                            arrivals[pair] = 0
                        by_probability[p * (1 - stop) if stop else p].append((pair, mass))
        return arrivals, by_probability

    def _cancel(self) -> None:
        common = gcd(self.unit, self.detected, self.delay, *self.waiting.values())
        self.detected //= common
        self.delay //= common
        self.unit //= common
        self.waiting = {pair: mass // common for pair, mass in self.waiting.items()}

    def require_room(self) -> None:
        """Refuse to go on if the rule waits in more states than a tree may have nodes."""
        most = current_limits().max_nodes
        if len(self.waiting) > most and len({state for state, _ in self.waiting}) > most:
            raise _too_many_histories()


class _CyclicWalk(_Walk):
    """The walk for a table or a filter, whose few states come up again at every time."""

    def _remembering(self, read: _Read) -> _Read:
        return lru_cache(_CACHED_MOVES)(read)

    def require_room(self) -> None:
        _require_time(self._moves_made, self.unit.bit_length() // self.time, self.chain.horizon)


class _FunctionWalk(_Walk):
    """The walk for a user's function, whose states are the histories.

    The function may be random or keep a memo, so it is asked about each history only once, and in
    the order in which the histories are met.
    """

    _keeps_order = True

    def __init__(self, chain: Chain, rule: Automaton) -> None:
        super().__init__(chain, rule)
        self._answers: dict[int, dict[Hashable, tuple[State, mpq]]] = defaultdict(dict)
        """What the function has said, by the length of the history before its last symbol."""
        self._size_when_probed = 0

    def _remembering(self, read: _Read) -> _Read:
        def read_once(history: tuple[str, ...], y: str) -> tuple[State, mpq]:
            known = self._answers[len(history)]
            if (history, y) not in known:
                known[history, y] = read(history, y)
            return known[history, y]

        return read_once

    def step(self) -> None:
        super().step()
        self._answers.pop(self.time - 1, None)  # No history so short is asked about again.

    def require_room(self) -> None:
        super().require_room()
        if len(self.waiting) > self._size_when_probed * 5 // 4:  # It has grown by a quarter.
            self._size_when_probed = len(self.waiting)
            rule = Automaton((), self._read)
            _require_few_histories(self.chain, rule, self.time, list(self.waiting))


def _require_time(moves: int, bits_a_step: int, horizon: int) -> None:
    """Refuse a rule if so many moves at each step, on ever longer numbers, would take too long."""
    work = moves * horizon * (_OPERATIONS_PER_MOVE + bits_a_step * horizon // 64)
    if work > current_limits().max_work * 10**6:
        raise TooDearToEvaluate(
            f"the rule has too many states to evaluate exactly over {horizon:,} steps; round its "
            f"scores, simulate it, or {how_to_raise('max_work')}"
        )


def _require_few_states(problem: Problem, rule: TableRule, automaton: Automaton) -> None:
    """Refuse a table at once if it has more states than the limits on states and work allow."""
    limit = current_limits().max_states
    seen, level, time = {automaton.start}, {automaton.start}, 1
    while level and time < problem.horizon:
        moves = (automaton.read(state, y) for state in level for y in problem.symbols)
        level = {following for following, stop in moves if stop != 1} - seen
        seen |= level
        time += 1
        if len(seen) > limit:
            raise LimitError(
                f"the rule has more than {limit:,} states, as {_why_so_many(rule, seen)}; "
                f"simulate it instead, or {how_to_raise('max_states')}"
            )
    if isinstance(problem.horizon, int):  # Most states are soon in use, before S and after it.
        chain = build_chain(problem)
        first = chain.moves(chain.process.lag, chain.start)
        bits = lcm(*(p.denominator for _, _, p in first)).bit_length()
        _require_time(len(seen) * len(first), bits, problem.horizon)


def _why_so_many(rule: TableRule, states: set[State]) -> str:
    """Say why a table has so many states, and how to have fewer."""
    if "within" in rule.table:
        return "it must remember where each hit in its window was: shorten it, or use a cusum"
    if "cusum" not in rule.table and "sum" not in rule.table:
        return "its table is that large"
    denominator = lcm(*(state.denominator for state in states))
    if denominator > 1:
        cause = f"its scores have the denominator {abbreviated(denominator)}"
        return f"{cause}: round them to fewer digits"
    if min(states) < 0:
        return "its sum can fall without end: use a cusum"
    return "its scores are small beside its threshold: scale both down, and round them"


def _require_few_histories(chain: Chain, rule: Automaton, time: int, waiting: list[Pair]) -> None:
    """Refuse a function early if it would have to be asked about too many histories.

    No two of the histories that wait now share a later one. So follow a few of them at random, see
    how long they go on waiting, and multiply that by their number.
    """
    limit = _VISITS_PER_NODE * current_limits().max_nodes
    histories = len({state for state, _ in waiting})
    if histories * (chain.horizon - time) <= limit:
        return
    rng, steps = random.Random(0), 0
    for state, hidden in rng.choices(waiting, k=_PROBES):
        for later in range(time, chain.horizon - 1):
            moves = ((rule.read(state, y), after) for y, after, _ in chain.moves(later, hidden))
            ways_on = [(following, after) for (following, stop), after in moves if stop != 1]
            if not ways_on:
                break
            state, hidden = rng.choice(ways_on)
            steps += 1
    if histories * steps > _PROBES * limit:
        raise _too_many_histories()


def _too_many_histories() -> LimitError:
    return LimitError(
        "a function must be asked about every history, and there are more than "
        f"{current_limits().max_nodes:,}; write the rule as a [stop] table (hit, within, cusum, "
        f"pattern or an automaton), simulate it, or {how_to_raise('max_nodes')}"
    )
